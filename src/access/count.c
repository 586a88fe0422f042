/*
 * count.c
 *	  Counting a scan's matches without returning them.
 *
 * A set of entries can be counted unseen if they all qualify and all their
 * heap blocks are all-visible.  That is tried for a sealed subtree, then for a
 * block, then for an entry; what is left is gathered until the walk is over,
 * and then looked up in the table with one visit to each heap block.
 *
 * The visibility map is read while the index page is locked.  VACUUM changes
 * that page before it sets the bit for a row that it removes, and an insert
 * clears the bit before it changes the page.
 *
 * A DELETE does not touch the index.  To conflict with it, a serializable count
 * locks the heap blocks of the rows that it counts unseen, or for many the table.
 */
#include "postgres.h"

#include "access/xact.h"
#include "pgstat.h"
#include "storage/predicate.h"

#include "access/heap.h"
#include "access/scan.h"

/* The locks on the blocks of so many rows would become one on the table anyway. */
#define MANY_ROWS 4096

typedef struct Counter
{
	IndexScanDesc scan;
	TideScan *state;
	TideCount *count;
	uint16 doubtful_flags; /* entries with one of these are always looked up */
	TideTidSet *doubtful;  /* NULL while there are none */
	int64 total;
	int64 entries; /* that qualified, visible or not */
} Counter;

/* May so many rows, in blocks between these, all be counted unseen? */
static bool
range_visible(const Counter *counter, BlockNumber first, BlockNumber last, uint64 rows)
{
	IndexScanDesc scan = counter->scan;

	if (IsolationIsSerializable())
	{
		if (rows < MANY_ROWS)
			return false;
		PredicateLockRelation(scan->heapRelation, scan->xs_snapshot);
	}
	return tide_range_visible(scan->heapRelation, first, last, rows, &counter->state->map);
}

static bool
block_visible(const Counter *counter, BlockNumber block)
{
	IndexScanDesc scan = counter->scan;

	if (!tide_all_visible(scan->heapRelation, block, block, &counter->state->map))
		return false;
	if (!IsolationIsSerializable())
		return true;

	/* A DELETE that has come too early for the lock has cleared the bit since. */
	PredicateLockPage(scan->heapRelation, block, scan->xs_snapshot);
	return tide_all_visible(scan->heapRelation, block, block, &counter->state->map);
}

static bool
count_subtree(void *arg, const TideReached *reached)
{
	Counter *counter = arg;
	const TideSummary *summary = reached->summary;

	if (!reached->inside || (summary->flags & counter->doubtful_flags) ||
		!range_visible(counter, summary->heap_min, summary->heap_max, summary->count))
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
	if (!doubtful && range_visible(counter, batch->heap_min, batch->heap_max, nmatches))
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
			visible = block_visible(counter, block);
		}
		if (visible)
			counter->total++;
		else
			state->tids[state->count++] = tids[i];
	}
}

/* Takes over the doubtful TIDs of a leaf, once that is no longer locked. */
static void
gather_doubtful(Counter *counter)
{
	TideScan *state = counter->state;

	tide_check_tids(counter->scan->indexRelation, state->tids, state->count);
	tide_shed_note_leaf(&state->shedder, &state->walk.visit, state->count);
	if (counter->doubtful == NULL)
		counter->doubtful = tide_tidset_create(counter->scan->heapRelation);
	tide_tidset_add(counter->doubtful, state->tids, state->count);
	counter->count->heap_fetches += state->count;
	state->count = 0;
}

static void
look_up_doubtful(Counter *counter)
{
	TideFetcher *fetcher = tide_scan_fetcher(counter->scan);
	TideCount *count = counter->count;
	TideTid tids[TIDE_BLOCK_TIDS];
	int ntids;

	while ((ntids = tide_tidset_next(counter->doubtful, tids)) > 0)
	{
		int nvisible = tide_fetch_block(fetcher, tids, ntids);

		for (int i = 0; i < nvisible; i++)
		{
			pgstat_count_heap_fetch(counter->scan->indexRelation);
			counter->total += count->recheck == NULL ||
							  count->recheck(count->recheck_arg, tide_fetched_row(fetcher, i));
		}
	}
	tide_fetcher_release(fetcher);
	tide_tidset_free(counter->doubtful);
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
		if (state->count > 0)
			gather_doubtful(&counter);
	}
	walk->shortcut = NULL;
	count->examined += walk->examined;

	if (counter.doubtful)
		look_up_doubtful(&counter);

	pgstat_count_index_tuples(scan->indexRelation, counter.entries);
	return counter.total;
}
