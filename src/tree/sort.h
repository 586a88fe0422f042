/*
 * sort.h
 *	  Sorting more entries than fit in memory.
 */
#ifndef TIDE_SORT_H
#define TIDE_SORT_H

#include "executor/tuptable.h"
#include "utils/tuplesort.h"

#include "core/entry.h"

typedef enum TideOrder
{
	TIDE_BY_POSITION,
	TIDE_BY_TID
} TideOrder;

typedef struct TideSort
{
	Tuplesortstate *state;
	TupleTableSlot *in;
	TupleTableSlot *out;
	int nkeys;
} TideSort;

extern void tide_sort_begin(TideSort *sort, int nkeys, TideOrder order, int memory_kb,
							SortCoordinate coordinate);
extern void tide_sort_put(TideSort *sort, const TideEntry *entry);
extern void tide_sort_perform(TideSort *sort);
extern bool tide_sort_get(TideSort *sort, TideEntry *entry);
extern void tide_sort_end(TideSort *sort);

#endif /* TIDE_SORT_H */
