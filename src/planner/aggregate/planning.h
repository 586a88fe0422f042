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
	List *aggregates;	/* Aggrefs */
	List *groups;		/* expressions of the table */
	List *join_clauses; /* RestrictInfos */
	bool is_grouped;
	bool is_left_join;
	double scans; /* the other side's rows, or 1 */

	/* If set, it stands in for tide_agg_add_measure(). */
	bool (*add_measure)(TideAggChoice *choice, Aggref *aggregate);
} TideAggQuery;

/* A way to get that from one index */
struct TideAggChoice
{
	TideDeriver d;
	TideAggPlan plan;
	List *quals;	/* a TideQual for each of the plan's conditions */
	List *rechecks; /* clauses that decide on empty ranges */
	List *filters;	/* the clauses of each pass after the first */
	List *limits;
	List *indexes; /* OIDs */

	Expr *bucket;
	int bucket_position; /* among the groups */
	double bucket_width; /* about how many coordinates share one */
	const char *zone;

	Cost cost;		/* of all scans */
	double matches; /* that one scan finds */
	double rows;	/* that one scan returns */
};

#endif /* TIDE_PLANNER_AGGREGATE_PLANNING_H */
