/*
 * ordered_scan.c
 *	  Scans that return their rows in order.
 *
 * The server asks only btrees for an order, so our planner adds an index condition
 * that is true of every row and carries the request.  CLUSTER sends none, and is
 * known by its snapshot.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "condition/datatype.h"
#include "column/constructor.h"
#include "heap/check.h"
#include "access/ordered_scan.h"
#include "access/scan_state.h"
#include "condition/strategy.h"
#include "storage/sort.h"
#include "tree/bestfirst.h"

struct TideOrderedScan
{
	IndexScanDesc scan;
	TideOrdering ordering;
	MemoryContext context; /* holds all of this */

	TideOrderedWalk *walk; /* NULL once it has ended, or if the sort has every row */
	const TideRanked *row; /* its next one, if that has been read */

	/* Entries that have to be sorted apart, and the next of them */
	TideSort *sort;
	AttrNumber attribute; /* of the table, that empty ranges are sorted by */
	bool has_sorted;
	TideEntry sorted;
};

static const TideOrderRequest *
find_request(IndexScanDesc scan)
{
	/* The planner's comes last, and so overrules any that was written by hand. */
	for (const ScanKeyData *key = scan->keyData + scan->numberOfKeys; key != scan->keyData;)
	{
		if ((--key)->sk_strategy == TIDE_STRATEGY_CONDITION && !(key->sk_flags & SK_ISNULL))
		{
			const TideCondition *condition = (TideCondition *) DatumGetPointer(key->sk_argument);

			if (condition->request.ordering.key != TIDE_UNSORTED)
				return &condition->request;
		}
	}
	return NULL;
}

/* A TideTaken.  The visibility map speaks for entries only while their leaf is locked. */
static void
note_taken(void *arg, TideRanked *rows, int count)
{
	IndexScanDesc scan = arg;
	TideScan *state = scan->opaque;

	for (int i = 0; i < count && scan->xs_want_itup; i++)
		if (!tide_all_visible(scan->heapRelation, rows[i].entry.heap_block,
							  rows[i].entry.heap_block, &state->map))
			rows[i].entry.flags |= TIDE_DOUBTFUL;
	tide_shed_note_leaf(&state->shedder, &state->walk.visit, count);
}

/* Sorts every entry that a query matches, after "prepare" has had its say on it. */
static void
sort_matches(TideOrderedScan *ordered, TideQuery *query, int memory_kb,
			 bool (*prepare)(TideOrderedScan *, TideEntry *))
{
	TideWalk *walk = &((TideScan *) ordered->scan->opaque)->walk;
	TideEntry *entries = NULL;

	tide_walk_start(walk, query);
	while (tide_walk_leaf(walk))
	{
		int count = 0;

		while (tide_walk_batch(walk))
		{
			if (entries == NULL)
				entries = palloc(sizeof(TideEntry) * TIDE_LEAF_ENTRIES);
			count += tide_batch_entries(&walk->batch, entries + count);
		}
		if (count > 0 && ordered->sort == NULL)
		{
			ordered->sort = palloc(sizeof(TideSort));
			tide_sort_begin(ordered->sort, (TideShape){.nkeys = prepare ? 0 : walk->index->nkeys},
							TIDE_BY_POSITION, memory_kb, NULL);
		}
		for (int i = 0; i < count; i++)
			if (prepare == NULL || prepare(ordered, &entries[i]))
				tide_sort_put(ordered->sort, &entries[i]);
	}

	if (ordered->sort)
	{
		pfree(entries);
		tide_sort_perform(ordered->sort);
		ordered->has_sorted = tide_sort_get(ordered->sort, &ordered->sorted);
	}
}

/* Gives an empty range's entry the value of its row to be sorted by, if that row is visible. */
static bool
reveal_value(TideOrderedScan *ordered, TideEntry *entry)
{
	TideScan *state = ordered->scan->opaque;
	TideFetcher *fetcher = tide_scan_fetcher(ordered->scan);
	TideTid tid = tide_entry_tid(entry);
	bool isnull;
	Datum value;

	tide_check_tids(ordered->scan->indexRelation, &tid, 1);
	if (tide_fetch_block(fetcher, &tid, 1) == 0)
		return false;
	value = slot_getattr(tide_fetched_row(fetcher, 0), ordered->attribute, &isnull);
	if (isnull)
		tide_corrupted(ordered->scan->indexRelation, InvalidBlockNumber,
					   "An entry is not that of its row.");
	entry->end =
		tide_directed(&ordered->ordering, tide_axis_coordinate(state->columns.axis, value));
	entry->key[0] = entry->key[1] = 0;
	return true;
}

/* Takes the empty ranges out of the scan's query, and sorts them by their rows' values. */
static void
sort_empties(TideOrderedScan *ordered)
{
	IndexScanDesc scan = ordered->scan;
	TideScan *state = scan->opaque;
	TideQuery query;
	TideBox box;

	tide_query_create(&query);
	tide_query_set_keys(&query, &state->columns, scan->keyData, scan->numberOfKeys);
	tide_box_init(&box);
	tide_box_only(&box, TIDE_FORM_FLAG(TIDE_FORM_EMPTY));
	tide_query_and(&query, &box, 1);
	sort_matches(ordered, &query, work_mem, reveal_value);

	box.flags ^= TIDE_FORM_FLAGS;
	tide_query_and(&state->query, &box, 1);
}

/*
 * Starts a scan whose query is set, if it is to be in order; returns NULL if not.
 * The caller holds no buffer lock.  For CLUSTER this reads and sorts every entry.
 * Otherwise it reads at most the empty ranges, whose entries lack the value to
 * sort by, and that may leave a block of the table pinned.
 */
TideOrderedScan *
tide_order_start(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;
	const TideOrderRequest *request = find_request(scan);
	bool clusters = scan->numberOfKeys == 0 && scan->xs_snapshot->snapshot_type == SNAPSHOT_ANY;
	TideOrderedScan *ordered;
	MemoryContext caller;

	if ((request == NULL && !clusters) || scan->parallel_scan || scan->heapRelation == NULL)
		return NULL;

	if (state->order_context == NULL)
		state->order_context = AllocSetContextCreate(GetMemoryChunkContext(state), "tide order",
													 ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(state->order_context);
	ordered = palloc(sizeof(TideOrderedScan));
	*ordered = (TideOrderedScan){.scan = scan, .context = state->order_context};

	if (request == NULL)
		sort_matches(ordered, &state->query, maintenance_work_mem, NULL);
	else
	{
		ordered->ordering = request->ordering;

		/* A request that was written by hand may name arguments that the index does not have. */
		if (request->of_argument && !scan->xs_want_itup)
			ordered->attribute = tide_argument_attribute(scan->indexRelation, &state->columns,
														 ordered->ordering.key == TIDE_SORT_END);
		if (ordered->attribute != InvalidAttrNumber)
			sort_empties(ordered);
		ordered->walk =
			tide_ordered_start(&state->walk, &state->query, &ordered->ordering, request->wanted,
							   scan->xs_want_itup && state->carriers ? state->wanted : 0,
							   work_mem * (Size) 1024, note_taken, scan);
	}
	MemoryContextSwitchTo(caller);
	return ordered;
}

static bool
sorted_comes_first(const TideOrderedScan *ordered)
{
	TideRank rank =
		tide_value_rank(&ordered->ordering, tide_directed(&ordered->ordering, ordered->sorted.end));

	return ordered->row == NULL || tide_rank_compare(&rank, &ordered->row->rank) < 0;
}

/*
 * Finds the next entry, or returns false at the end.  Of one that was sorted by
 * its row's value, only the TID is right.  No page of the index is locked or
 * pinned between calls.
 */
bool
tide_order_next(TideOrderedScan *ordered, TideEntry *entry)
{
	if (ordered->row == NULL && ordered->walk)
	{
		ordered->row = tide_ordered_next(ordered->walk);
		if (ordered->row == NULL)
		{
			tide_ordered_end(ordered->walk);
			ordered->walk = NULL;
		}
	}

	if (ordered->has_sorted && sorted_comes_first(ordered))
	{
		*entry = ordered->sorted;
		ordered->has_sorted = tide_sort_get(ordered->sort, &ordered->sorted);
		return true;
	}
	if (ordered->row == NULL)
		return false;
	*entry = ordered->row->entry;
	ordered->row = NULL;
	return true;
}

/* Closes an ordered scan's temporary files and frees it, whether or not it was read to its end. */
void
tide_order_end(TideOrderedScan *ordered)
{
	if (ordered->walk)
		tide_ordered_end(ordered->walk);
	if (ordered->sort)
		tide_sort_end(ordered->sort);
	MemoryContextReset(ordered->context);
}
