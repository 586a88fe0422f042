/*
 * fuzz_block.c
 *	  Reads any block that passes tide_block_is_sane(), in every way.
 *
 * The header and the payload get allocations of their exact sizes, so that a
 * read of one byte too many is caught.
 */
#include "postgres.h"

#include "probe.h"

static void
compare_readers(const TideBlock *block, const char *payload, int nkeys)
{
	for (int c = 0; c < TIDE_COLUMN_KEY + nkeys; c++)
	{
		uint64 values[TIDE_BLOCK_ENTRIES];

		tide_block_unpack(block, payload, c, values);
		for (int i = 0; i < block->count; i++)
			REQUIRE(values[i] == tide_block_value(block, payload, c, i));
	}
}

/* Whatever was decoded, valid or not, survives being encoded again. */
static void
encode_again(const TideEntry *entries, int count, int nkeys)
{
	TideEntry decoded[TIDE_BLOCK_ENTRIES];
	TideBlock block;
	char *payload = malloc(tide_block_plan(&block, entries, count));

	REQUIRE(tide_block_is_sane(&block, nkeys));
	tide_block_encode(&block, entries, payload);
	tide_block_decode(&block, payload, nkeys, decoded);
	REQUIRE(memcmp(decoded, entries, count * sizeof(TideEntry)) == 0);
	free(payload);
}

static void
read_block(const TideBlock *block, const char *payload, int nkeys)
{
	TideEntry entries[TIDE_BLOCK_ENTRIES];
	TidePosition last = tide_block_last(block, payload, nkeys);
	TidePosition expected;
	SampleQuery sample;
	TideBatch batch;

	tide_block_decode(block, payload, nkeys, entries);
	expected = tide_entry_position(&entries[block->count - 1]);
	REQUIRE(tide_position_compare(&last, &expected) == 0);
	compare_readers(block, payload, nkeys);
	encode_again(entries, block->count, nkeys);

	sample_query(&sample, entries, block->count);
	if (tide_batch_judge_block(&batch, &sample.query, block, nkeys) &&
		tide_batch_filter_block(&batch, &sample.query, payload))
		probe_matches(&batch);
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	int nkeys = probe_begin(&data, &size);
	TideBlock *block = malloc(TIDE_BLOCK_HEADER_SIZE(nkeys));
	TideSummary summary;

	probe_take(block, TIDE_BLOCK_HEADER_SIZE(nkeys), &data, &size);
	tide_block_summarize(block, &summary);
	if (tide_block_is_sane(block, nkeys))
	{
		char *payload = malloc(tide_block_payload_size(block));

		probe_take(payload, tide_block_payload_size(block), &data, &size);
		read_block(block, payload, nkeys);
		free(payload);
	}
	free(block);
	return 0;
}
