/*
 * bitpack.h
 *	  Storing a column as (value - least value) / step, in as few bits as the greatest needs.
 *
 * A column wider than 32 bits is stored as two: the low 32 bits of all values, then the
 * rest.  Differences wrap around, so signed values can be stored too.
 */
#ifndef TIDE_BITPACK_H
#define TIDE_BITPACK_H

#include "port/pg_bitutils.h"

#include "core/kernel.h"

static inline uint8
tide_width_of(TideSpan span, uint64 step)
{
	return span.max == span.min ? 0 : pg_leftmost_one_pos64((span.max - span.min) / step) + 1;
}

extern uint64 tide_common_step(const uint64 *values, int count, TideSpan span);
extern void tide_pack_column(const uint64 *values, int count, uint64 base, uint64 step, int width,
							 uint32 *words);
extern void tide_unpack_column(const uint32 *words, int count, uint64 base, uint64 step, int width,
							   uint64 *out);

#endif /* TIDE_BITPACK_H */
