/*
 * fetch.h
 *	  Looking up the rows of a heap block together.
 */
#ifndef TIDE_HEAP_FETCH_H
#define TIDE_HEAP_FETCH_H

#include "access/genam.h"
#include "access/htup_details.h"
#include "executor/tuptable.h"

#include "heap/shed.h"

/* The most TIDs that are looked up at once; a heap block has no more. */
#define TIDE_BLOCK_TIDS ((int) MaxHeapTuplesPerPage)

/* A set of the line pointers of one heap block */
typedef struct TideOffsetSet
{
	uint64 words[TIDE_BLOCK_TIDS / 64 + 1];
} TideOffsetSet;

/* A heap block's rows, by the offsets that indexes have for them */
typedef struct TideBlockRows
{
	TideOffsetSet visible;
	TideOffsetSet dead; /* to every transaction */
} TideBlockRows;

typedef struct TideFetcher TideFetcher;

static inline void
tide_offsets_add(TideOffsetSet *set, OffsetNumber offset)
{
	set->words[offset / 64] |= UINT64CONST(1) << offset % 64;
}

/* How many of some TIDs, from the first, can be looked up together. */
static inline int
tide_block_run(const TideTid *tids, int count)
{
	int n = 1;

	while (n < Min(count, TIDE_BLOCK_TIDS) && TIDE_TID_BLOCK(tids[n]) == TIDE_TID_BLOCK(tids[0]))
		n++;
	return n;
}

extern TideFetcher *tide_fetcher_create(IndexScanDesc scan, TideShedder *shedder);
extern int tide_fetch_block(TideFetcher *fetcher, TideTid *tids, int count);
extern IndexScanDesc tide_fetcher_scan(const TideFetcher *fetcher);
extern bool tide_fetcher_reads_heap(const TideFetcher *fetcher);
extern void tide_fetch_whole_block(TideFetcher *fetcher, TideTid tid, TideBlockRows *rows);
extern int tide_fetch_pinned(TideFetcher *fetcher, TideTid *tids, int count);
extern void tide_store_fetched_row(TideFetcher *fetcher, int number, TupleTableSlot *slot);
extern TupleTableSlot *tide_fetched_row(TideFetcher *fetcher, int number);
extern void tide_fetcher_release(TideFetcher *fetcher);
extern void tide_fetcher_free(TideFetcher *fetcher);

#endif /* TIDE_HEAP_FETCH_H */
