/*
 * planning.h
 *	  What the parts of the planning of aggregates share.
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

/* conditions.c */
extern Node *tide_agg_argument(const TideQual *qual);
extern bool tide_agg_add_restrictions(TideAggChoice *choice, List *infos);
extern List *tide_agg_filter_clauses(Expr *filter);
extern int tide_agg_add_filter(TideAggChoice *choice, List *clauses);
extern bool tide_agg_can_evaluate(const TideAggChoice *choice, Node *node);

/* measure.c */
extern bool tide_agg_match_bound(TideAggChoice *choice, Node *node, TideMeasure *measure);
extern int tide_agg_match_key(const TideAggChoice *choice, Node *node);
extern bool tide_agg_add_measure(TideAggChoice *choice, Aggref *aggregate);

/* grouping.c */
extern bool tide_agg_add_groups(TideAggChoice *choice, List *groups);
extern double tide_agg_count_groups(const TideAggChoice *choice, List *groups, double rows);

/* choice.c */
extern TideAggChoice *tide_agg_choose(PlannerInfo *root, RelOptInfo *rel,
									  const TideAggQuery *query);
extern TideAggQuery tide_agg_child_query(PlannerInfo *root, const TideAggQuery *query,
										 AppendRelInfo *link);
extern bool tide_agg_only_counts(const TideAggChoice *choice);
extern CustomPath *tide_agg_path(const TideAggChoice *choice, const TideAggQuery *query,
								 PathTarget *target, Path *outer, List *having);

/* join.c */
extern TideAggChoice *tide_agg_choose_all(PlannerInfo *root, RelOptInfo *rel,
										  const TideAggQuery *query);
extern Path *tide_agg_join_path(PlannerInfo *root, RelOptInfo *join, const TideAggQuery *query,
								PathTarget *target);

#endif /* TIDE_PLANNER_AGGREGATE_PLANNING_H */
