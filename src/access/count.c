/*
 * count.c
 *	  Counting a scan's matches without returning them.
 *
 * A set of entries can be counted unseen if they all qualify and all their
 * heap blocks are all-visible.  That is tried for a sealed subtree, then for a
 * block, then for an entry; what is left is looked up in the table.
 *
 * The visibility map is read while the index page is locked.  VACUUM changes
 * that page before it sets the bit for a row that it removes, and an insert
 * clears the bit before it changes the page.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "pgstat.h"

#include "access/heap.h"
#include "access/scan.h"
#include "core/tidsort.h"

/* How many doubtful TIDs are gathered, to be looked up in heap order */
#define FETCH_BATCH 16384

typedef struct Counter
{
	IndexScanDesc scan;
	TideScan *state;
	TideCount *count;
	uint16 doubtful_flags; /* entries with one of these are always looked up */
	int64 total;
	int64 entries; /* that qualified, visible or not */
} Counter;

static bool
all_visible(const Counter *counter, BlockNumber first, BlockNumber last)
{
	return tide_all_visible(counter->scan->heapRelation, first, last, &counter->state->map);
}

static bool
count_subtree(void *arg, const TideReached *reached)
{
	Counter *counter = arg;
	const TideSummary *summary = reached->summary;

	if (!reached->inside || (summary->flags & counter->doubtful_flags) ||
		!all_visible(counter, summary->heap_min, summary->heap_max))
		return false;

	counter->total += (int64) summary->count;
	counter->entries += (int64) summary->count;
	counter->count->from_summaries += summary->count;
	return true;
}

static void
count_batch(Counter *counter, TideBatch *batch)
{
	TideScan *state = counter->state;
	bool doubtful = (counter->state->walk.visit.flags & counter->doubtful_flags) != 0;
	int nmatches = tide_mask_count(batch->matches);
	BlockNumber block = InvalidBlockNumber;
	bool visible = false;
	TideTid *tids;

	counter->entries += nmatches;
	if (!doubtful && all_visible(counter, batch->heap_min, batch->heap_max))
	{
		counter->total += nmatches;
		if (batch->verdict == TIDE_INSIDE)
			counter->count->from_summaries += nmatches;
		return;
	}

	if (batch->verdict == TIDE_INSIDE)
		counter->count->examined += nmatches;
	tide_scan_reserve(state, false);
	tids = state->tids + state->count;
	tide_batch_tids(batch, tids);
	for (int i = 0; i < nmatches; i++)
	{
		if (!doubtful && TIDE_TID_BLOCK(tids[i]) != block)
		{
			block = TIDE_TID_BLOCK(tids[i]);
			visible = all_visible(counter, block, block);
		}
		if (visible)
			counter->total++;
		else
			state->tids[state->count++] = tids[i];
	}
}

static void
look_up_doubtful(Counter *counter)
{
	TideScan *state = counter->state;
	TideCount *count = counter->count;

	tide_check_tids(counter->scan->indexRelation, state->tids, state->count);
	tide_tids_sort(state->tids, state->tids + state->capacity, state->count);
	for (int i = 0; i < state->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (!tide_scan_fetch(counter->scan, state->tids[i]))
			continue;
		pgstat_count_heap_fetch(counter->scan->indexRelation);
		counter->total += count->recheck == NULL || count->recheck(count->recheck_arg, state->slot);
	}
	count->heap_fetches += state->count;
	state->count = 0;
}

/* Counts the rows that a scan, just (re)started with exact keys, would return. */
int64
tide_scan_count(IndexScanDesc scan, TideCount *count)
{
	TideScan *state = scan->opaque;
	TideWalk *walk = &state->walk;
	Counter counter = {.scan = scan,
					   .state = state,
					   .count = count,
					   .doubtful_flags = count->recheck ? TIDE_FORM_FLAG(TIDE_FORM_EMPTY) : 0};

	tide_scan_start(scan);
	if (scan->xs_recheck)
		elog(ERROR, "cannot count the matches of an inexact scan");

	walk->shortcut = count_subtree;
	walk->shortcut_arg = &counter;
	walk->examined = 0;
	while (tide_walk_leaf(walk))
	{
		while (tide_walk_batch(walk))
			count_batch(&counter, &walk->batch);
		if (state->count >= FETCH_BATCH)
			look_up_doubtful(&counter);
	}
	walk->shortcut = NULL;
	count->examined += walk->examined;

	if (state->count > 0)
		look_up_doubtful(&counter);
	if (state->slot)
	{
		ExecClearTuple(state->slot);
		table_index_fetch_reset(scan->xs_heapfetch);
	}

	pgstat_count_index_tuples(scan->indexRelation, counter.entries);
	return counter.total;
}
