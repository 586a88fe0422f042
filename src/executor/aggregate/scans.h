/*
 * scans.h
 *	  The index scans of a node that aggregates.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_SCANS_H
#define TIDE_EXECUTOR_AGGREGATE_SCANS_H

#include "nodes/execnodes.h"
#include "port/atomics.h"

#include "access/feed.h"
#include "condition/scankeys.h"
#include "column/pair.h"
#include "executor/aggregate/plan.h"

struct ExplainState;

typedef struct TideTable
{
	Relation heap;
	Relation index;
	IndexScanDesc scan; /* NULL until it is needed */
} TideTable;

/* The distinct values of an array of keys */
typedef struct TideElements
{
	Datum *values;
	int count;
} TideElements;

/* A part of one table's index, which runs up to the next share of the same table */
typedef struct TideShare
{
	int table;
	TidePosition low;
} TideShare;

/* In shared memory: what the processes of a parallel node take in turn */
typedef struct TideShares
{
	pg_atomic_uint32 next;
	uint32 count;
	TideShare shares[FLEXIBLE_ARRAY_MEMBER];
} TideShares;

typedef struct TideSource
{
	const TideAggPlan *plan;
	CustomScanState *node;
	TideColumns columns;

	int ntables;
	TideTable *tables;
	TideTable *current; /* that of the row in hand */

	List *conditions;
	ExprState **arguments;	/* NULL for a NULL test */
	ScanKeyData *keys;		/* for each condition; the argument of an array's is the array */
	TideElements *elements; /* for each condition on an array */
	ScanKeyData *chosen;	/* those of the scan in hand */

	TideShares *shares; /* NULL unless the node runs in parallel */
	uint32 share;		/* the one in hand */
} TideSource;

extern void tide_source_begin(TideSource *source, CustomScanState *node, TideAggPlan *plan,
							  bool opens);
extern void tide_source_rest(TideSource *source);
extern void tide_source_end(TideSource *source);
extern void tide_source_evaluate(TideSource *source, ExprContext *context);
extern int64 tide_source_feed(TideSource *source, int pass, const ScanKeyData *instead,
							  TideSink *sink);
extern Size tide_source_shared_size(const TideSource *source);
extern void tide_source_share_out(TideSource *source, TideShares *shares);
extern void tide_source_share_again(TideSource *source, TideShares *shares);
extern bool tide_source_next_share(TideSource *source);
extern TupleTableSlot *tide_source_project(TideSource *source);
extern void tide_source_explain(const TideSource *source, List *ancestors, struct ExplainState *es);

#endif /* TIDE_EXECUTOR_AGGREGATE_SCANS_H */
