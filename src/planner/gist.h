/*
 * gist.h
 *	  Taking over the scans of a GiST index that answers the same conditions.
 */
#ifndef TIDE_PLANNER_GIST_H
#define TIDE_PLANNER_GIST_H

#include "nodes/pathnodes.h"

extern void tide_take_over_gist(PlannerInfo *root, RelOptInfo *rel);

#endif /* TIDE_PLANNER_GIST_H */
