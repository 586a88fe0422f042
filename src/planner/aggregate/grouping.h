/*
 * grouping.h
 *	  Restating what is grouped by, and counting the groups.
 */
#ifndef TIDE_PLANNER_AGGREGATE_GROUPING_H
#define TIDE_PLANNER_AGGREGATE_GROUPING_H

#include "planner/aggregate/planning.h"

extern bool tide_agg_add_groups(TideAggChoice *choice, List *groups);
extern double tide_agg_count_groups(const TideAggChoice *choice, double rows);

#endif /* TIDE_PLANNER_AGGREGATE_GROUPING_H */
