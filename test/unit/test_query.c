/*
 * test_query.c
 *	  Verdicts and batch filters against testing each entry on its own.
 */
#include "postgres.h"

#include "check.h"

static TideEntry entries[TIDE_BLOCK_ENTRIES];
static TideBatch batch;
static int verdicts[TIDE_INSIDE + 1];
static int partial_matches;

static bool
qualifies(const TideQuery *query, const TideEntry *entry)
{
	bool term = false;

	for (int i = 0; i < query->ntests; i++)
	{
		term |= tide_box_has(&query->tests[i].box, entry);
		if (query->tests[i].ends_term && !term)
			return false;
		term &= !query->tests[i].ends_term;
	}
	return query->ntests > 0;
}

static TideRect
rect_of(const TideEntry *entry)
{
	return (TideRect){.key = {tide_span_point(entry->key[0]), tide_span_point(entry->key[1])},
					  .start = tide_span_point(tide_entry_start(entry)),
					  .end = tide_span_point(entry->end),
					  .duration = tide_span_point(entry->duration)};
}

static void
expect_sound_verdict(TideQuery *query, int count)
{
	TideRect bounds = TIDE_RECT_OF(TIDE_SPAN_NONE);
	TideRect reach;
	TideVerdict verdict;
	uint16 flags = 0;
	uint16 allowed = TIDE_ALL_FLAGS;
	bool reaches;

	for (int i = 0; i < count; i++)
	{
		TideRect point = rect_of(&entries[i]);

		tide_rect_extend(&bounds, &point);
		flags |= entries[i].flags;
	}
	verdict = tide_query_judge(query, &bounds, flags);
	reaches = tide_query_reach(query, &bounds, flags, &reach);
	verdicts[verdict] += count > 1;

	/* A box that rules out a bracket leaves that to the test of each entry. */
	for (int i = 0; i < query->ntests; i++)
		allowed &= query->tests[i].box.flags;
	EXPECT(count > 1 || (flags & ~allowed) || verdict != TIDE_ACROSS);

	for (int i = 0; i < count; i++)
	{
		TideRect point = rect_of(&entries[i]);

		if (qualifies(query, &entries[i]))
			EXPECT(verdict != TIDE_OUTSIDE && reaches && tide_rect_covers(&reach, &point));
		else
			EXPECT(verdict != TIDE_INSIDE);
	}
}

/* The second half may have another form, as the subtrees of the top tree do. */
static void
verdicts_are_sound(int trial)
{
	const int half = 4;
	SampleQuery sample;

	sample_entries(entries, half, trial % 3);
	sample_entries(entries + half, half, trial % 3);
	sample_query(&sample, entries, 2 * half);
	for (int count = 1; count <= 2 * half; count++)
		expect_sound_verdict(&sample.query, count);
}

static void
expect_matches(const TideQuery *query, int count, bool any)
{
	TideEntry found[TIDE_BLOCK_ENTRIES];
	TideTid tids[TIDE_BLOCK_ENTRIES];
	int ntids = any ? tide_batch_tids(&batch, tids) : 0;
	int nfound = any ? tide_batch_entries(&batch, found) : 0;
	int next = 0;

	EXPECT(ntids == nfound && any == (nfound > 0));
	for (int i = 0; i < count; i++)
	{
		if (!qualifies(query, &entries[i]))
			continue;
		EXPECT(next < nfound && memcmp(&found[next], &entries[i], sizeof(TideEntry)) == 0);
		EXPECT(tids[next++] == tide_entry_tid(&entries[i]));
		EXPECT(batch.heap_min <= entries[i].heap_block && entries[i].heap_block <= batch.heap_max);
	}
	EXPECT(next == nfound);
	partial_matches += any && nfound < count;
}

static void
block_filter_is_exact(int trial)
{
	int count = sample_between(1, TIDE_BLOCK_ENTRIES);
	SampleQuery sample;
	SampleBlock block;

	sample_entries(entries, count, trial % 3);
	sample_query(&sample, entries, count);
	sample_encode(&block, entries, count);
	expect_matches(&sample.query, count,
				   tide_batch_judge_block(&batch, &sample.query, &block.header, trial % 3) &&
					   tide_batch_filter_block(&batch, &sample.query, PAYLOAD(&block)));
}

static void
tail_filter_is_exact(int trial)
{
	int count = sample_between(1, TIDE_BLOCK_ENTRIES);
	SampleQuery sample;
	PGAlignedBlock page;

	sample_entries(entries, count, trial % 3);
	sample_query(&sample, entries, count);
	tide_node_init(page.data, 1, 0, (TideShape){.nkeys = trial % 3}, TIDE_NO_FENCES);
	for (int i = 0; i < count; i++)
	{
		TideEntry arrival = entries[i];

		arrival.flags |= i % SAMPLE_LATE_EVERY == 0 ? TIDE_LATE_MARK : 0;
		tide_leaf_append(page.data, &arrival);
	}
	expect_matches(
		&sample.query, count,
		tide_batch_filter_tail(&batch, &sample.query, tide_leaf_tail(page.data), count, trial % 3));
}

void
test_query(void)
{
	check("verdicts and reaches hold for every entry, and are exact for one", verdicts_are_sound,
		  30000);
	check_covered("each verdict", verdicts[TIDE_OUTSIDE] > 1000 && verdicts[TIDE_ACROSS] > 1000 &&
									  verdicts[TIDE_INSIDE] > 1000);
	check_each_kernel("filtering a block finds what tide_box_has does", block_filter_is_exact,
					  10000);
	check_each_kernel("filtering a tail finds what tide_box_has does", tail_filter_is_exact, 10000);
	check_covered("batches that match in part", partial_matches > 1000);
}
