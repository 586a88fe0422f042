/*
 * scans.h
 *	  The index scans of a node that aggregates.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_SCANS_H
#define TIDE_EXECUTOR_AGGREGATE_SCANS_H

#include "nodes/execnodes.h"

#include "access/feed.h"
#include "condition/scankeys.h"
#include "column/pair.h"
#include "executor/aggregate/plan.h"

struct ExplainState;

typedef struct TideTable
{
	Relation heap;
	Relation index;

	/* Each is set when it is first needed */
	IndexScanDesc scan;
	AttrNumber argument; /* the first of the index's constructor */
} TideTable;

/* The distinct values of an array of keys */
typedef struct TideElements
{
	Datum *values;
	int count;
} TideElements;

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

	ExprState *recheck; /* may be NULL */
	ExprContext *rechecking;
} TideSource;

extern void tide_source_begin(TideSource *source, CustomScanState *node, TideAggPlan *plan,
							  bool opens);
extern void tide_source_rest(TideSource *source);
extern void tide_source_end(TideSource *source);
extern void tide_source_evaluate(TideSource *source, ExprContext *context);
extern int64 tide_source_feed(TideSource *source, int pass, bool only_fixed, TideSink *sink);
extern bool tide_source_recheck(TideSource *source, TupleTableSlot *row);
extern bool tide_source_hidden(TideSource *source, TupleTableSlot *row, TidePair *arguments);
extern TupleTableSlot *tide_source_project(TideSource *source);
extern void tide_source_explain(const TideSource *source, List *ancestors, struct ExplainState *es);

#endif /* TIDE_EXECUTOR_AGGREGATE_SCANS_H */
