/*
 * radix.c
 *	  Sorting coordinates.
 *
 * Only the bits in which the values differ are sorted by.  Those are few, as a
 * table's times span years and are mostly whole seconds.
 */
#include "c.h"

#include "port/pg_bitutils.h"

#include "core/radix.h"

#define MAX_DIGIT_BITS 11

static void
radix_pass(const uint64 *from, uint64 *to, size_t count, uint64 origin, int shift, int bits)
{
	size_t starts[1 << MAX_DIGIT_BITS];
	uint64 mask = (UINT64CONST(1) << bits) - 1;
	size_t total = 0;

	memset(starts, 0, sizeof(size_t) << bits);
	for (size_t i = 0; i < count; i++)
		starts[(from[i] - origin) >> shift & mask]++;
	for (uint64 digit = 0; digit <= mask; digit++)
	{
		size_t size = starts[digit];

		starts[digit] = total;
		total += size;
	}
	for (size_t i = 0; i < count; i++)
		to[starts[(from[i] - origin) >> shift & mask]++] = from[i];
}

/* "scratch" is as large as "values". */
void
tide_radix_sort(uint64 *values, uint64 *scratch, size_t count)
{
	uint64 min = PG_UINT64_MAX;
	uint64 max = 0;
	uint64 differing = 0;
	bool sorted = true;
	int low;
	int bits;
	int passes;

	for (size_t i = 0; i < count; i++)
	{
		sorted &= values[i] >= max;
		min = Min(min, values[i]);
		max = Max(max, values[i]);
		differing |= values[i] ^ values[0];
	}
	if (sorted)
		return;

	/* A digit should not have many more values than there are to sort. */
	low = pg_rightmost_one_pos64(differing);
	bits = pg_leftmost_one_pos64(max - min) + 1 - low;
	passes = (bits - 1) / Min(pg_leftmost_one_pos64(count) + 2, MAX_DIGIT_BITS) + 1;
	bits = (bits - 1) / passes + 1;
	for (int pass = 0; pass < passes; pass++)
		radix_pass(pass % 2 ? scratch : values, pass % 2 ? values : scratch, count, min,
				   Min(low + pass * bits, 63), bits);
	if (passes % 2)
		memcpy(values, scratch, count * sizeof(uint64));
}
