/*
 * scan_path.h
 *	  Index paths for derived conditions.
 */
#ifndef TIDE_PLANNER_SCAN_PATH_H
#define TIDE_PLANNER_SCAN_PATH_H

#include "nodes/pathnodes.h"

extern void tide_add_derived_paths(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte);
extern void tide_hide_unused_columns(RelOptInfo *rel);

#endif /* TIDE_PLANNER_SCAN_PATH_H */
