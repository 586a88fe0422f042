/*
 * shed.c
 *	  Removing the dead entries that a scan has met.
 *
 * That no snapshot on this server sees a row does not let its entry go: a
 * standby's may, and our WAL records raise no conflict there.  Pruning the row
 * does raise one, so an entry goes only if its line pointer is dead.  That is
 * checked while the leaf is locked, for otherwise VACUUM could free the TID, and
 * an equal entry take it, in between.
 *
 * Nothing is marked on the index's pages: a generic WAL record holds the bytes
 * that differ on the primary, so an unlogged hint would corrupt the standby.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "miscadmin.h"

#include "heap/check.h"
#include "heap/shed.h"
#include "maintain/remove.h"

/* A scan sheds if it met this many dead rows, and they were one in so many of its matches. */
#define LEAST_DEAD 16
#define LEAST_SHARE 8

/* What is met beyond these is left for the next scan. */
#define MAX_DEAD (1 << 18)
#define MAX_LEAVES 2048

/* A bitmap scan tries this many rows, if it has enough for that to cost little. */
#define PROBES 4
#define MORE_PROBES 32
#define PROBE_FROM 48

/* Makes room for one more element, unless the array is as long as it may get. */
static bool
make_room(const TideShedder *shedder, void **array, int count, int *capacity, int limit,
		  size_t size)
{
	if (count < *capacity)
		return true;
	if (count >= limit)
		return false;
	*capacity = Min(Max(4 * count, 4), limit);
	*array = *array ? repalloc(*array, *capacity * size) :
					  MemoryContextAlloc(shedder->context, *capacity * size);
	return true;
}

/*
 * Notes the leaf that a walk has just read, and how many of its entries are to be
 * looked up, so that tide_shed() can go back there.  This reads no page, so the
 * leaf may still be locked.
 */
void
tide_shed_note_leaf(TideShedder *shedder, const TideVisit *visit, int matches)
{
	shedder->matches += matches;
	if (matches >= TIDE_SHED_PER_LEAF &&
		make_room(shedder, (void **) &shedder->leaves, shedder->nleaves, &shedder->leaves_capacity,
				  MAX_LEAVES, sizeof(TideVisit)))
		shedder->leaves[shedder->nleaves++] = *visit;
}

/*
 * Notes that the table found a TID's rows dead to every transaction.  That is
 * only a lead, which tide_shed() checks.  The table's page may still be locked.
 */
void
tide_shed_note_dead(TideShedder *shedder, TideTid tid)
{
	if (shedder->nleaves > 0 && make_room(shedder, (void **) &shedder->dead, shedder->ndead,
										  &shedder->dead_capacity, MAX_DEAD, sizeof(TideTid)))
		shedder->dead[shedder->ndead++] = tid;
}

/* Frees the shedder's notes, without acting on them. */
void
tide_shed_free(TideShedder *shedder)
{
	if (shedder->leaves)
		pfree(shedder->leaves);
	if (shedder->dead)
		pfree(shedder->dead);
}

/* Parallel processes do not exclude each other by a tree's lock. */
static bool
may_shed(Relation heap)
{
	return !RecoveryInProgress() && !IsInParallelMode() &&
		   heap->rd_tableam == GetHeapamTableAmRoutine();
}

/* Are at least "needed" of so many TIDs, spread evenly over an array, dead? */
static bool
sample_is_dead(Relation heap, const TideTid *tids, int count, int probes, int needed)
{
	Buffer buffer = InvalidBuffer;
	Buffer map = InvalidBuffer;

	for (int i = 0; needed > 0 && needed <= probes - i; i++)
	{
		TideTid tid = tids[(int64) count * (2 * i + 1) / ((int64) 2 * probes)];

		needed -= !tide_all_visible(heap, TIDE_TID_BLOCK(tid), TIDE_TID_BLOCK(tid), &map) &&
				  tide_row_is_dead(heap, tid, &buffer);
	}

	if (BufferIsValid(buffer))
		ReleaseBuffer(buffer);
	if (BufferIsValid(map))
		ReleaseBuffer(map);
	return needed == 0;
}

/*
 * Finds the dead among TIDs in block order, for a scan that is not told of them.
 * It goes through them all only if two samples show that to be worth it.  A pass
 * that finds too few to shed would be repeated by every run of the same query.
 * The caller holds no buffer lock, and no pin is left.
 */
void
tide_shed_probe(TideShedder *shedder, Relation heap, const TideTid *tids, int count)
{
	Buffer buffer = InvalidBuffer;

	if (count < PROBE_FROM || shedder->nleaves == 0 || !may_shed(heap) ||
		!sample_is_dead(heap, tids, count, PROBES, PROBES / 2) ||
		!sample_is_dead(heap, tids, count, MORE_PROBES, MORE_PROBES / 4))
		return;

	for (int i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (tide_row_is_dead(heap, tids[i], &buffer))
			tide_shed_note_dead(shedder, tids[i]);
	}

	if (BufferIsValid(buffer))
		ReleaseBuffer(buffer);
}

/* The line pointer of a TID on a locked page, or NULL. */
static ItemId
line_pointer(Buffer buffer, TideTid tid)
{
	Page page = BufferGetPage(buffer);

	if (TIDE_TID_OFFSET(tid) < FirstOffsetNumber ||
		TIDE_TID_OFFSET(tid) > PageGetMaxOffsetNumber(page))
		return NULL;
	return PageGetItemId(page, TIDE_TID_OFFSET(tid));
}

/* Copies those TIDs of one block whose line pointers are dead, and returns their number. */
static int
copy_pruned(Buffer buffer, const TideTid *tids, int count, TideTid *out)
{
	int npruned = 0;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	for (int i = 0; i < count; i++)
	{
		ItemId item = line_pointer(buffer, tids[i]);

		if (item && ItemIdIsDead(item))
			out[npruned++] = tids[i];
	}
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	return npruned;
}

/*
 * The server prunes a page only when it is short of space, and has lost a row to
 * an UPDATE or DELETE.  Both facts are kept in unlogged hints, which we set.
 */
static void
prune(Relation heap, Buffer buffer, const TideTid *tids, int count)
{
	Page page = BufferGetPage(buffer);

	if (!ConditionalLockBufferForCleanup(buffer))
		return;
	for (int i = 0; i < count; i++)
	{
		ItemId item = line_pointer(buffer, tids[i]);
		HeapTupleHeader row =
			item && ItemIdIsNormal(item) ? (HeapTupleHeader) PageGetItem(page, item) : NULL;

		if (item && (ItemIdIsNormal(item) || ItemIdIsRedirected(item)))
			PageSetFull(page);
		if (row && HeapTupleHeaderXminInvalid(row) &&
			TransactionIdIsNormal(HeapTupleHeaderGetRawXmin(row)))
			PageSetPrunable(page, HeapTupleHeaderGetRawXmin(row));
	}
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	heap_page_prune_opt(heap, buffer);
}

/*
 * Keeps those of some TIDs in block order whose line pointers are dead, and
 * returns their number.  Unless "may_prune" is false, it tries to make them so.
 */
static int
keep_pruned(Relation heap, TideTid *tids, int count, bool may_prune)
{
	BlockNumber nblocks = RelationGetNumberOfBlocks(heap);
	TideTid pruned[MaxHeapTuplesPerPage];
	int kept = 0;

	/* VACUUM may have cut the table short since a scan met these. */
	for (int first = 0, n; first < count && TIDE_TID_BLOCK(tids[first]) < nblocks; first += n)
	{
		Buffer buffer = ReadBuffer(heap, TIDE_TID_BLOCK(tids[first]));
		int npruned;

		for (n = 1; first + n < count && n < (int) MaxHeapTuplesPerPage &&
					TIDE_TID_BLOCK(tids[first + n]) == TIDE_TID_BLOCK(tids[first]);)
			n++;
		npruned = copy_pruned(buffer, tids + first, n, pruned);
		if (npruned < n && may_prune)
		{
			prune(heap, buffer, tids + first, n);
			npruned = copy_pruned(buffer, tids + first, n, pruned);
		}
		ReleaseBuffer(buffer);

		memcpy(tids + kept, pruned, npruned * sizeof(TideTid));
		kept += npruned;
	}
	return kept;
}

static int
compare_tids(const void *a, const void *b)
{
	return (*(const TideTid *) a > *(const TideTid *) b) -
		   (*(const TideTid *) a < *(const TideTid *) b);
}

/* Keeps the entries whose TIDs are among some in order, and returns their number. */
static int
keep_listed(TideEntry *entries, int count, const TideTid *tids, int ntids)
{
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		TideTid tid = tide_entry_tid(&entries[i]);

		if (bsearch(&tid, tids, ntids, sizeof(TideTid), compare_tids))
			entries[kept++] = entries[i];
	}
	return kept;
}

/* A TideConfirm: with their leaf locked, keeps the entries whose line pointers are dead. */
static int
confirm_dead(TideEntry *entries, int count, void *heap)
{
	TideTid *tids = palloc(count * sizeof(TideTid));

	for (int i = 0; i < count; i++)
		tids[i] = tide_entry_tid(&entries[i]);
	qsort(tids, count, sizeof(TideTid), compare_tids);
	count = keep_listed(entries, count, tids, keep_pruned(heap, tids, count, false));
	pfree(tids);
	return count;
}

/* Goes back to the leaves, or to wherever their entries are now. */
static void
shed_leaves(TideShedder *shedder, TideIndex *index, TideQuery *query, Relation heap)
{
	TideEntry *entries = palloc(sizeof(TideEntry) * TIDE_LEAF_ENTRIES);
	TideWalk *walk = palloc(sizeof(TideWalk));

	tide_walk_init(walk, index);
	for (int i = 0; i < shedder->nleaves; i++)
	{
		tide_walk_repeat(walk, query, &shedder->leaves[i]);
		while (tide_walk_leaf(walk))
		{
			int count = 0;

			while (tide_walk_batch(walk))
				count += tide_batch_entries(&walk->batch, entries + count);
			count = keep_listed(entries, count, shedder->dead, shedder->ndead);
			if (count >= TIDE_SHED_PER_LEAF)
				tide_try_remove(index, &walk->visit, entries, count, confirm_dead, heap);
		}
	}
	tide_walk_free(walk);
	pfree(walk);
	pfree(entries);
}

/*
 * Removes the dead entries that a scan with the given query has noted, if that
 * pays, and forgets them.  The caller holds no tree's or buffer's lock, and best
 * no pin on the table's pages, which would keep them from being pruned.
 *
 * This writes WAL, although the statement may only read.  It needs no more than
 * the scan's own locks on the table and the index: those keep out whatever would
 * truncate or replace their files, and any reader may prune.  It does nothing
 * while the index is being verified, on a standby, or in parallel mode.
 */
void
tide_shed(TideShedder *shedder, TideIndex *index, TideQuery *query)
{
	/* A client can close a portal while a subtransaction is in the failed state. */
	if (unlikely(shedder->ndead >= LEAST_DEAD) && IsTransactionState() &&
		(shedder->ndead == MAX_DEAD || (uint64) shedder->ndead * LEAST_SHARE >= shedder->matches))
	{
		Relation heap = table_open(index->rel->rd_index->indrelid, NoLock);

		if (may_shed(heap) && tide_try_begin_shedding(index))
		{
			qsort(shedder->dead, shedder->ndead, sizeof(TideTid), compare_tids);
			shedder->ndead = keep_pruned(heap, shedder->dead, shedder->ndead, true);
			if (shedder->ndead >= TIDE_SHED_PER_LEAF)
				shed_leaves(shedder, index, query, heap);
			tide_end_shedding(index);
		}
		table_close(heap, NoLock);
	}
	shedder->nleaves = shedder->ndead = 0;
	shedder->matches = 0;
}
