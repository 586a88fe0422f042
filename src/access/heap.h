/*
 * heap.h
 *	  What the index asks of its table.
 */
#ifndef TIDE_HEAP_H
#define TIDE_HEAP_H

#include "access/tableam.h"

#include "core/entry.h"

static inline ItemPointerData
tide_item_pointer(TideTid tid)
{
	ItemPointerData pointer;

	ItemPointerSet(&pointer, TIDE_TID_BLOCK(tid), TIDE_TID_OFFSET(tid));
	return pointer;
}

extern void tide_check_tids(Relation index, const TideTid *tids, int count);
extern bool tide_all_visible(Relation heap, BlockNumber first, BlockNumber last, Buffer *map);
extern int tide_prefetch_rows(IndexFetchTableData *fetch, const TideTid *tids, int count);
extern bool tide_fetch(IndexFetchTableData *fetch, TideTid tid, Snapshot snapshot,
					   TupleTableSlot *slot);

#endif /* TIDE_HEAP_H */
