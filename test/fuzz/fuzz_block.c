/*
 * fuzz_block.c
 *	  Reads any block that passes tide_block_is_sane(), and any carried
 *	  columns that pass tide_cells_check(), in every way.
 *
 * The header, the payload and those columns get allocations of their exact sizes, so that a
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

/* Whatever cargo was decoded survives being packed again. */
static void
pack_again(const TideBatch *batch, int ncarried)
{
	static TideCargoSpace holds[2][TIDE_BLOCK_ENTRIES];
	const char *cargo[2][TIDE_BLOCK_ENTRIES];
	TideEntry entries[TIDE_BLOCK_ENTRIES];
	TideBatch again = *batch;
	PGAlignedBlock packed;
	char *end = tide_batch_cargo(batch, ncarried, TIDE_ALL_CARRIED, batch->matches,
								 (char *) holds[0], cargo[0]);
	size_t size;

	if (end == NULL)
		return;
	for (int i = 0; i < batch->count; i++)
		entries[i].cargo = cargo[0][i];
	size = tide_cells_pack(entries, batch->count, ncarried, packed.data, BLCKSZ);
	if (size > BLCKSZ)
		return;
	REQUIRE(tide_cells_check(packed.data, size, batch->count, ncarried) == size);
	again.carried = packed.data;
	REQUIRE(tide_batch_cargo(&again, ncarried, TIDE_ALL_CARRIED, again.matches, (char *) holds[1],
							 cargo[1]));
	REQUIRE(memcmp(holds[0], holds[1], end - (char *) holds[0]) == 0);
}

static void
read_carried(const TideBlock *block, int ncarried, const uint8 *data, size_t size)
{
	char *carried = memcpy(malloc(size), data, size);
	TideBatch batch = {.block = block,
					   .count = block->count,
					   .matches = tide_mask_first(block->count),
					   .carried = carried};

	if (tide_cells_check(carried, size, block->count, ncarried) > 0)
	{
		for (int c = 0; c < ncarried; c++)
		{
			TideSums sums = {0};
			TideCells cells;
			bool sound = tide_cells_unpack(carried, block->count, c, &cells);

			REQUIRE(sound == tide_cells_check_dictionary(carried, block->count, c));
			tide_sums_add(&sums, &cells, block->count);
		}
		probe_cargo(&batch, ncarried);
		pack_again(&batch, ncarried);
	}
	free(carried);
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	TideShape shape = probe_begin(&data, &size);
	int nkeys = shape.nkeys;
	TideBlock *block = malloc(TIDE_BLOCK_HEADER_SIZE(nkeys));
	TideSummary summary;

	probe_take(block, TIDE_BLOCK_HEADER_SIZE(nkeys), &data, &size);
	tide_block_summarize(block, &summary);
	if (tide_block_is_sane(block, nkeys))
	{
		char *payload = malloc(tide_block_payload_size(block));

		probe_take(payload, tide_block_payload_size(block), &data, &size);
		read_block(block, payload, nkeys);
		if (shape.ncarried > 0)
			read_carried(block, shape.ncarried, data, size);
		free(payload);
	}
	free(block);
	return 0;
}
