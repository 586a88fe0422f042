/*
 * test_leaf.c
 *	  Leaf images against a sorted array.
 */
#include "postgres.h"

#include "check.h"

static TideEntry model[TIDE_LEAF_ENTRIES];
static PGAlignedBlock page;
static PGAlignedBlock before;
static bool carrying;
static TideShape shape;
static int refused_packs;
static int refused_replacements;

static void
choose_shape(int trial)
{
	shape = (TideShape){
		.nkeys = trial % 3, .ncarried = carrying ? sample_ncarried() : 0, .nsummed = carrying};
}

static int
grow(int trial)
{
	int count;

	choose_shape(trial);
	count = sample_leaf(page.data, model, shape);
	before = page;
	return count;
}

static bool
is_unchanged(void)
{
	return memcmp(page.data, before.data, BLCKSZ) == 0;
}

/* Sums and the census are of the last column. */
static void
expect_totals(int count)
{
	uint8 column = shape.ncarried - 1;
	TideSums expected = {0};
	TideSums sums = {0};
	TideCells cells;
	int64 left = 0;

	for (int i = 0; i < count; i++)
	{
		tide_cells_gather(&model[i].cargo, 1, column, &cells);
		tide_sums_add(&expected, &cells, 1);
		left += cells.tags[0] == TIDE_TAG_LEFT;
	}
	tide_leaf_add_sums(page.data, &column, &sums);
	EXPECT(memcmp(&sums, &expected, sizeof(TideSums)) == 0);
	EXPECT(tide_leaf_census(page.data, column).left == left);
}

/* What lies between pd_lower and pd_upper is lost in WAL, so it is wiped first. */
static void
expect_contents(int count)
{
	static TideEntry found[TIDE_LEAF_ENTRIES];
	static char hold[TIDE_LEAF_CARGO];
	TideSummary expected;
	TideSummary summary;

	EXPECT(tide_page_check(page.data, shape) == NULL);
	EXPECT(tide_leaf_check(page.data));
	memset(page.data + tide_header(page.data)->pd_lower, 0, tide_page_free_space(page.data));

	EXPECT(tide_leaf_count(page.data) == count);
	EXPECT(tide_leaf_read(page.data, found, hold) == count);
	EXPECT(sample_same(found, model, count));
	EXPECT(tide_leaf_late_rows(page.data) == tide_leaf_late_rows(before.data));

	tide_summary_init(&expected);
	for (int i = 0; i < count; i++)
		tide_summary_add(&expected, &model[i]);
	tide_leaf_summarize(page.data, &summary);
	EXPECT(memcmp(&summary, &expected, sizeof(TideSummary)) == 0);
	if (carrying)
		expect_totals(count);
}

static void
growing_loses_nothing(int trial)
{
	int count = grow(trial);
	uint64 late = 0;

	expect_contents(count);
	for (int i = 0; i < count; i++)
		late += model[i].heap_offset % SAMPLE_LATE_EVERY == 0;
	EXPECT(tide_leaf_late_rows(page.data) == late);
}

static void
packing_is_all_or_nothing(int trial)
{
	int count = grow(trial);
	bool packed = tide_leaf_pack(page.data) >= 0;

	refused_packs += !packed;
	EXPECT(packed ? tide_leaf_tail_count(page.data) == 0 : is_unchanged());
	expect_contents(count);
}

static bool
keep_some(const TideEntry *entry, const void *arg)
{
	return entry->heap_offset * 37 % 100 < *(const int *) arg;
}

static void
filtering_always_fits(int trial)
{
	int count = grow(trial);
	int percent = sample_one_in(2) ? sample_between(98, 100) : sample_between(0, 20) * 5;
	int kept = 0;

	for (int i = 0; i < count; i++)
		if (keep_some(&model[i], &percent))
			model[kept++] = model[i];
	EXPECT(tide_leaf_filter(page.data, keep_some, &percent));
	EXPECT(tide_page_free_space(page.data) >= tide_page_free_space(before.data));
	expect_contents(kept);
}

/* Some of the listed entries are gone already, as when a scan and VACUUM both found them. */
static void
removing_drops_just_the_listed(int trial)
{
	static TideEntry listed[TIDE_LEAF_ENTRIES];
	int count = grow(trial);
	int rarity = sample_one_in(2) ? sample_between(1, 4) : sample_between(5, 2000);
	int nlisted = 0;
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		if (sample_one_in(rarity))
			listed[nlisted++] = model[i];
		else
			model[kept++] = model[i];
	}
	EXPECT(tide_leaf_remove(page.data, listed, nlisted / 2));
	EXPECT(tide_leaf_count(page.data) == count - nlisted / 2);
	EXPECT(tide_leaf_remove(page.data, listed, nlisted));
	expect_contents(kept);
}

static void
removing_from_the_tail_spares_the_blocks(int trial)
{
	int count = grow(trial);
	int ntail = tide_leaf_tail_count(page.data);
	int upper = tide_header(page.data)->pd_upper;
	TideEntry entry;
	int kept = 0;

	if (ntail == 0)
		return;
	entry = tide_tail_entry(tide_leaf_tail(page.data), trial % 3, sample_between(0, ntail - 1));
	for (int i = 0; i < count; i++)
	{
		if (tide_entry_compare(&model[i], &entry) != 0)
			model[kept++] = model[i];
		else
			upper += tide_cargo_size(model[i].cargo);
	}
	EXPECT(tide_leaf_remove(page.data, &entry, 1));
	EXPECT(tide_leaf_tail_count(page.data) == ntail - 1);
	EXPECT(tide_header(page.data)->pd_upper == upper);
	expect_contents(kept);
}

static void
replacing_is_all_or_nothing(int trial)
{
	int count = sample_between(0, carrying ? 400 : 2000);

	grow(trial);
	sample_entries(model, count, trial % 3);
	sample_cargo(model, count, shape.ncarried);
	tide_entries_sort(model, count);
	if (tide_leaf_replace(page.data, model, count))
		expect_contents(count);
	else
	{
		refused_replacements++;
		EXPECT(count > (carrying ? 1 : TIDE_BLOCK_ENTRIES) && is_unchanged());
	}
}

static void
filling_keeps_the_reserve(int trial)
{
	int reserve = sample_between(0, BLCKSZ / 2);
	int count = 0;
	int taken;

	choose_shape(trial);
	sample_entries(model, TIDE_LEAF_ENTRIES, trial % 3);
	sample_cargo(model, TIDE_LEAF_ENTRIES, shape.ncarried);
	tide_entries_sort(model, TIDE_LEAF_ENTRIES);
	tide_node_init(page.data, 1, 0, shape, TIDE_NO_FENCES);
	before = page;
	while ((taken = tide_leaf_fill(page.data, model + count, TIDE_LEAF_ENTRIES - count, reserve)) >
		   0)
		count += taken;
	EXPECT(count > 0 && tide_page_free_space(page.data) >= reserve);
	expect_contents(count);
}

/* One row a page would be absurd, as a block of them takes little more. */
static void
filling_yields_to_large_headers(int trial)
{
	shape = (TideShape){.ncarried = TIDE_MAX_CARRIED};
	sample_cargo(model, 1, shape.ncarried);
	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		model[i] = (TideEntry){.heap_offset = i + 1, .cargo = model[0].cargo};
	tide_node_init(page.data, 1, 0, shape, TIDE_NO_FENCES);
	EXPECT(tide_leaf_fill(page.data, model, TIDE_BLOCK_ENTRIES, TIDE_PAGE_ROOM * 9 / 10) ==
		   TIDE_BLOCK_ENTRIES);
}

static void
ends_later_has_a_witness(int trial)
{
	int count = grow(trial);

	for (int i = 0; i < count; i++)
	{
		if (i + 1 < count && memcmp(model[i].key, model[i + 1].key, sizeof(model[i].key)) == 0)
			continue;
		EXPECT(!tide_leaf_ends_later(page.data, &model[i]));
	}
	if (tide_leaf_tail_count(page.data) > 0)
	{
		TideEntry earlier = tide_tail_entry(tide_leaf_tail(page.data), trial % 3,
											tide_leaf_tail_count(page.data) - 1);

		EXPECT(earlier.end-- == 0 || tide_leaf_ends_later(page.data, &earlier));
	}
}

static void
check_both(const char *name, Property property, int trials)
{
	carrying = false;
	check(name, property, trials);
	carrying = true;
	check(psprintf("%s, with cargo", name), property, trials);
}

void
test_leaf(void)
{
	check_both("a growing leaf keeps its entries and its count of late rows", growing_loses_nothing,
			   400);
	check_both("packing empties the tail or changes nothing", packing_is_all_or_nothing, 300);
	check_both("filtering a leaf always fits and keeps what is wanted", filtering_always_fits, 400);
	check_both("removing drops just the listed entries", removing_drops_just_the_listed, 400);
	check_both("removing from the tail spares the blocks", removing_from_the_tail_spares_the_blocks,
			   200);
	check_both("replacing takes all entries or changes nothing", replacing_is_all_or_nothing, 300);
	check_both("filling a leaf leaves the reserve free", filling_keeps_the_reserve, 200);
	check("a reserve that leaves no room for a block gives way", filling_yields_to_large_headers,
		  20);
	check_both("a row is late before the last arrival, and not at its key's last end",
			   ends_later_has_a_witness, 200);
	check_covered("leaves that overflow", refused_packs > 10 && refused_replacements > 10);
}
