/*
 * scan.c
 *	  Index, index-only, bitmap and parallel scans.
 *
 * Matches are copied out of their leaves, and no pin is kept on those.  With an
 * MVCC snapshot that is safe: a row that has since taken over a TID is too new
 * to be seen.
 */
#include "postgres.h"

#include "access/table.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "port/atomics.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "access/ordered_scan.h"
#include "access/returning.h"
#include "access/scan.h"
#include "core/tidsort.h"
#include "heap/check.h"
#include "heap/predicate.h"

/* A scan reads little ahead at first, in case few rows are wanted, and then ever more. */
#define FIRST_GOAL 256
#define LAST_GOAL (1 << 22)
#define GOAL_GROWTH 32
#define MATCHES_PER_LEAF 16 /* a leaf counts as at least this many towards the goal */

/* Likewise, it looks up at most this many rows of a heap block for each that it has passed. */
#define ROWS_AHEAD 8

/* The most entries that an ordered scan reads ahead */
#define ORDERED_GOAL 1024

/* Room to sort in doubles the array, and so may its growth. */
#define BYTES_PER_MATCH ((int) (4 * sizeof(TideTid)))

/* With less than this, each small batch would go through the whole table or bitmap again. */
#define LEAST_MEMORY_KB 1024

/*
 * The processes of a parallel scan take shares of the heap, not of the index,
 * whose shape may change under them.  Each share costs a walk, but one that
 * skips the blocks of other shares by their headers.
 */
#define PARALLEL_SHARES 12

/* ambeginscan: makes a scan's state, in the current memory context.  No tree is read yet. */
IndexScanDesc
tide_begin_scan(Relation rel, int nkeys, int norderbys)
{
	IndexScanDesc scan = RelationGetIndexScan(rel, nkeys, norderbys);
	TideScan *state = palloc(sizeof(TideScan));

	memset(state, 0, offsetof(TideScan, walk));
	tide_open_for_scan(&state->index, rel);
	tide_columns(rel, &state->columns);
	state->carriers = tide_carriers(rel);
	state->wanted = TIDE_ALL_CARRIED;
	tide_query_create(&state->query);
	tide_walk_init(&state->walk, &state->index);
	tide_ahead_init(&state->ahead, scan, CurrentMemoryContext);
	state->shedder.context = CurrentMemoryContext;
	state->capacity = 2 * TIDE_BLOCK_ENTRIES;
	state->tids = palloc(sizeof(TideTid) * 2 * state->capacity);

	scan->xs_itupdesc = scan->xs_hitupdesc = RelationGetDescr(rel);
	scan->opaque = state;
	return scan;
}

/*
 * amrescan: makes the scan start afresh at its next use, with new keys if there
 * are any.  The dead entries that it has met are shed first, while the query that
 * leads back to them is still in place.
 */
void
tide_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys, int norderbys)
{
	TideScan *state = scan->opaque;

	tide_ahead_stop(&state->ahead);
	tide_shed(&state->shedder, &state->index, &state->query);
	if (keys && scan->numberOfKeys > 0)
		memmove(scan->keyData, keys, scan->numberOfKeys * sizeof(ScanKeyData));
	if (state->ordered)
		tide_order_end(state->ordered);
	state->ordered = NULL;
	state->started = false;
	state->count = state->next = 0;
	state->nrows = state->next_row = 0;
}

/*
 * amendscan: drops the scan's pins, sheds the dead entries that it has met, and
 * frees its state.  The pins go first, as they would keep the table's page from
 * being pruned.
 */
void
tide_end_scan(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;

	tide_ahead_stop(&state->ahead);
	if (BufferIsValid(state->map))
		ReleaseBuffer(state->map);
	if (state->visibility)
		tide_visibility_free(state->visibility);
	if (state->fetcher)
		tide_fetcher_free(state->fetcher);
	tide_shed(&state->shedder, &state->index, &state->query);
	tide_shed_free(&state->shedder);
	if (state->ordered)
		tide_order_end(state->ordered);
	if (state->order_context)
		MemoryContextDelete(state->order_context);
	if (state->entries)
		pfree(state->entries);
	if (state->carriers)
		pfree(state->carriers);
	if (state->sieve)
		tide_sieve_free(state->sieve);
	if (state->hold)
		MemoryContextDelete(state->hold);
	if (scan->xs_hitup)
		heap_freetuple(scan->xs_hitup);
	if (state->index.ring)
		FreeAccessStrategy(state->index.ring);
	tide_walk_free(&state->walk);
	pfree(state->query.tests);
	pfree(state->tids);
	pfree(state);
}

/*
 * Turns the scan's keys into a query and starts its walk; a parallel scan does
 * that later, for each share.  A serializable transaction takes its predicate
 * locks here, before any entry is read.  The caller holds no buffer lock.
 */
void
tide_scan_start(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;
	bool lossy =
		tide_query_set_keys(&state->query, &state->columns, scan->keyData, scan->numberOfKeys);

	/* Any other snapshot could see a row that has taken over a TID. */
	scan->xs_recheck = lossy || (scan->numberOfKeys > 0 && !IsMVCCSnapshot(scan->xs_snapshot));

	tide_lock_query(&state->index, state->columns.axis, &state->query, scan->xs_snapshot);

	if (state->carriers)
		state->sieve = tide_sieve_start(state->sieve, &state->walk, state->carriers, scan->keyData,
										scan->numberOfKeys);

	tide_begin_pass(&state->index);
	state->started = true;
	state->goal = FIRST_GOAL;
	state->walk.depth = 0;
	state->walk.snapshot = scan->xs_snapshot;
	if (scan->parallel_scan)
		state->walk.nshares = PARALLEL_SHARES;
	else
		tide_walk_start(&state->walk, &state->query);

	pgstat_count_index_scan(scan->indexRelation);
	tide_count_search(scan);
}

/* Moves to the next leaf, taking on another share of a parallel scan if none is in hand. */
static bool
next_leaf(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;

	while (!tide_walk_leaf(&state->walk))
	{
		if (scan->parallel_scan == NULL || state->count > 0)
			return false;
		state->walk.share =
			pg_atomic_fetch_add_u32(tide_parallel_scan_state(scan->parallel_scan), 1);
		if (state->walk.share >= PARALLEL_SHARES)
			return false;
		tide_walk_start(&state->walk, &state->query);
	}
	return true;
}

/* A TideWillVisit for an index-only scan. */
static bool
needs_row(IndexScanDesc scan, int place)
{
	TideScan *state = scan->opaque;
	const TideEntry *entry = &state->entries[place];

	return (entry->flags & TIDE_DOUBTFUL) || tide_cargo_is_left(scan, entry);
}

/*
 * Reads the next entries of an ordered scan.  That is just one, unless the table has to be
 * read ahead; then twice as many each time, since each may cost a page of the index.
 */
static bool
read_in_order(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;
	int wanted = tide_ahead_is_cold(&state->ahead) ? Min(2 * state->count, ORDERED_GOAL) : 1;
	TideEntry entry;

	state->count = state->next = state->checked = state->prefetched = 0;
	while (state->count < Max(wanted, 1) && tide_order_next(state->ordered, &entry))
	{
		tide_scan_reserve(state, scan->xs_want_itup);
		if (scan->xs_want_itup)
		{
			state->entries[state->count] = entry;
			if (wanted > 1)
				tide_keep_cargo(scan, state->count);
		}
		state->tids[state->count++] = tide_entry_tid(&entry);
	}
	tide_check_tids(scan->indexRelation, state->tids, state->count);
	tide_ahead_expect(&state->ahead, state->tids, state->count, false,
					  scan->xs_want_itup ? needs_row : NULL);
	return state->count > 0;
}

/* Reads ahead, and sorts the TIDs so that each heap block is visited once. */
static bool
read_tids(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;
	int leaves = 0;

	if (state->ordered)
		return read_in_order(scan);
	state->count = state->next = state->prefetched = 0;
	while ((state->count == 0 || Max(state->count, leaves * MATCHES_PER_LEAF) < state->goal) &&
		   next_leaf(scan))
	{
		int before = state->count;

		leaves += state->count > 0;
		while (tide_walk_batch(&state->walk))
		{
			tide_scan_reserve(state, false);
			state->count += tide_batch_tids(&state->walk.batch, state->tids + state->count);
		}
		tide_shed_note_leaf(&state->shedder, &state->walk.visit, state->count - before);
	}
	state->goal = (int) Min(Min(state->goal * GOAL_GROWTH, LAST_GOAL),
							Max(work_mem, LEAST_MEMORY_KB) * (int64) 1024 / BYTES_PER_MATCH);

	tide_check_tids(scan->indexRelation, state->tids, state->count);
	tide_tids_sort(state->tids, state->tids + state->capacity, state->count);
	tide_ahead_expect(&state->ahead, state->tids, state->count, true, NULL);
	return state->count > 0;
}

/* Reads one leaf's matches for an index-only scan, and notes which are all-visible now. */
static bool
read_entries(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;
	TideBatch *batch = &state->walk.batch;

	if (state->ordered)
		return read_in_order(scan);
	state->count = state->next = state->checked = 0;
	while (state->count == 0 && next_leaf(scan))
	{
		int ndoubtful = 0;

		while (tide_walk_batch(&state->walk))
		{
			bool visible = tide_range_visible(scan->heapRelation, batch->heap_min, batch->heap_max,
											  tide_mask_count(batch->matches), &state->map);
			BlockNumber block = InvalidBlockNumber;
			bool block_visible = visible;
			int first = state->count;

			tide_scan_reserve(state, true);
			state->count += tide_batch_entries(batch, state->entries + first);
			if (state->carriers && state->wanted)
				tide_take_cargo(scan, first);
			for (int i = first; i < state->count; i++)
			{
				TideEntry *entry = &state->entries[i];

				state->tids[i] = tide_entry_tid(entry);
				if (!visible && entry->heap_block != block)
				{
					block = entry->heap_block;
					block_visible = tide_all_visible(scan->heapRelation, block, block, &state->map);
				}
				if (!block_visible)
					entry->flags |= TIDE_DOUBTFUL;
				ndoubtful += !block_visible;
			}
		}
		tide_shed_note_leaf(&state->shedder, &state->walk.visit, ndoubtful);
	}
	tide_check_tids(scan->indexRelation, state->tids, state->count);
	tide_ahead_expect(&state->ahead, state->tids, state->count, false, needs_row);
	return state->count > 0;
}

/* Looks up the next entry and those after it in the same block; the visible lose their mark. */
static void
check_doubtful(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;
	TideEntry *entries = state->entries + state->next;
	TideTid *tids = state->tids + state->next;
	int limit = Min(state->count - state->next, TIDE_BLOCK_TIDS);
	int count = 1;
	int nvisible;

	while (count < limit && entries[count].heap_block == entries[0].heap_block)
		count++;
	state->checked = state->next + count;

	tide_ahead_reach(&state->ahead, state->next);
	nvisible = tide_fetch_block(tide_scan_fetcher(scan), tids, count);
	for (int i = 0, kept = 0; i < count && kept < nvisible; i++)
	{
		if (tide_entry_tid(&entries[i]) == tids[kept])
		{
			entries[i].flags &= ~TIDE_DOUBTFUL;
			kept++;
		}
	}
}

/*
 * The executor reads the visibility map only when it gets an entry.  By then
 * VACUUM may have removed a dead one and marked its block all-visible, and on a
 * standby no pin would prevent it.  So we ask the table about each entry that
 * was in doubt while its leaf was locked.
 */
static bool
next_entry(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;

	while (state->next < state->count || read_entries(scan))
	{
		const TideEntry *entry = &state->entries[state->next];

		if ((entry->flags & TIDE_DOUBTFUL) && state->next >= state->checked)
			check_doubtful(scan);
		state->next++;
		if (entry->flags & TIDE_DOUBTFUL)
			continue;

		tide_entry_tuple(scan->indexRelation, &state->columns, entry, &state->returned);
		if (state->carriers == NULL)
			scan->xs_itup = &state->returned.data.tuple;
		else if (!tide_return_cargo(scan, entry))
			continue;
		scan->xs_heaptid = tide_item_pointer(tide_entry_tid(entry));
		return true;
	}
	return false;
}

/* Passes on the server's word that the last TID returned leads to no live row. */
static inline void
note_killed(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;

	if (unlikely(scan->kill_prior_tuple) && state->next > 0)
		tide_shed_note_dead(&state->shedder, state->tids[state->next - 1]);
	scan->kill_prior_tuple = false;
}

/*
 * amgettuple: finds the next match, always forwards.  Matches are read ahead, so
 * no page of the index is locked or pinned between calls.  An index-only scan
 * keeps a page of the visibility map pinned, and perhaps one of the table.  Any other
 * may keep those that a stream has read for it.
 */
bool
tide_get_tuple(IndexScanDesc scan, ScanDirection direction)
{
	TideScan *state = scan->opaque;

	if (!state->started)
	{
		tide_scan_start(scan);
		state->ordered = tide_order_start(scan);
	}
	if (scan->xs_want_itup)
		return next_entry(scan);

	note_killed(scan);
	if (state->next == state->count && !read_tids(scan))
		return false;
	/* Once the executor has pinned a block, its other rows can be on their way to the cache. */
	if (state->next >= state->prefetched && state->next > 0)
		state->prefetched =
			state->next + tide_prefetch_rows(scan->xs_heapfetch, state->tids + state->next,
											 state->count - state->next);

	tide_ahead_reach(&state->ahead, state->next);
	scan->xs_heaptid = tide_item_pointer(state->tids[state->next++]);
	return true;
}

/* Looks up the next TIDs if they lie in the block of the last one, which is still pinned. */
static bool
fetch_neighbours(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;
	TideTid *tids = state->tids + state->next;
	int limit = Min(Min(state->count - state->next, state->next * ROWS_AHEAD), TIDE_BLOCK_TIDS);
	int count = 0;

	while (count < limit && TIDE_TID_BLOCK(tids[count]) == TIDE_TID_BLOCK(tids[-1]))
		count++;
	if (count == 0)
		return false;

	note_killed(scan);
	state->nrows = tide_fetch_pinned(tide_scan_fetcher(scan), tids, count);
	state->next_row = 0;
	state->next += count;
	pgstat_count_index_tuples(scan->indexRelation, count);
	return true;
}

/*
 * Does the work of index_getnext_slot(), statistics included, for a heap and an
 * MVCC snapshot.  The first row of each block is fetched by the server, which
 * pins and prunes the block; the others are looked up together.  No lock is
 * held between calls.
 */
bool
tide_scan_next_row(IndexScanDesc scan, TupleTableSlot *slot)
{
	TideScan *state = scan->opaque;

	while (state->next_row == state->nrows)
	{
		CHECK_FOR_INTERRUPTS();
		if (fetch_neighbours(scan))
			continue;
		if (index_getnext_tid(scan, ForwardScanDirection) == NULL)
			return false;
		if (index_fetch_heap(scan, slot))
			return true;
	}
	tide_store_fetched_row(state->fetcher, state->next_row++, slot);
	pgstat_count_heap_fetch(scan->indexRelation);
	return true;
}

/*
 * amgetbitmap: adds all matches to a bitmap, and returns their number.  The
 * executor never tells a bitmap scan which rows were dead, so we sample them
 * ourselves.  No page is left locked or pinned.
 */
int64
tide_get_bitmap(IndexScanDesc scan, TIDBitmap *bitmap)
{
	TideScan *state = scan->opaque;
	Relation heap = table_open(scan->indexRelation->rd_index->indrelid, NoLock);
	int64 total = 0;

	tide_scan_start(scan);
	while (read_tids(scan))
	{
		ItemPointer pointers = (ItemPointer) (state->tids + state->capacity);

		for (int i = 0; i < state->count; i++)
			pointers[i] = tide_item_pointer(state->tids[i]);
		tbm_add_tuples(bitmap, pointers, state->count, scan->xs_recheck);
		total += state->count;
		tide_shed_probe(&state->shedder, heap, state->tids, state->count);
	}

	/* The executor has no page of the table pinned yet, which would keep it from being pruned. */
	tide_shed(&state->shedder, &state->index, &state->query);
	table_close(heap, NoLock);
	return total;
}

/* amcanreturn: can an index-only scan rebuild this column, numbered from 1, from an entry? */
bool
tide_can_return(Relation rel, int attno)
{
	return tide_column_can_return(rel, attno - 1);
}

/* amestimateparallelscan: the shared state is just the number of the next share. */
Size
tide_estimate_parallel_scan(TIDE_PARALLEL_ESTIMATE_ARGS)
{
	return sizeof(pg_atomic_uint32);
}

/* aminitparallelscan: no share has been taken yet. */
void
tide_init_parallel_scan(void *target)
{
	pg_atomic_init_u32(target, 0);
}

/* amparallelrescan: offers all shares again.  No worker is running. */
void
tide_parallel_rescan(IndexScanDesc scan)
{
	pg_atomic_write_u32(tide_parallel_scan_state(scan->parallel_scan), 0);
}
