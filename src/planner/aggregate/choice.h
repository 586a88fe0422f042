/*
 * choice.h
 *	  Choosing the index from which to aggregate one table.
 */
#ifndef TIDE_PLANNER_AGGREGATE_CHOICE_H
#define TIDE_PLANNER_AGGREGATE_CHOICE_H

#include "planner/aggregate/planning.h"

extern bool tide_enable_count;

extern bool tide_agg_may_plan(const PlannerInfo *root, RelOptInfo *input);
extern TideAggChoice *tide_agg_choose(PlannerInfo *root, RelOptInfo *rel,
									  const TideAggQuery *query);
extern TideAggQuery tide_agg_child_query(PlannerInfo *root, const TideAggQuery *query,
										 AppendRelInfo *link);
extern void tide_agg_keep_groups(PlannerInfo *root, TideAggQuery *query, Relids tables);
extern bool tide_agg_only_counts(const TideAggChoice *choice);

#endif /* TIDE_PLANNER_AGGREGATE_CHOICE_H */
