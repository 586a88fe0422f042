/*
 * node_path.h
 *	  Making the path and the plan of a node that aggregates.
 */
#ifndef TIDE_PLANNER_AGGREGATE_NODE_PATH_H
#define TIDE_PLANNER_AGGREGATE_NODE_PATH_H

#include "planner/aggregate/planning.h"

extern Plan *tide_agg_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist,
						   List *clauses, List *children);
extern CustomPath *tide_agg_path(const TideAggChoice *choice, const TideAggQuery *query,
								 PathTarget *target, Path *outer, List *having);
extern Path *tide_results_path(PlannerInfo *root, Path *finished, List *names, List *having);

#endif /* TIDE_PLANNER_AGGREGATE_NODE_PATH_H */
