/*
 * sort.h
 *	  Sorting more entries than fit in memory.
 */
#ifndef TIDE_SORT_H
#define TIDE_SORT_H

#include "executor/tuptable.h"
#include "utils/tuplesort.h"

#include "storage/run.h"

typedef enum TideOrder
{
	TIDE_BY_POSITION,
	TIDE_BY_TID
} TideOrder;

/* One process's part in a parallel sort */
typedef struct TideSortRole
{
	SortCoordinateData coordinate;
	FileSet *runs;
	int number; /* of a participant, from 0 */
} TideSortRole;

/* A sorted sequence that is being merged */
typedef struct TideSortInput
{
	TideRun *run; /* NULL for the tuplesort */
	bool ended;
	TideEntry head;
} TideSortInput;

typedef struct TideSort
{
	int nkeys;
	bool has_cargo;
	TideOrder order;
	bool is_participant; /* its result is for the leader */
	Tuplesortstate *state;
	TupleTableSlot *in;
	TupleTableSlot *out;
	TideEntry last; /* of this process's run */
	int ninputs;
	TideSortInput *inputs;
	bytea *cargo; /* of the entry in hand */
} TideSort;

extern void tide_sort_begin(TideSort *sort, TideShape shape, TideOrder order, int memory_kb,
							TideSortRole *role);
extern void tide_sort_put(TideSort *sort, const TideEntry *entry);
extern void tide_sort_perform(TideSort *sort);
extern bool tide_sort_get(TideSort *sort, TideEntry *entry);
extern void tide_sort_end(TideSort *sort);

#endif /* TIDE_SORT_H */
