/*
 * path.h
 *	  Planning a query's aggregates from an index.
 */
#ifndef TIDE_PLANNER_AGGREGATE_PATH_H
#define TIDE_PLANNER_AGGREGATE_PATH_H

#include "nodes/pathnodes.h"

extern void tide_add_aggregate_paths(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
									 GroupPathExtraData *extra);

#endif /* TIDE_PLANNER_AGGREGATE_PATH_H */
