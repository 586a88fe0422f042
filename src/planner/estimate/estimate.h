/*
 * estimate.h
 *	  How many rows and pages a scan will touch.
 */
#ifndef TIDE_PLANNER_ESTIMATE_ESTIMATE_H
#define TIDE_PLANNER_ESTIMATE_ESTIMATE_H

#include "planner/estimate/expected.h"

extern TideEstimate tide_estimate(PlannerInfo *root, IndexOptInfo *index, List *quals);

#endif /* TIDE_PLANNER_ESTIMATE_ESTIMATE_H */
