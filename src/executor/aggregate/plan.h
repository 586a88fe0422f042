/*
 * plan.h
 *	  The node that aggregates from an index, as the planner hands it to the executor.
 *
 * The node stands in for the scan of one table and the first half of an aggregate:
 * it returns the server's own partial states, for an ordinary node to combine.  In a
 * join it has the other side as its child, and returns rows for each of those.
 * EXPLAIN calls it TideCount if it only counts a table, and else TideAggregate.
 *
 * Its scan tuple has the measures, the child's columns, the groups that are none of
 * those, and last the table's columns that EXPLAIN names.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_PLAN_H
#define TIDE_EXECUTOR_AGGREGATE_PLAN_H

#include "executor/formula/program.h"

#define TIDE_MAX_MEASURES 64
#define TIDE_MAX_CONDITIONS 64
#define TIDE_MAX_FILTERS 64
#define TIDE_MAX_GROUPS 32

typedef enum TideFunction
{
	TIDE_COUNT,
	TIDE_COUNT_DISTINCT,
	TIDE_LEAST,
	TIDE_GREATEST,
	TIDE_SUM,
	TIDE_AVERAGE
} TideFunction;

/* One aggregate of the query */
typedef struct TideMeasure
{
	uint8 function; /* a TideFunction */
	uint8 pass; /* a FILTER that the index answers has a scan of its own; 0 is that of all rows */
	bool needs_row; /* its FILTER fails where a left join finds no row */
	Oid transition; /* the aggregate's own function, for a least or a greatest */
	Oid collation;
} TideMeasure;

typedef struct TideKeyPlan
{
	Oid subtype;
	int16 column; /* from 1 */
	int16 strategy;
	uint8 pass;	 /* 0 if it holds in all */
	bool varies; /* with the child's row */
} TideKeyPlan;

typedef struct TideAggPlan
{
	int nmeasures;
	int npasses;
	int nconditions;
	int ninputs;
	int nouter;
	double outer_rows;
	uint64 rechecks; /* a bit for each filter that only empty ranges need */

	bool is_grouped; /* no row is returned for no match, unless the next is set */
	bool is_left_join;
	bool is_dense;	   /* several rows of most heap blocks are expected to match */
	bool has_distinct; /* so the groups are of all the child's rows together */

	int16 group_places[TIDE_MAX_GROUPS]; /* in the scan tuple */
	TideInput inputs[TIDE_MAX_INPUTS];
	TideMeasure measures[TIDE_MAX_MEASURES];
	TideKeyPlan conditions[TIDE_MAX_CONDITIONS];
} TideAggPlan;

/* The fields of custom_private */
enum
{
	TIDE_AGG_PLAN,	 /* a bytea constant that holds the TideAggPlan */
	TIDE_AGG_INDEXES /* one for each partition that the node reads */
};

/* The fields of custom_exprs, each a list */
enum
{
	TIDE_AGG_CONDITIONS,
	TIDE_AGG_SHOWN, /* the filters as the query has them, for EXPLAIN */

	/* These have inputs in place of the table's columns. */
	TIDE_AGG_FILTERS,
	TIDE_AGG_GROUPS,
	TIDE_AGG_OPERANDS,		 /* of each measure; NULL for count(*) */
	TIDE_AGG_MEASURE_FILTERS /* likewise; NULL if there is none but for its pass */
};

#endif /* TIDE_EXECUTOR_AGGREGATE_PLAN_H */
