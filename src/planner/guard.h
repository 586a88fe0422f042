/*
 * guard.h
 *	  Keeping a scan from computing what the query, or the index, guards against.
 */
#ifndef TIDE_PLANNER_GUARD_H
#define TIDE_PLANNER_GUARD_H

#include "nodes/pathnodes.h"

extern void tide_guard_paths(PlannerInfo *root, RelOptInfo *rel);

#endif /* TIDE_PLANNER_GUARD_H */
