/*
 * sums.h
 *	  What a sealed summary knows of a carried column of exact numbers.
 *
 * The structs in this file are stored on disk.
 */
#ifndef TIDE_SUMS_H
#define TIDE_SUMS_H

#include "core/cells.h"

/* With more, a branch would have too few slots. */
#define TIDE_MAX_SUMMED 8

/* A signed integer of 128 bits, which no sum of words can overflow */
typedef struct TideWide
{
	uint64 low;
	int64 high;
} TideWide;

/* All zeros is that of no rows.  But for "has_others", the fields speak of the words alone. */
typedef struct TideSums
{
	TideWide sum;
	int64 count;
	int64 min;
	int64 max;
	uint8 least_tag;
	uint8 greatest_tag;
	uint8 has_others; /* values that are neither words nor NULL */
	uint8 unused[5];
} TideSums;

static inline void
tide_wide_add(TideWide *sum, TideWide other)
{
	sum->low += other.low;
	sum->high = (int64) ((uint64) sum->high + (uint64) other.high + (sum->low < other.low));
}

static inline TideWide
tide_widen(int64 value)
{
	return (TideWide){(uint64) value, value >> 63};
}

extern void tide_sums_add(TideSums *sums, const TideCells *cells, int count);
extern void tide_sums_merge(TideSums *sums, const TideSums *other);

#endif /* TIDE_SUMS_H */
