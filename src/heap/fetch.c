/*
 * fetch.c
 *	  Looking up the rows of a heap block together.
 *
 * The table's own interface locks a block anew for each row.  We use it for the
 * first row, which leaves the block pruned and pinned in the scan's xs_cbuf, and
 * find the others under one lock.  Sharing that pin also spares the executor a
 * buffer access when an index-only scan goes on to the same block.  A table
 * that is not a heap is asked row by row.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/relscan.h"
#include "access/xact.h"
#include "storage/bufmgr.h"

#include "heap/fetch.h"
#include "heap/check.h"

struct TideFetcher
{
	IndexScanDesc scan;
	TupleTableSlot *slot;
	bool is_heap;
	TideShedder *shedder; /* is told of dead rows */

	/* The visible rows of the current block; only t_self unless it is a heap's */
	HeapTupleData rows[TIDE_BLOCK_TIDS];
};

/* Makes a fetcher for the table and snapshot of a scan that is not a bitmap scan. */
TideFetcher *
tide_fetcher_create(IndexScanDesc scan, TideShedder *shedder)
{
	TideFetcher *fetcher = palloc(sizeof(TideFetcher));

	fetcher->scan = scan;
	fetcher->shedder = shedder;
	fetcher->slot = table_slot_create(scan->heapRelation, NULL);
	fetcher->is_heap = scan->heapRelation->rd_tableam == GetHeapamTableAmRoutine();
	return fetcher;
}

/* Drops the pins on the current block, the scan's own included.  Fetched rows are then invalid. */
void
tide_fetcher_release(TideFetcher *fetcher)
{
	ExecClearTuple(fetcher->slot);
	table_index_fetch_reset(fetcher->scan->xs_heapfetch);
}

/* Frees a fetcher.  The scan's own pin is left for the server to drop. */
void
tide_fetcher_free(TideFetcher *fetcher)
{
	ExecDropSingleTupleTableSlot(fetcher->slot);
	pfree(fetcher);
}

static Buffer
current_buffer(const TideFetcher *fetcher)
{
	return ((IndexFetchHeapData *) fetcher->scan->xs_heapfetch)->xs_cbuf;
}

static bool
fetch_one(TideFetcher *fetcher, TideTid tid, HeapTuple row)
{
	ItemPointerData pointer = tide_item_pointer(tid);
	bool call_again = false;
	bool dead = false;

	if (!table_index_fetch_tuple(fetcher->scan->xs_heapfetch, &pointer, fetcher->scan->xs_snapshot,
								 fetcher->slot, &call_again, &dead))
	{
		if (dead)
			tide_shed_note_dead(fetcher->shedder, tid);
		return false;
	}
	if (fetcher->is_heap)
		*row = *ExecFetchSlotHeapTuple(fetcher->slot, false, NULL);
	else
		row->t_self = tide_item_pointer(tid);
	return true;
}

/*
 * Can the rows of this locked page be taken without a look at their transactions?
 * On a standby the page's flag may be ahead of the snapshot, and a serializable
 * transaction has to lock each row.
 */
static bool
sees_whole_page(Snapshot snapshot, Page page)
{
	return PageIsAllVisible(page) && snapshot->snapshot_type == SNAPSHOT_MVCC &&
		   !snapshot->takenDuringRecovery && !IsolationIsSerializable();
}

/* Fills in the row that a TID points straight at; returns false if there is none. */
static inline bool
take_row(Relation heap, Page page, const ItemPointerData *pointer, HeapTuple row)
{
	OffsetNumber offset = pointer->ip_posid;
	ItemId item = PageGetItemId(page, offset);

	if (offset > PageGetMaxOffsetNumber(page) || !ItemIdIsNormal(item))
		return false;
	row->t_data = (HeapTupleHeader) PageGetItem(page, item);
	row->t_len = ItemIdGetLength(item);
	row->t_self = *pointer;
	row->t_tableOid = RelationGetRelid(heap);
	return !HeapTupleIsHeapOnly(row);
}

/* Lists the visible rows among TIDs of the pinned block, under one lock.  kept may overlap tids. */
static int
search_block(TideFetcher *fetcher, const TideTid *tids, int count, TideTid *kept, HeapTuple rows)
{
	Relation heap = fetcher->scan->heapRelation;
	Snapshot snapshot = fetcher->scan->xs_snapshot;
	Buffer buffer = current_buffer(fetcher);
	Page page = BufferGetPage(buffer);
	int nvisible = 0;
	bool all_visible;

	tide_prefetch_rows(fetcher->scan->xs_heapfetch, tids, count);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	all_visible = sees_whole_page(snapshot, page);
	for (int i = 0; i < count; i++)
	{
		ItemPointerData pointer = tide_item_pointer(tids[i]);
		bool dead;

		Assert(TIDE_TID_BLOCK(tids[i]) == BufferGetBlockNumber(buffer));
		if ((all_visible && take_row(heap, page, &pointer, &rows[nvisible])) ||
			heap_hot_search_buffer(&pointer, heap, buffer, snapshot, &rows[nvisible], &dead, true))
			kept[nvisible++] = tids[i];
		else if (dead)
			tide_shed_note_dead(fetcher->shedder, tids[i]);
	}
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	return nvisible;
}

/*
 * Takes between 1 and TIDE_BLOCK_TIDS TIDs of one block, keeps those that lead to
 * a row that the snapshot sees, in their order, and returns how many those are.
 * Serializable transactions lock the rows as in any index scan.
 *
 * The caller holds no buffer lock.  The block stays pinned but not locked.
 */
int
tide_fetch_block(TideFetcher *fetcher, TideTid *tids, int count)
{
	int nvisible = 0;
	int done = 0;

	Assert(count > 0 && count <= TIDE_BLOCK_TIDS);
	for (; done < (fetcher->is_heap ? 1 : count); done++)
		if (fetch_one(fetcher, tids[done], &fetcher->rows[nvisible]))
			tids[nvisible++] = tids[done];
	ExecClearTuple(fetcher->slot);
	if (done == count)
		return nvisible;

	return nvisible + search_block(fetcher, tids + done, count - done, tids + nvisible,
								   fetcher->rows + nvisible);
}

IndexScanDesc
tide_fetcher_scan(const TideFetcher *fetcher)
{
	return fetcher->scan;
}

bool
tide_fetcher_reads_heap(const TideFetcher *fetcher)
{
	return fetcher->is_heap;
}

/* Does a row's visibility hang only on its xmin, which is known to have committed? */
static inline bool
is_settled(HeapTupleHeader row)
{
	return (row->t_infomask & (HEAP_XMIN_COMMITTED | HEAP_XMAX_INVALID | HEAP_MOVED)) ==
		   (HEAP_XMIN_COMMITTED | HEAP_XMAX_INVALID);
}

/*
 * Checks every row of the heap block that a TID lies in, under one lock.  The snapshot
 * is an MVCC one and the transaction is not serializable.  The caller holds no buffer
 * lock.  The block stays pinned but not locked.
 */
void
tide_fetch_whole_block(TideFetcher *fetcher, TideTid tid, TideBlockRows *rows)
{
	IndexScanDesc scan = fetcher->scan;
	ItemPointerData first = tide_item_pointer(tid);
	TransactionId seen = FrozenTransactionId; /* the xmin of a settled row that is visible */
	bool call_again = false;
	Buffer buffer;
	Page page;
	int last;

	/* This pins the block, and prunes it if that is due. */
	(void) table_index_fetch_tuple(scan->xs_heapfetch, &first, scan->xs_snapshot, fetcher->slot,
								   &call_again, NULL);
	ExecClearTuple(fetcher->slot);
	buffer = current_buffer(fetcher);
	page = BufferGetPage(buffer);

	memset(rows, 0, sizeof(TideBlockRows));
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	last = Min(PageGetMaxOffsetNumber(page), TIDE_BLOCK_TIDS);
	for (int offset = FirstOffsetNumber; offset <= last; offset++)
		__builtin_prefetch((char *) page + PageGetItemId(page, offset)->lp_off % BLCKSZ);

	for (int offset = FirstOffsetNumber; offset <= last; offset++)
	{
		ItemPointerData pointer = tide_item_pointer(TIDE_TID(TIDE_TID_BLOCK(tid), offset));
		HeapTupleData row;
		bool dead = false;

		if ((take_row(scan->heapRelation, page, &pointer, &row) && is_settled(row.t_data) &&
			 HeapTupleHeaderGetXmin(row.t_data) == seen) ||
			heap_hot_search_buffer(&pointer, scan->heapRelation, buffer, scan->xs_snapshot, &row,
								   &dead, true))
		{
			tide_offsets_add(&rows->visible, offset);
			if (is_settled(row.t_data))
				seen = HeapTupleHeaderGetXmin(row.t_data);
		}
		else if (dead)
			tide_offsets_add(&rows->dead, offset);
	}
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
}

/*
 * Like tide_fetch_block(), for TIDs of the heap block that the scan's last fetch
 * has left pinned.  The block is share-locked once, and stays pinned.
 */
int
tide_fetch_pinned(TideFetcher *fetcher, TideTid *tids, int count)
{
	Assert(fetcher->is_heap && count <= TIDE_BLOCK_TIDS);
	return search_block(fetcher, tids, count, tids, fetcher->rows);
}

/*
 * Puts a row that tide_fetch_pinned() has just kept, numbered from 0, in a slot
 * of the heap's kind.  The slot takes its own pin.  No lock is needed, as rows
 * are not moved on a page that somebody else has pinned.
 */
void
tide_store_fetched_row(TideFetcher *fetcher, int number, TupleTableSlot *slot)
{
	ExecStoreBufferHeapTuple(&fetcher->rows[number], slot, current_buffer(fetcher));
}

/*
 * One of the rows that tide_fetch_block() has just kept, numbered from 0.  The
 * pin keeps it in place.  The slot is valid until the fetcher is next used.
 */
TupleTableSlot *
tide_fetched_row(TideFetcher *fetcher, int number)
{
	HeapTuple row = &fetcher->rows[number];

	if (fetcher->is_heap)
		return ExecStoreBufferHeapTuple(row, fetcher->slot, current_buffer(fetcher));

	if (!fetch_one(fetcher,
				   TIDE_TID(ItemPointerGetBlockNumber(&row->t_self),
							ItemPointerGetOffsetNumber(&row->t_self)),
				   row))
		elog(ERROR, "a visible row of table \"%s\" has vanished",
			 RelationGetRelationName(fetcher->scan->heapRelation));
	return fetcher->slot;
}
