/*
 * cost.h
 *	  The costs of scans and aggregates.
 */
#ifndef TIDE_PLANNER_ESTIMATE_COST_H
#define TIDE_PLANNER_ESTIMATE_COST_H

#include "nodes/pathnodes.h"

extern void tide_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup,
							   Cost *total, Selectivity *selectivity, double *correlation,
							   double *pages);
extern Cost tide_feed_cost(PlannerInfo *root, IndexOptInfo *index, List *quals, double scans,
						   double operators, double *rows);

#endif /* TIDE_PLANNER_ESTIMATE_COST_H */
