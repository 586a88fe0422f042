/*
 * speed.c
 *	  Measures how many entries a second each kernel path decodes and filters.
 *
 * The blocks fit the processor's cache.  The paths take turns, and each figure
 * is the best of several rounds of processor time.
 */
#include "postgres.h"

#include <time.h>

#include "core/kernel_avx2.h"

#include "sample.h"

#define BLOCKS 64
#define PASSES 200
#define ROUNDS 9
#define SECOND 1000000

/* Returns a number that depends on the work done for one block. */
typedef uint64 (*Work)(int block);

static SampleBlock blocks[BLOCKS];
static SampleQuery stabs[BLOCKS];
static TideBatch batch;

/* Trips of up to an hour, seven a second, each block with a stab that cuts through it */
static void
prepare(uint64 tick)
{
	uint64 now = tide_coordinate(0);

	sample_seed(1);
	for (int b = 0; b < BLOCKS; b++)
	{
		TideEntry entries[TIDE_BLOCK_ENTRIES];
		TideBox box;

		for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		{
			now += sample_between(0, 2 * SECOND / 7);
			entries[i] = (TideEntry){.end = now / tick * tick,
									 .duration = (sample_bits(32) / tick + 1) * tick,
									 .heap_block = (b * TIDE_BLOCK_ENTRIES + i) / 100,
									 .heap_offset = (b * TIDE_BLOCK_ENTRIES + i) % 100 + 1,
									 .flags = TIDE_FORM_FLAG(TIDE_FORM_CLOSED) |
											  TIDE_LOWER_FLAG(TIDE_INCLUSIVE) |
											  TIDE_UPPER_FLAG(TIDE_EXCLUSIVE)};
		}
		sample_encode(&blocks[b], entries, TIDE_BLOCK_ENTRIES);

		now -= UINT64CONST(1) << 31;
		tide_box_init(&box);
		tide_box_compare_start(&box, TIDE_LESS_EQUAL, (TideBound){now, 0});
		tide_box_compare_end(&box, TIDE_GREATER_EQUAL, (TideBound){now, 0});
		tide_query_init_box(&stabs[b].query, stabs[b].tests, &box);
		now += UINT64CONST(1) << 31;
	}
}

static uint64
decode(int b)
{
	TideEntry entries[TIDE_BLOCK_ENTRIES];

	tide_block_decode(&blocks[b].header, PAYLOAD(&blocks[b]), 0, entries);
	return entries[b].end + entries[b].duration;
}

static uint64
filter(int b)
{
	if (!tide_batch_judge_block(&batch, &stabs[b].query, &blocks[b].header, 0) ||
		!tide_batch_filter_block(&batch, &stabs[b].query, PAYLOAD(&blocks[b])))
		return 0;
	return tide_mask_count(batch.matches);
}

static uint64
filter_to_tids(int b)
{
	TideTid tids[TIDE_BLOCK_ENTRIES];

	return filter(b) == 0 ? 0 : tids[tide_batch_tids(&batch, tids) - 1];
}

static void
measure(const char *data, const char *name, Work work)
{
	int npaths = tide_kernels_avx2() ? 2 : 1;
	double best[2] = {0, 0};
	uint64 sums[2] = {0, 0};

	for (int turn = 0; turn < ROUNDS * npaths; turn++)
	{
		int simd = turn % npaths;
		clock_t started = clock();
		double seconds;

		tide_kernels_choose(simd);
		for (int i = 0; i < PASSES * BLOCKS; i++)
			sums[simd] += work(i % BLOCKS);
		seconds = (double) (clock() - started) / CLOCKS_PER_SEC;
		best[simd] = Max(best[simd], PASSES * BLOCKS * TIDE_BLOCK_ENTRIES / seconds / 1e6);
	}
	if (sums[0] == 0 || sums[0] != sums[npaths - 1])
	{
		fprintf(stderr, "%s: the paths disagree, or found nothing\n", name);
		exit(1);
	}

	printf("%-14s %-24s %9.0f", data, name, best[0]);
	if (npaths == 2)
		printf(" %9.0f %7.2f", best[1], best[1] / best[0]);
	printf("\n");
}

int
main(void)
{
	printf("Millions of entries a second\n%-14s %-24s %9s %9s %7s\n", "clock", "work", "portable",
		   "avx2", "ratio");
	for (uint64 tick = SECOND; tick > 0; tick /= SECOND)
	{
		const char *data = tick == SECOND ? "seconds" : "microseconds";

		prepare(tick);
		measure(data, "decode whole entries", decode);
		measure(data, "filter a stab", filter);
		measure(data, "filter and list TIDs", filter_to_tids);
	}
	return 0;
}
