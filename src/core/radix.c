/*
 * radix.c
 *	  Sorting coordinates.
 *
 * Two passes sort by the highest bits in which the values differ.  That leaves few
 * that share those, and such runs are sorted in the same way.
 */
#include "c.h"

#include "port/pg_bitutils.h"

#include "core/radix.h"

#define MAX_DIGIT_BITS 11
#define FEW_VALUES 24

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
	bool sorted = true;
	int bits;
	int low;

	if (count <= FEW_VALUES)
	{
		tide_insertion_sort(values, count);
		return;
	}
	for (size_t i = 0; i < count; i++)
	{
		sorted &= values[i] >= max;
		min = Min(min, values[i]);
		max = Max(max, values[i]);
	}
	if (sorted)
		return;

	/* A digit should not have more values than there are to sort. */
	bits = Min(pg_leftmost_one_pos64(count), MAX_DIGIT_BITS);
	low = Max(pg_leftmost_one_pos64(max - min) + 1 - 2 * bits, 0);
	radix_pass(values, scratch, count, min, low, bits);
	radix_pass(scratch, values, count, min, low + bits, bits);

	for (size_t i = 1; i < count; i++)
	{
		uint64 prefix = (values[i] - min) >> low;
		size_t first = i;

		if (values[i - 1] <= values[i])
			continue;
		while (first > 0 && (values[first - 1] - min) >> low == prefix)
			first--;
		while (i + 1 < count && (values[i + 1] - min) >> low == prefix)
			i++;
		tide_radix_sort(values + first, scratch, i + 1 - first);
	}
}
