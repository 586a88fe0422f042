/*
 * plan.h
 *	  The node that aggregates from an index, as the planner hands it to the executor.
 *
 * The node stands in for the scan of one table and the first half of an aggregate:
 * it returns the server's own partial states, for an ordinary node to combine.  In a
 * join it has the other side as its child, and returns one row for each of those.
 * EXPLAIN calls it TideCount if it only counts a table, and else TideAggregate.
 *
 * Its scan tuple has the measures, the grouped keys, the bucket, the child's
 * columns, and last the table's columns that the conditions name.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_PLAN_H
#define TIDE_EXECUTOR_AGGREGATE_PLAN_H

#include "nodes/extensible.h"

#include "core/entry.h"

#define TIDE_MAX_MEASURES 32
#define TIDE_MAX_CONDITIONS 64

typedef enum TideFunction
{
	TIDE_COUNT,
	TIDE_LEAST,
	TIDE_GREATEST,
	TIDE_SUM,
	TIDE_AVERAGE
} TideFunction;

/* What an aggregate is of.  The first four can only be counted. */
typedef enum TideOperand
{
	TIDE_OF_ROW,
	TIDE_OF_COLUMN, /* one that is NOT NULL, except where a left join finds no row */
	TIDE_OF_RANGE,
	TIDE_OF_KEY,
	TIDE_OF_START,
	TIDE_OF_END,
	TIDE_OF_LENGTH
} TideOperand;

/* What a value from outside the table does to a bound */
typedef enum TideLimit
{
	TIDE_AS_IS,
	TIDE_CLIPPED,  /* greatest(start, x) or least(end, x) */
	TIDE_DEFAULTED /* coalesce(bound, x) */
} TideLimit;

typedef struct TideMeasure
{
	uint8 function;	   /* a TideFunction */
	uint8 operand;	   /* a TideOperand */
	uint8 limit[2];	   /* a TideLimit for the start, and one for the end */
	uint8 key;		   /* of TIDE_OF_KEY */
	uint8 pass;		   /* each FILTER has a scan of its own; 0 is that of all rows */
	bool of_arguments; /* of a range constructor, which an empty range hides */
	bool needs_row;	   /* it is NULL where a left join finds no row, whatever its limits */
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

	int ngrouped; /* keys */
	uint8 grouped[TIDE_MAX_KEYS];
	bool groups_uuid; /* the two keys are the halves of one column */
	bool has_bucket;
	TideMeasure bucket; /* its bound */

	bool reads_arguments; /* some measure, or the bucket, is of those */
	bool is_grouped;	  /* no row is returned for no match, unless the next is set */
	bool is_left_join;
	bool is_dense; /* several rows of most heap blocks are expected to match */
	int nouter;
	double outer_rows;

	TideMeasure measures[TIDE_MAX_MEASURES];
	TideKeyPlan conditions[TIDE_MAX_CONDITIONS];
} TideAggPlan;

/* How many columns of the scan tuple tell groups apart */
static inline int
tide_group_columns(const TideAggPlan *plan)
{
	return plan->ngrouped - plan->groups_uuid + plan->has_bucket;
}

/* The fields of custom_private */
enum
{
	TIDE_AGG_PLAN,	  /* a bytea constant that holds the TideAggPlan */
	TIDE_AGG_INDEXES, /* one for each partition in a join, and else just one */
	TIDE_AGG_ZONE	  /* a String: the zone that the bucket names, or "" */
};

/* The fields of custom_exprs, each a list */
enum
{
	TIDE_AGG_CONDITIONS,
	TIDE_AGG_RECHECKS, /* clauses that decide on empty ranges */
	TIDE_AGG_LIMITS,   /* a value for each limit of each measure that has one */
	TIDE_AGG_BUCKET	   /* none or one, with a CaseTestExpr for the bound */
};

#endif /* TIDE_EXECUTOR_AGGREGATE_PLAN_H */
