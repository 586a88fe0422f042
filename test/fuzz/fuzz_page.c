/*
 * fuzz_page.c
 *	  Reads and edits any page that passes tide_page_check() and, where blocks
 *	  are decoded, tide_leaf_check().  An edit must leave a page that passes.
 */
#include "postgres.h"

#include "probe.h"

static TideEntry entries[TIDE_LEAF_ENTRIES];
static char hold[TIDE_LEAF_CARGO];
static TideShape shape;

static void
probe_meta(const char *page, int nkeys)
{
	TideProfile profile = tide_meta(page)->profile;
	TideBoundaries fitted;
	TideBoundaries better;
	int added;

	tide_fit(&profile, &fitted);
	sample_entries(entries, 40, nkeys);
	tide_profile_add(&profile, entries, 40, nkeys);
	fitted.ntrees = sample_between(1, fitted.ntrees);
	if (tide_refit(&profile, &fitted, &better, &added))
		REQUIRE(better.ntrees <= TIDE_MAX_FITTED_TREES && added < better.ntrees);
}

static void
probe_branch(char *page)
{
	int count = tide_branch_count(page);
	TideSlot slot = tide_slots(page)[sample_between(0, count - 1)];
	int at = tide_branch_search(page, &slot.low);
	TideFences fences = tide_branch_fences(page, at);
	TideEntry corner = {.end = slot.summary.end.min, .flags = slot.summary.flags};
	TideRect bounds = TIDE_RECT_OF(slot.summary.end);
	int capacity = (int) (TIDE_PAGE_ROOM / (sizeof(TideSlot) + shape.nsummed * sizeof(TideSums)));
	TideSums sums[TIDE_MAX_SUMMED] = {0};
	PGAlignedBlock other;
	TideRect reach;
	TideSummary summary;
	SampleQuery sample;

	REQUIRE(at >= 0 && at < count);
	tide_page_owns(page, slot.tree, TIDE_ANY_LEVEL, &fences.high);
	tide_branch_summarize(page, &summary);
	tide_summary_covers(&slot.summary, &summary);

	tide_branch_add_sums(page, 0, count, sums);
	tide_branch_set_sums(page, at, sums);
	tide_node_init(other.data, 1, 1, shape, fences);
	tide_branch_append(other.data, page, at, count - at);
	REQUIRE(tide_page_check(other.data, shape) == NULL);

	sample_query(&sample, &corner, 1);
	tide_query_judge(&sample.query, &bounds, slot.summary.flags);
	tide_query_reach(&sample.query, &bounds, summary.flags, &reach);

	if (count > 1 && sample_one_in(2))
		tide_branch_splice(page, at, 1, NULL, 0);
	else
		tide_branch_splice(page, at, count == capacity, &slot, 1);
	REQUIRE(tide_page_check(page, shape) == NULL);
}

static void
probe_leaf_batch(const char *page, TideBatch *batch)
{
	tide_leaf_attach_carried(page, batch);
	probe_cargo(batch, shape.ncarried);
	probe_matches(batch);
}

/* Scans and appends check only the blocks that they decode. */
static void
scan_leaf(char *page, int nkeys)
{
	TideEntry entry = {0};
	TideSummary summary;
	SampleQuery sample;
	TideBatch batch;
	int ntail = tide_leaf_tail_count(page);

	tide_leaf_summarize(page, &summary);
	REQUIRE(summary.count == (uint64) tide_leaf_count(page));
	if (ntail > 0)
		entry = tide_tail_entry(tide_leaf_tail(page), nkeys, 0);
	else
		entry.end = summary.end.min / 2 + summary.end.max / 2;
	sample_query(&sample, &entry, 1);

	for (int b = 0; b < tide_opaque(page)->nblocks; b++)
	{
		const TideBlock *block = tide_leaf_block(page, b);

		if (tide_batch_judge_block(&batch, &sample.query, block, nkeys) &&
			tide_leaf_check_block(page, block) &&
			tide_batch_filter_block(&batch, &sample.query, page + block->payload))
			probe_leaf_batch(page, &batch);
	}
	if (ntail > 0 &&
		tide_batch_filter_tail(&batch, &sample.query, tide_leaf_tail(page), ntail, nkeys) &&
		tide_leaf_check_tail(page))
		probe_leaf_batch(page, &batch);

	tide_leaf_late_rows(page);
	tide_leaf_ends_later(page, &entry);
	sample_cargo(&entry, 1, shape.ncarried);
	if (sample_one_in(2) && tide_leaf_tail_has_room(page, &entry))
		tide_leaf_append(page, &entry);
	REQUIRE(tide_page_check(page, shape) == NULL);
}

static bool
keep_most(const TideEntry *entry, const void *arg)
{
	return entry->heap_offset % *(const int *) arg != 0;
}

static void
edit_leaf(char *page, int nkeys)
{
	int count = tide_leaf_read(page, entries, hold);
	static const uint8 summed[TIDE_MAX_SUMMED] = {0};
	TideSums sums[TIDE_MAX_SUMMED] = {0};
	int every = sample_between(1, 50);
	int kept = 0;

	REQUIRE(count == tide_leaf_count(page));
	for (int i = 0; i < count; i++)
	{
		tide_entry_is_valid(&entries[i], nkeys);
		kept += keep_most(&entries[i], &every);
	}

	tide_leaf_add_sums(page, summed, sums);
	if (shape.ncarried > 0)
		REQUIRE(tide_leaf_census(page, shape.ncarried - 1).left <= count);

	switch (sample_between(0, 4))
	{
		case 0:
			tide_leaf_pack(page);
			break;
		case 1:
			if (tide_leaf_filter(page, keep_most, &every))
				count = kept;
			break;
		case 2:
			if (tide_leaf_replace(page, entries, kept))
				count = kept;
			break;
		case 3:
			tide_leaf_remove(page, entries, Min(count, every));
			count = tide_leaf_count(page);
			break;
		default:
			if (tide_leaf_tail_count(page) == 0)
				count += tide_leaf_fill(page, entries, kept, every);
			break;
	}
	REQUIRE(tide_page_check(page, shape) == NULL && tide_leaf_check(page));
	REQUIRE(tide_leaf_count(page) == count);
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	char *page = calloc(1, BLCKSZ);
	size_t lower;
	size_t upper;

	shape = probe_begin(&data, &size);
	probe_take(page, TIDE_CONTENTS, &data, &size);
	probe_take(tide_opaque(page), sizeof(TideOpaque), &data, &size);
	lower = Min(Max(tide_header(page)->pd_lower, TIDE_CONTENTS), TIDE_SPECIAL);
	upper = Min(Max(tide_header(page)->pd_upper, lower), TIDE_SPECIAL);
	probe_take(page + TIDE_CONTENTS, lower - TIDE_CONTENTS, &data, &size);
	probe_take(page + upper, TIDE_SPECIAL - upper, &data, &size);

	if (tide_page_check(page, shape) == NULL && !tide_page_is_unused(page))
	{
		if (tide_opaque(page)->kind == TIDE_META_PAGE)
			probe_meta(page, shape.nkeys);
		else if (!tide_page_is_leaf(page))
			probe_branch(page);
		else
		{
			scan_leaf(page, shape.nkeys);
			if (tide_leaf_check(page))
				edit_leaf(page, shape.nkeys);
		}
	}
	free(page);
	return 0;
}
