/*
 * tidsort.c
 *	  Putting TIDs in the order of their heap blocks.
 *
 * A scan's TIDs are a few runs over a narrow range of blocks, which a radix
 * sort orders in one or two passes.
 */
#include "c.h"

#include "port/pg_bitutils.h"

#include "core/radix.h"
#include "core/tidsort.h"

#define MAX_DIGIT_BITS 11
#define FEW_TIDS 24

static void
radix_pass(const TideTid *from, TideTid *to, int count, uint32 origin, int shift, int bits)
{
	int starts[1 << MAX_DIGIT_BITS];
	uint32 mask = (1U << bits) - 1;
	int total = 0;

	memset(starts, 0, sizeof(int) << bits);
	for (int i = 0; i < count; i++)
		starts[(TIDE_TID_BLOCK(from[i]) - origin) >> shift & mask]++;
	for (uint32 digit = 0; digit <= mask; digit++)
	{
		int size = starts[digit];

		starts[digit] = total;
		total += size;
	}
	for (int i = 0; i < count; i++)
		to[starts[(TIDE_TID_BLOCK(from[i]) - origin) >> shift & mask]++] = from[i];
}

/* The order within a block is not defined.  "scratch" is as large as "tids". */
void
tide_tids_sort(TideTid *tids, TideTid *scratch, int count)
{
	uint32 min = PG_UINT32_MAX;
	uint32 max = 0;
	bool sorted = true;
	int bits;
	int passes;

	if (count <= FEW_TIDS)
	{
		tide_insertion_sort(tids, count);
		return;
	}

	for (int i = 0; i < count; i++)
	{
		uint32 block = TIDE_TID_BLOCK(tids[i]);

		sorted &= block >= max;
		min = Min(min, block);
		max = Max(max, block);
	}
	if (sorted)
		return;

	/* A digit should not have many more values than there are TIDs. */
	bits = pg_leftmost_one_pos32(max - min) + 1;
	passes = (bits - 1) / Min(pg_leftmost_one_pos32(count) + 2, MAX_DIGIT_BITS) + 1;
	bits = (bits - 1) / passes + 1;
	for (int pass = 0; pass < passes; pass++)
		radix_pass(pass % 2 ? scratch : tids, pass % 2 ? tids : scratch, count, min, pass * bits,
				   bits);
	if (passes % 2)
		memcpy(tids, scratch, count * sizeof(TideTid));
}
