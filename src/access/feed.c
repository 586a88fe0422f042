/*
 * feed.c
 *	  Handing a scan's visible matches to an aggregate, in as large lots as it takes.
 *
 * A set of entries can be taken unseen if they all qualify and all their
 * heap blocks are all-visible.  That is tried for a sealed subtree, then for a
 * block, then for an entry; what is left is gathered until the walk is over,
 * and then looked up in the table with one visit to each heap block.
 *
 * The visibility map is read while the index page is locked.  VACUUM changes
 * that page before it sets the bit for a row that it removes, and an insert
 * clears the bit before it changes the page.
 *
 * A DELETE does not touch the index.  To conflict with it, a serializable feed
 * locks the heap blocks of the rows that it takes unseen, or for many the table.
 */
#include "postgres.h"

#include "access/xact.h"
#include "pgstat.h"
#include "storage/predicate.h"

#include "access/feed.h"
#include "access/heap.h"
#include "access/scan.h"

/* The locks on the blocks of so many rows would become one on the table anyway. */
#define MANY_ROWS 4096

typedef struct Feeder
{
	IndexScanDesc scan;
	TideScan *state;
	TideSink *sink;
	uint16 doubtful_flags; /* entries with one of these are always looked up */
	TideTidSet *doubtful;  /* NULL while there are none */
	int64 total;
	int64 entries; /* that qualified, visible or not */
} Feeder;

/* May so many rows, in blocks between these, all be taken unseen? */
static bool
range_visible(const Feeder *feeder, BlockNumber first, BlockNumber last, uint64 rows)
{
	IndexScanDesc scan = feeder->scan;

	if (IsolationIsSerializable())
	{
		if (rows < MANY_ROWS)
			return false;
		PredicateLockRelation(scan->heapRelation, scan->xs_snapshot);
	}
	return tide_range_visible(scan->heapRelation, first, last, rows, &feeder->state->map);
}

static bool
block_visible(const Feeder *feeder, BlockNumber block)
{
	IndexScanDesc scan = feeder->scan;

	if (!tide_all_visible(scan->heapRelation, block, block, &feeder->state->map))
		return false;
	if (!IsolationIsSerializable())
		return true;

	/* A DELETE that has come too early for the lock has cleared the bit since. */
	PredicateLockPage(scan->heapRelation, block, scan->xs_snapshot);
	return tide_all_visible(scan->heapRelation, block, block, &feeder->state->map);
}

static bool
feed_subtree(void *arg, const TideReached *reached)
{
	Feeder *feeder = arg;
	TideSink *sink = feeder->sink;
	const TideSummary *summary = reached->summary;

	if (!reached->inside || (summary->flags & feeder->doubtful_flags) ||
		(sink->batch && !(sink->fits && sink->fits(sink, reached))) ||
		!range_visible(feeder, summary->heap_min, summary->heap_max, summary->count))
		return false;

	if (sink->subtree)
		sink->subtree(sink, reached);
	feeder->total += (int64) summary->count;
	feeder->entries += (int64) summary->count;
	sink->from_summaries += summary->count;
	return true;
}

/* Moves the matches that must be looked up from a batch to the scan's TIDs. */
static void
set_doubtful_aside(Feeder *feeder, TideBatch *batch, bool has_doubtful_flags)
{
	TideScan *state = feeder->state;
	TideMask rest = batch->matches;
	BlockNumber block = InvalidBlockNumber;
	bool visible = false;
	TideTid *tids;
	int ntids;

	tide_scan_reserve(state, false);
	tids = state->tids + state->count;
	ntids = tide_batch_tids(batch, tids);
	for (int i = 0; i < ntids; i++)
	{
		int number = tide_mask_pop(&rest);

		if (TIDE_TID_BLOCK(tids[i]) != block)
		{
			block = TIDE_TID_BLOCK(tids[i]);
			visible = block_visible(feeder, block);
		}
		if (visible && !(has_doubtful_flags &&
						 (tide_batch_entry(batch, number).flags & feeder->doubtful_flags)))
			continue;
		state->tids[state->count++] = tids[i];
		tide_mask_clear(&batch->matches, number);
	}
}

static void
feed_batch(Feeder *feeder, TideBatch *batch)
{
	TideSink *sink = feeder->sink;
	bool has_doubtful_flags = (batch->flags & feeder->doubtful_flags) != 0;
	int nmatches = tide_mask_count(batch->matches);
	int inside = batch->verdict == TIDE_INSIDE ? nmatches : 0;

	feeder->entries += nmatches;
	if (!has_doubtful_flags && range_visible(feeder, batch->heap_min, batch->heap_max, nmatches))
		*(sink->batch ? &sink->examined : &sink->from_summaries) += inside;
	else
	{
		sink->examined += inside;
		set_doubtful_aside(feeder, batch, has_doubtful_flags);
		nmatches = tide_mask_count(batch->matches);
	}

	feeder->total += nmatches;
	if (sink->batch && nmatches > 0)
		sink->batch(sink, batch);
}

/* Takes over the doubtful TIDs of a leaf, once that is no longer locked. */
static void
gather_doubtful(Feeder *feeder)
{
	TideScan *state = feeder->state;

	tide_check_tids(feeder->scan->indexRelation, state->tids, state->count);
	tide_shed_note_leaf(&state->shedder, &state->walk.visit, state->count);
	if (feeder->doubtful == NULL)
		feeder->doubtful = tide_tidset_create(feeder->scan->heapRelation);
	tide_tidset_add(feeder->doubtful, state->tids, state->count);
	feeder->sink->heap_fetches += state->count;
	state->count = 0;
}

static void
look_up_doubtful(Feeder *feeder)
{
	TideFetcher *fetcher = tide_scan_fetcher(feeder->scan);
	TideSink *sink = feeder->sink;
	TideTid tids[TIDE_BLOCK_TIDS];
	int ntids;

	while (!sink->stopped && (ntids = tide_tidset_next(feeder->doubtful, tids)) > 0)
	{
		int nvisible = tide_fetch_block(fetcher, tids, ntids);

		for (int i = 0; i < nvisible; i++)
		{
			pgstat_count_heap_fetch(feeder->scan->indexRelation);
			feeder->total += sink->row == NULL || sink->row(sink, tide_fetched_row(fetcher, i));
		}
		if (sink->pause)
			sink->pause(sink);
	}
	tide_fetcher_release(fetcher);
	tide_tidset_free(feeder->doubtful);
}

/*
 * Feeds a sink the rows that a scan would return, and returns how many it took.
 * The scan has an MVCC snapshot and keys that need no recheck, and has just been
 * begun or restarted.  The caller holds no buffer lock.
 *
 * The sink's "fits", "subtree" and "batch" are called with an index page
 * share-locked, so they must be brief.  "row" and "pause" are called with no page
 * locked.  Only a page of the visibility map stays pinned, until the scan ends.
 */
int64
tide_scan_feed(IndexScanDesc scan, TideSink *sink)
{
	TideScan *state = scan->opaque;
	TideWalk *walk = &state->walk;
	Feeder feeder = {.scan = scan,
					 .state = state,
					 .sink = sink,
					 .doubtful_flags = sink->fetches_empties ? TIDE_FORM_FLAG(TIDE_FORM_EMPTY) : 0};
	uint64 pages_before;

	tide_scan_start(scan);
	if (scan->xs_recheck)
		elog(ERROR, "cannot aggregate the matches of an inexact scan");

	walk->shortcut = feed_subtree;
	walk->shortcut_arg = &feeder;
	walk->examined = 0;
	pages_before = walk->pages;
	while (!sink->stopped && tide_walk_leaf(walk))
	{
		while (tide_walk_batch(walk))
			feed_batch(&feeder, &walk->batch);
		if (state->count > 0)
			gather_doubtful(&feeder);
		if (sink->pause)
			sink->pause(sink);
	}
	walk->shortcut = NULL;
	sink->examined += walk->examined;
	sink->pages += walk->pages - pages_before;

	if (feeder.doubtful)
		look_up_doubtful(&feeder);

	pgstat_count_index_tuples(scan->indexRelation, feeder.entries);
	return feeder.total;
}
