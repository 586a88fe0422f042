/*
 * planning.h
 *	  The types that the parts of the planning of aggregates share.
 */
#ifndef TIDE_PLANNER_AGGREGATE_PLANNING_H
#define TIDE_PLANNER_AGGREGATE_PLANNING_H

#include "executor/aggregate/plan.h"
#include "planner/match/deriver.h"

typedef struct TideAggChoice TideAggChoice;

/* What is wanted of one table */
typedef struct TideAggQuery
{
	List *aggregates;	/* Aggrefs, as they are below any outer join */
	List *groups;		/* the expressions that the node tells apart, likewise */
	List *outputs;		/* what the node's target calls the aggregates, and then the groups */
	List *join_clauses; /* RestrictInfos */
	bool is_grouped;
	bool is_left_join;
	bool has_distinct;
	double scans;	/* the other side's rows, or 1 */
	List **reasons; /* for which it has been refused; NULL if nobody asks */

	/* If set, it stands in for tide_agg_add_measure(). */
	bool (*add_measure)(TideAggChoice *choice, Aggref *aggregate);
} TideAggQuery;

/* A way to get that from one index */
struct TideAggChoice
{
	TideDeriver d;
	const TideAggQuery *query; /* only while the choice is being made */
	TideAggPlan plan;
	List *indexes;	  /* OIDs */
	List *quals;	  /* a TideQual for each of the plan's conditions */
	List *passes;	  /* the clauses of each after the first */
	List *shown;	  /* the clause of each filter */
	List *unanswered; /* the RestrictInfos of those for which there is no condition */

	/* With inputs in place of the table's columns; see the fields of custom_exprs */
	List *input_types;
	List *filters;
	List *groups;
	List *operands;
	List *measure_filters;

	Cost cost;		/* of all scans */
	Cost divisible; /* the part of that which parallel workers would share */
	double matches; /* that one scan finds */
	double rows;	/* that one scan returns */
};

#endif /* TIDE_PLANNER_AGGREGATE_PLANNING_H */
