/*
 * seeds.c
 *	  Writes sound blocks and pages as the fuzzers' first inputs.
 *
 * usage: seeds block|page DIRECTORY
 */
#include "postgres.h"

#include "probe.h"

#define SEEDS 120

static TideEntry entries[TIDE_LEAF_ENTRIES];

static void
write_block(FILE *out, int nkeys)
{
	int count = sample_between(1, TIDE_BLOCK_ENTRIES);
	SampleBlock block;

	sample_entries(entries, count, nkeys);
	sample_encode(&block, entries, count);
	fwrite(&block.header, 1, TIDE_BLOCK_HEADER_SIZE(nkeys), out);
	fwrite(block.words, 1, block.size, out);
}

static void
make_branch(char *page, int nkeys)
{
	int count = sample_between(1, TIDE_MAX_SLOTS);

	sample_entries(entries, count, nkeys);
	tide_entries_sort(entries, count);
	tide_node_init(page, 1, 1, (TideShape){nkeys}, TIDE_NO_FENCES);
	for (int i = 0; i < count; i++)
	{
		TideSlot slot = {.low = tide_entry_position(&entries[i]), .child = i + 2, .tree = 1};

		tide_summary_init(&slot.summary);
		tide_summary_add(&slot.summary, &entries[i]);
		tide_branch_splice(page, i, 0, &slot, 1);
	}
}

static void
make_meta(char *page, int nkeys)
{
	tide_page_init(page, TIDE_META_PAGE, (TideShape){nkeys});
	tide_profile_init(&tide_meta(page)->profile);
	sample_entries(entries, TIDE_LEAF_ENTRIES, nkeys);
	tide_profile_add(&tide_meta(page)->profile, entries, TIDE_LEAF_ENTRIES, nkeys);
}

static void
write_page(FILE *out, int nkeys)
{
	PGAlignedBlock page;
	PageHeader header = tide_header(page.data);

	if (sample_one_in(10))
		make_meta(page.data, nkeys);
	else if (sample_one_in(8))
		make_branch(page.data, nkeys);
	else
		sample_leaf(page.data, entries, nkeys);

	fwrite(header, 1, TIDE_CONTENTS, out);
	fwrite(tide_opaque(page.data), 1, sizeof(TideOpaque), out);
	fwrite(page.data + TIDE_CONTENTS, 1, header->pd_lower - TIDE_CONTENTS, out);
	fwrite(page.data + header->pd_upper, 1, TIDE_SPECIAL - header->pd_upper, out);
}

int
main(int argc, char **argv)
{
	if (argc != 3)
	{
		fprintf(stderr, "usage: seeds block|page DIRECTORY\n");
		return 2;
	}

	for (int i = 0; i < SEEDS; i++)
	{
		Prelude prelude = {.nkeys = i % (TIDE_MAX_KEYS + 1), .simd = i % 2, .seed = i};
		char path[MAXPGPATH];
		FILE *out;

		snprintf(path, sizeof(path), "%s/seed-%d", argv[2], i);
		out = fopen(path, "wb");
		if (out != NULL)
		{
			sample_seed(i);
			fwrite(&prelude, sizeof(prelude), 1, out);
			(strcmp(argv[1], "block") == 0 ? write_block : write_page)(out, prelude.nkeys);
		}
		if (out == NULL || ferror(out) || fclose(out) != 0)
		{
			perror(path);
			return 1;
		}
	}
	return 0;
}
