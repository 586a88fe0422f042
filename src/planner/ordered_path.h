/*
 * ordered_path.h
 *	  Index paths that return rows in the order that the query wants.
 */
#ifndef TIDE_PLANNER_ORDERED_PATH_H
#define TIDE_PLANNER_ORDERED_PATH_H

#include "nodes/pathnodes.h"

extern bool tide_enable_order;

extern void tide_add_ordered_paths(PlannerInfo *root, RelOptInfo *rel);
extern void tide_limit_ordered_joins(PlannerInfo *root, RelOptInfo *join);

#endif /* TIDE_PLANNER_ORDERED_PATH_H */
