/*
 * test_block.c
 *	  Properties of the block codec.
 */
#include "postgres.h"

#include "check.h"

#define WIDTHS 65
#define GUARD 0xA5

static TideEntry entries[TIDE_BLOCK_ENTRIES];
static SampleBlock block;

/* Encodes the entries, and reads them back in each way that there is. */
static void
expect_round_trip(int count, int nkeys)
{
	TideEntry decoded[TIDE_BLOCK_ENTRIES];
	TidePosition last = tide_entry_position(&entries[count - 1]);
	TidePosition found;

	memset(&block, GUARD, sizeof(block));
	sample_encode(&block, entries, count);
	EXPECT(tide_block_is_sane(&block.header, nkeys));
	EXPECT(block.size == tide_block_payload_size(&block.header));
	EXPECT((uint8) PAYLOAD(&block)[block.size] == GUARD);

	tide_block_decode(&block.header, PAYLOAD(&block), nkeys, decoded);
	EXPECT(memcmp(decoded, entries, count * sizeof(TideEntry)) == 0);
	for (int i = 0; i < count; i++)
	{
		EXPECT(tide_block_value(&block.header, PAYLOAD(&block), TIDE_COLUMN_END, i) ==
			   entries[i].end);
		EXPECT(tide_block_value(&block.header, PAYLOAD(&block), TIDE_COLUMN_DURATION, i) ==
			   entries[i].duration);
	}
	found = tide_block_last(&block.header, PAYLOAD(&block), nkeys);
	EXPECT(tide_position_compare(&found, &last) == 0);
}

/* The codes include 0, 1 and the greatest, so three or more entries fix the width and the step. */
static void
every_width_and_count(int trial)
{
	int width = trial % WIDTHS;
	int count = trial / WIDTHS % TIDE_BLOCK_ENTRIES + 1;
	uint64 greatest = width == 0 ? 0 : TIDE_MAX >> (64 - width);
	uint64 step = sample_bits(sample_between(0, 64 - width));
	uint64 base;

	step = Max(step, 1);
	base = sample_one_in(2) ? TIDE_MAX - greatest * step : 0;
	for (int i = 0; i < count; i++)
	{
		uint64 code = i < 2 ? Min(i, greatest) : i == count - 1 ? greatest : sample_bits(width);

		entries[i] = (TideEntry){.end = base + code * step,
								 .duration = (greatest - code) * step,
								 .heap_block = (uint32) sample_bits(Min(width, 32)),
								 .heap_offset = (uint16) sample_bits(Min(width, 16)),
								 .flags = (uint16) sample_bits(Min(width, 15)),
								 .key = {code, ~code}};
	}
	expect_round_trip(count, TIDE_MAX_KEYS);

	if (count < 3)
		return;
	EXPECT(block.header.width[TIDE_COLUMN_END] == width);
	EXPECT(block.header.width[TIDE_COLUMN_DURATION] == width);
	EXPECT(width == 0 || (block.header.end_step == step && block.header.duration_step == step));
}

static void
rows_round_trip(int trial)
{
	int count = sample_between(1, TIDE_BLOCK_ENTRIES);

	sample_entries(entries, count, trial % 3);
	expect_round_trip(count, trial % 3);
}

static void
header_is_exact(int trial)
{
	int count = sample_between(1, TIDE_BLOCK_ENTRIES);
	TideSummary expected;
	TideSummary found;

	sample_entries(entries, count, trial % 3);
	tide_summary_init(&expected);
	for (int i = 0; i < count; i++)
	{
		EXPECT(tide_entry_is_valid(&entries[i], trial % 3));
		tide_summary_add(&expected, &entries[i]);
	}
	tide_block_plan(&block.header, entries, count);
	tide_block_summarize(&block.header, &found);
	EXPECT(memcmp(&found, &expected, sizeof(TideSummary)) == 0);
}

static void
subset_is_no_larger(int trial)
{
	int count = sample_between(2, TIDE_BLOCK_ENTRIES);
	size_t size = SIZE_MAX;

	sample_entries(entries, count, trial % 3);
	for (; count > 0; count--)
	{
		size_t smaller = tide_block_plan(&block.header, entries, count);

		EXPECT(smaller <= size);
		size = smaller;
		entries[sample_between(0, count - 1)] = entries[count - 1];
	}
}

void
test_block(void)
{
	check_each_kernel("a block round-trips at every width and count, with any step",
					  every_width_and_count, 3 * WIDTHS * TIDE_BLOCK_ENTRIES);
	check_each_kernel("a block of rows round-trips", rows_round_trip, 5000);
	check("a block's header is the summary of its entries", header_is_exact, 5000);
	check("a subset of a block never needs more bytes", subset_is_no_larger, 1000);
}
