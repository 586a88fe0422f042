/*
 * feed.c
 *	  Handing a scan's visible matches to an aggregate, in as large lots as it takes.
 *
 * A set of entries can be taken unseen if they all qualify and all their
 * heap blocks are all-visible.  That is tried for a sealed subtree, then for a
 * block, then for an entry.  A batch with entries that are still in doubt waits,
 * in a copy of its leaf, until the table has said which of them are visible.  All
 * values come from the index, so none of the index's expressions is ever run.
 *
 * The visibility map is read while the index page is locked.  VACUUM changes
 * that page before it sets the bit for a row that it removes, and an insert
 * clears the bit before it changes the page.
 *
 * A DELETE does not touch the index.  To conflict with it, a serializable feed
 * locks the heap blocks of the rows that it takes unseen, or for many the table,
 * and then reads their bits.  That leaves a gap, which a btree's index-only scan
 * has too.  heap_delete() looks for locks first and clears the bit afterwards, and
 * relies on its lock on the heap page to keep readers out meanwhile.  A feed that
 * locks and reads the bit between those two steps neither sees the DELETE nor is
 * seen by it.  The same holds for the old row in heap_update().
 */
#include "postgres.h"

#include "access/xact.h"
#include "pgstat.h"
#include "storage/predicate.h"
#include "utils/memutils.h"

#include "access/feed.h"
#include "heap/check.h"
#include "access/scan.h"

/* The locks on the blocks of so many rows would become one on the table anyway. */
#define MANY_ROWS 4096

/* A batch of the current leaf that waits for the table, or for the leaf to be unlocked */
typedef struct Waiting
{
	int number; /* of its block, or one more for the tail */
	TideMask matches;
	TideMask doubtful; /* those of them whose TIDs come next in the scan's array */
} Waiting;

typedef struct Feeder
{
	IndexScanDesc scan;
	TideScan *state;
	TideSink *sink;
	Size memory;
	int64 total;
	int64 entries; /* that qualified, visible or not */

	int nwaiting;
	Waiting waiting[TIDE_LEAF_BLOCKS + 1];
	PGAlignedBlock leaf; /* a copy, while any batch waits */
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

	/* A DELETE that came too early for the lock has cleared the bit, unless it is in the gap. */
	PredicateLockPage(scan->heapRelation, block, scan->xs_snapshot);
	return tide_all_visible(scan->heapRelation, block, block, &feeder->state->map);
}

static bool
feed_subtree(void *arg, const TideReached *reached)
{
	Feeder *feeder = arg;
	TideSink *sink = feeder->sink;
	const TideSummary *summary = reached->summary;

	if (!reached->inside || (sink->batch && !(sink->fits && sink->fits(sink, reached))) ||
		!range_visible(feeder, summary->heap_min, summary->heap_max, summary->count))
		return false;

	if (sink->subtree)
		sink->subtree(sink, reached);
	feeder->total += (int64) summary->count;
	feeder->entries += (int64) summary->count;
	sink->from_summaries += summary->count;
	return true;
}

/* Finds the matches of a batch that the map does not vouch for, and lists their TIDs. */
static TideMask
list_doubtful(Feeder *feeder, TideBatch *batch)
{
	TideScan *state = feeder->state;
	TideMask doubtful = batch->matches;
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
		if (visible)
			tide_mask_clear(&doubtful, number);
		else
			state->tids[state->count++] = tids[i];
	}
	return doubtful;
}

/* Hands over the batch of the locked leaf, or makes it wait. */
static void
feed_batch(Feeder *feeder, TideWalk *walk)
{
	TideSink *sink = feeder->sink;
	TideBatch *batch = &walk->batch;
	int nmatches = tide_mask_count(batch->matches);
	int inside = batch->verdict == TIDE_INSIDE ? nmatches : 0;
	TideMask doubtful = {{0, 0}};

	feeder->entries += nmatches;
	if (range_visible(feeder, batch->heap_min, batch->heap_max, nmatches))
		*(sink->batch ? &sink->examined : &sink->from_summaries) += inside;
	else
	{
		sink->examined += inside;
		doubtful = list_doubtful(feeder, batch);
	}

	if (tide_mask_is_empty(doubtful) &&
		(sink->batch == NULL || (sink->whole && sink->whole(sink, batch))))
	{
		feeder->total += nmatches;
		return;
	}
	if (feeder->nwaiting == 0)
		memcpy(feeder->leaf.data, BufferGetPage(walk->buffer), BLCKSZ);
	feeder->waiting[feeder->nwaiting++] = (Waiting){walk->next_block - 1, batch->matches, doubtful};
}

/* Asks the table about the listed TIDs.  The answers take the room behind them. */
static const bool *
ask_table(Feeder *feeder)
{
	TideScan *state = feeder->state;
	bool *visible = (bool *) (state->tids + state->capacity);

	if (state->visibility == NULL)
		state->visibility = tide_visibility_create(tide_scan_fetcher(feeder->scan), &state->shedder,
												   GetMemoryChunkContext(state), feeder->memory,
												   feeder->sink->is_dense);
	tide_check_tids(feeder->scan->indexRelation, state->tids, state->count);
	tide_visibility_sift(state->visibility, state->tids, state->count, visible);
	feeder->sink->heap_fetches += state->count;
	state->count = 0;
	return visible;
}

/* Hands over the batches that have waited, now that their leaf is no longer locked. */
static void
feed_waiting(Feeder *feeder, TideWalk *walk)
{
	const bool *visible = NULL;

	if (feeder->state->count > 0)
	{
		tide_shed_note_leaf(&feeder->state->shedder, &walk->visit, feeder->state->count);
		visible = ask_table(feeder);
	}
	for (Waiting *next = feeder->waiting; next < feeder->waiting + feeder->nwaiting; next++)
	{
		while (visible && !tide_mask_is_empty(next->doubtful))
		{
			int number = tide_mask_pop(&next->doubtful);

			if (*visible++)
				pgstat_count_heap_fetch(feeder->scan->indexRelation);
			else
				tide_mask_clear(&next->matches, number);
		}

		feeder->total += tide_mask_count(next->matches);
		if (feeder->sink->batch == NULL || feeder->sink->stopped ||
			tide_mask_is_empty(next->matches))
			continue;
		tide_leaf_open_batch(feeder->leaf.data, next->number, next->matches, &walk->batch);
		feeder->sink->batch(feeder->sink, &walk->batch);
	}
	feeder->nwaiting = 0;
}

/*
 * Feeds a sink the rows between two positions that a scan would return, and returns how many
 * those are.  Rechecks are for the sink to make.  The scan has an MVCC snapshot and no tests
 * of carried columns, and has just been begun or restarted.  The caller holds no buffer lock.
 *
 * The sink's "fits", "subtree" and "whole" are called with an index page share-locked, so
 * they must be brief.  Only a page of the visibility map stays pinned, until the scan ends.  The
 * scan keeps up to "memory" bytes of what the table has said, for later feeds too.
 */
int64
tide_scan_feed(IndexScanDesc scan, const TideFences *fences, TideSink *sink, Size memory)
{
	TideScan *state = scan->opaque;
	TideWalk *walk = &state->walk;
	Feeder feeder;
	uint64 pages_before;

	memset(&feeder, 0, offsetof(Feeder, waiting));
	feeder.scan = scan;
	feeder.state = state;
	feeder.sink = sink;
	feeder.memory = memory;

	tide_scan_start(scan);
	tide_walk_confine(walk, fences);

	walk->shortcut = feed_subtree;
	walk->shortcut_arg = &feeder;
	walk->examined = 0;
	pages_before = walk->pages;
	while (!sink->stopped && tide_walk_leaf(walk))
	{
		while (tide_walk_batch(walk))
			feed_batch(&feeder, walk);
		if (feeder.nwaiting > 0)
			feed_waiting(&feeder, walk);
		if (sink->pause)
			sink->pause(sink);
	}
	walk->shortcut = NULL;
	sink->examined += walk->examined;
	sink->pages += walk->pages - pages_before;

	pgstat_count_index_tuples(scan->indexRelation, feeder.entries);
	return feeder.total;
}
