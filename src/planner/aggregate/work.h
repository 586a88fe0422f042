/*
 * work.h
 *	  The cost of a node that aggregates, and the number of its groups.
 */
#ifndef TIDE_PLANNER_AGGREGATE_WORK_H
#define TIDE_PLANNER_AGGREGATE_WORK_H

#include "planner/aggregate/planning.h"

extern void tide_agg_estimate(TideAggChoice *choice);

#endif /* TIDE_PLANNER_AGGREGATE_WORK_H */
