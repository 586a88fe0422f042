/*
 * check.h
 *	  Checking index entries against the table.
 */
#ifndef TIDE_HEAP_CHECK_H
#define TIDE_HEAP_CHECK_H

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
extern bool tide_range_visible(Relation heap, BlockNumber first, BlockNumber last, uint64 matches,
							   Buffer *map);
extern bool tide_row_is_dead(Relation heap, TideTid tid, Buffer *buffer);
extern int tide_prefetch_rows(IndexFetchTableData *fetch, const TideTid *tids, int count);
extern bool tide_fetch(IndexFetchTableData *fetch, TideTid tid, Snapshot snapshot,
					   TupleTableSlot *slot);

#endif /* TIDE_HEAP_CHECK_H */
