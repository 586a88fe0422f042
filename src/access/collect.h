/*
 * collect.h
 *	  The first half of a build: scanning the table and sorting its entries.
 */
#ifndef TIDE_COLLECT_H
#define TIDE_COLLECT_H

#include "access/parallel.h"
#include "nodes/execnodes.h"

#include "core/fit.h"
#include "storage/sort.h"

/* The phases shown in pg_stat_progress_create_index; 1 is the server's "initializing". */
enum
{
	TIDE_PHASE_SCAN = 2,
	TIDE_PHASE_SORT,
	TIDE_PHASE_LOAD
};

/* What one or more processes have seen of the table */
typedef struct TideTotals
{
	double heap_rows;
	double entries;
	bool broken_hot_chain;
	TideProfile profile;
} TideTotals;

typedef struct TideCollection
{
	TideSort sort; /* ready to be read */
	TideTotals totals;
	ParallelContext *workers; /* NULL for a serial build */
	Snapshot snapshot;		  /* of a parallel build */
} TideCollection;

extern void tide_collect(TideCollection *collection, Relation heap, Relation rel, IndexInfo *info);
extern void tide_collect_end(TideCollection *collection);
extern PGDLLEXPORT void tide_collect_worker(dsm_segment *segment, shm_toc *toc);

#endif /* TIDE_COLLECT_H */
