/*
 * check.c
 *	  Checking index entries against the table.
 *
 * An entry does not say whether its row is visible, or even still there.  Scans
 * find that out here: from the visibility map, which spares them the table's
 * pages, or else from the row itself.  The TIDs that they read are checked here
 * too, before the table is trusted with them.
 *
 * This leans on the map's layout and on the heap's xs_cbuf; docs/internals.md
 * lists the tests that pin them.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/visibilitymap.h"
#include "utils/snapmgr.h"

#include "heap/check.h"
#include "storage/index.h"

/* The layout of the visibility map, which pg_upgrade has kept since 9.6 */
#define MAP_BLOCKS_PER_BYTE (BITS_PER_BYTE / BITS_PER_HEAPBLOCK)
#define MAP_BLOCKS_PER_PAGE ((BLCKSZ - MAXALIGN(SizeOfPageHeaderData)) * MAP_BLOCKS_PER_BYTE)
#define MAP_BLOCKS_PER_WORD (sizeof(uint64) * MAP_BLOCKS_PER_BYTE)
#define MAP_ALL_VISIBLE UINT64CONST(0x5555555555555555)

/* Reading the bits of so many blocks costs about as much as going to another page of the map. */
#define BLOCKS_PER_MATCH 2048

static pg_noinline void
check_against_table(Relation index, BlockNumber greatest, bool odd_offset)
{
	Relation heap = table_open(index->rd_index->indrelid, NoLock);
	bool is_heap = heap->rd_tableam == GetHeapamTableAmRoutine();
	BlockNumber nblocks = is_heap ? RelationGetNumberOfBlocks(heap) : InvalidBlockNumber;

	table_close(heap, NoLock);
	if (is_heap && (greatest >= nblocks || odd_offset))
		tide_corrupted(index, InvalidBlockNumber, "An entry points outside the table.");
	tide_cache(index)->heap_nblocks = nblocks;
}

/*
 * Refuses TIDs that only damage could have made; the table would fail on them
 * with errors of its own, or even grow.  The table's size is remembered, and
 * asked for again only when a TID lies beyond it.  That opens the table, so the
 * caller holds a lock on it already, and no buffer lock.
 */
void
tide_check_tids(Relation index, const TideTid *tids, int count)
{
	TideTid greatest = 0;
	bool odd_offset = false;

	for (int i = 0; i < count; i++)
	{
		greatest = Max(greatest, tids[i]);
		odd_offset |= (uint16) (TIDE_TID_OFFSET(tids[i]) - 1) >= MaxHeapTuplesPerPage;
	}
	if (count > 0 && (odd_offset || TIDE_TID_BLOCK(greatest) >= tide_cache(index)->heap_nblocks))
		check_against_table(index, TIDE_TID_BLOCK(greatest), odd_offset);
}

/*
 * Are all the heap blocks from first to last all-visible?  *map, at first
 * InvalidBuffer, keeps a page of the visibility map pinned for the next call; the
 * caller releases it.  That page is read unlocked, as in an index-only scan, but
 * a word at a time, for which the server has no function.
 *
 * The answer speaks for entries only while their index page is locked.  Once it
 * is not, VACUUM can remove a dead entry and then set its block's bit.
 */
bool
tide_all_visible(Relation heap, BlockNumber first, BlockNumber last, Buffer *map)
{
	for (uint64 block = first; block <= last;)
	{
		uint64 stop =
			Min((uint64) last + 1, (block / MAP_BLOCKS_PER_PAGE + 1) * MAP_BLOCKS_PER_PAGE);
		const uint8 *bits;

		if (!VM_ALL_VISIBLE(heap, block, map))
			return false;
		bits = (uint8 *) PageGetContents(BufferGetPage(*map));

		for (block++; block < stop;)
		{
			const uint8 *byte = bits + block % MAP_BLOCKS_PER_PAGE / MAP_BLOCKS_PER_BYTE;

			if (block % MAP_BLOCKS_PER_WORD == 0 && block + MAP_BLOCKS_PER_WORD <= stop)
			{
				if ((*(const uint64 *) byte & MAP_ALL_VISIBLE) != MAP_ALL_VISIBLE)
					return false;
				block += MAP_BLOCKS_PER_WORD;
			}
			else if (*byte >> (block % MAP_BLOCKS_PER_BYTE * BITS_PER_HEAPBLOCK) &
					 VISIBILITYMAP_ALL_VISIBLE)
				block++;
			else
				return false;
		}
	}
	return first <= last;
}

/*
 * Like tide_all_visible(), for the blocks that some matches lie between.  If
 * those are so far apart that it is cheaper to ask about each match, the answer
 * is no.
 */
bool
tide_range_visible(Relation heap, BlockNumber first, BlockNumber last, uint64 matches, Buffer *map)
{
	return (last - first) / BLOCKS_PER_MATCH < matches && tide_all_visible(heap, first, last, map);
}

/*
 * Asks the processor for the rows of the leading TIDs that lie in the block
 * that the fetch has pinned, and returns how many those are.  No lock is
 * needed, as nothing but timing depends on what is read.
 */
int
tide_prefetch_rows(IndexFetchTableData *fetch, const TideTid *tids, int count)
{
	Buffer buffer;
	BlockNumber block;
	Page page;
	int done = 0;

	if (fetch == NULL || fetch->rel->rd_tableam != GetHeapamTableAmRoutine())
		return count;
	buffer = ((IndexFetchHeapData *) fetch)->xs_cbuf;
	if (!BufferIsValid(buffer))
		return 0;
	block = BufferGetBlockNumber(buffer);
	page = BufferGetPage(buffer);

	for (; done < count && TIDE_TID_BLOCK(tids[done]) == block; done++)
		__builtin_prefetch((char *) page +
						   PageGetItemId(page, TIDE_TID_OFFSET(tids[done]))->lp_off % BLCKSZ);
	return done;
}

/*
 * Puts the first version of a row that the snapshot sees in the slot, or returns
 * false.  The caller holds no buffer lock.  The fetch and the slot keep the row's
 * block pinned.
 */
bool
tide_fetch(IndexFetchTableData *fetch, TideTid tid, Snapshot snapshot, TupleTableSlot *slot)
{
	ItemPointerData pointer = tide_item_pointer(tid);
	bool call_again = false;

	return table_index_fetch_tuple(fetch, &pointer, snapshot, slot, &call_again, NULL);
}

/*
 * Is every version that a TID of a heap leads to dead to all transactions on this
 * server?  The caller holds no buffer lock.  *buffer, at first InvalidBuffer,
 * keeps the block pinned for the next call; the caller releases it.
 */
bool
tide_row_is_dead(Relation heap, TideTid tid, Buffer *buffer)
{
	ItemPointerData pointer = tide_item_pointer(tid);
	SnapshotData snapshot;
	HeapTupleData row;
	bool found;

	InitNonVacuumableSnapshot(snapshot, GlobalVisTestFor(heap));
	*buffer = ReleaseAndReadBuffer(*buffer, heap, TIDE_TID_BLOCK(tid));
	LockBuffer(*buffer, BUFFER_LOCK_SHARE);
	found = heap_hot_search_buffer(&pointer, heap, *buffer, &snapshot, &row, NULL, true);
	LockBuffer(*buffer, BUFFER_LOCK_UNLOCK);
	return !found;
}
