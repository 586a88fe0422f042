/*
 * join.h
 *	  Planning a join to a table whose rows are only aggregated.
 */
#ifndef TIDE_PLANNER_AGGREGATE_JOIN_H
#define TIDE_PLANNER_AGGREGATE_JOIN_H

#include "planner/aggregate/planning.h"

extern TideAggChoice *tide_agg_choose_all(PlannerInfo *root, RelOptInfo *rel,
										  const TideAggQuery *query);
extern Path *tide_agg_join_path(PlannerInfo *root, RelOptInfo *join, const TideAggQuery *query,
								PathTarget *target);

#endif /* TIDE_PLANNER_AGGREGATE_JOIN_H */
