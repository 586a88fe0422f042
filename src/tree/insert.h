/*
 * insert.h
 *	  Adding an entry, and making room for it.
 */
#ifndef TIDE_INSERT_H
#define TIDE_INSERT_H

#include "tree/top.h"

/* A promise goes to the powers of two around its durations, so that it seldom has to grow. */
static inline TideSpan
tide_round_durations(TideSpan span)
{
	return (TideSpan){span.min == 0 ? 0 : UINT64CONST(1) << pg_leftmost_one_pos64(span.min),
					  span.max == 0 ? 0 : TIDE_MAX >> (63 - pg_leftmost_one_pos64(span.max))};
}

extern void tide_insert_entry(TideIndex *index, const TideEntry *entry);
extern void tide_split(TideIndex *index, const TideRoute *route, TidePath *path,
					   const TideEntry *entry);

#endif /* TIDE_INSERT_H */
