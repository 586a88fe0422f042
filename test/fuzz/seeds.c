/*
 * seeds.c
 *	  Writes sound blocks and pages as the fuzzers' first inputs.
 *
 * usage: seeds block|page DIRECTORY
 */
#include "postgres.h"

#include "probe.h"

#define SEEDS 240

static TideEntry entries[TIDE_LEAF_ENTRIES];

static void
write_block(FILE *out, TideShape shape)
{
	int count = sample_between(1, TIDE_BLOCK_ENTRIES);
	PGAlignedBlock carried;
	SampleBlock block;
	size_t size;

	sample_entries(entries, count, shape.nkeys);
	sample_encode(&block, entries, count);
	fwrite(&block.header, 1, TIDE_BLOCK_HEADER_SIZE(shape.nkeys), out);
	fwrite(block.words, 1, block.size, out);

	sample_cargo(entries, count, shape.ncarried);
	size = tide_cells_pack(entries, count, shape.ncarried, carried.data, BLCKSZ);
	fwrite(carried.data, 1, size <= BLCKSZ ? size : 0, out);
}

static void
make_branch(char *page, TideShape shape)
{
	int count =
		sample_between(1, TIDE_PAGE_ROOM / (sizeof(TideSlot) + shape.nsummed * sizeof(TideSums)));
	TideSums sums[TIDE_MAX_SUMMED] = {{.count = 1}};

	sample_entries(entries, count, shape.nkeys);
	tide_entries_sort(entries, count);
	tide_node_init(page, 1, 1, shape, TIDE_NO_FENCES);
	for (int i = 0; i < count; i++)
	{
		TideSlot slot = {.low = tide_entry_position(&entries[i]), .child = i + 2, .tree = 1};

		tide_summary_init(&slot.summary);
		tide_summary_add(&slot.summary, &entries[i]);
		tide_branch_splice(page, i, 0, &slot, 1);
		tide_branch_set_sums(page, i, sums);
	}
}

static void
make_meta(char *page, TideShape shape)
{
	tide_page_init(page, TIDE_META_PAGE, shape);
	tide_profile_init(&tide_meta(page)->profile);
	sample_entries(entries, TIDE_LEAF_ENTRIES, shape.nkeys);
	tide_profile_add(&tide_meta(page)->profile, entries, TIDE_LEAF_ENTRIES, shape.nkeys);
}

static void
write_page(FILE *out, TideShape shape)
{
	PGAlignedBlock page;
	PageHeader header = tide_header(page.data);

	if (sample_one_in(10))
		make_meta(page.data, shape);
	else if (sample_one_in(8))
		make_branch(page.data, shape);
	else
		sample_leaf(page.data, entries, shape);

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
		Prelude prelude = {.shape.nkeys = i % (TIDE_MAX_KEYS + 1), .simd = i % 2, .seed = i};
		char path[MAXPGPATH];
		FILE *out;

		snprintf(path, sizeof(path), "%s/seed-%d", argv[2], i);
		out = fopen(path, "wb");
		if (out != NULL)
		{
			sample_seed(i);
			prelude.shape.ncarried = i < SEEDS / 2 ? 0 : sample_ncarried();
			prelude.shape.nsummed = sample_between(0, Min(prelude.shape.ncarried, TIDE_MAX_SUMMED));
			fwrite(&prelude, sizeof(prelude), 1, out);
			(strcmp(argv[1], "block") == 0 ? write_block : write_page)(out, prelude.shape);
		}
		if (out == NULL || ferror(out) || fclose(out) != 0)
		{
			perror(path);
			return 1;
		}
	}
	return 0;
}
