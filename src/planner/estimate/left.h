/*
 * left.h
 *	  Estimating how often an index has left a carried value in the table.
 */
#ifndef TIDE_PLANNER_ESTIMATE_LEFT_H
#define TIDE_PLANNER_ESTIMATE_LEFT_H

#include "nodes/pathnodes.h"

extern double tide_left_share(PlannerInfo *root, const IndexOptInfo *info, Node *exprs);

#endif /* TIDE_PLANNER_ESTIMATE_LEFT_H */
