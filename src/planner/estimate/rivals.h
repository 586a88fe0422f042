/*
 * rivals.h
 *	  The other indexes that would serve a query well without ours.
 */
#ifndef TIDE_PLANNER_ESTIMATE_RIVALS_H
#define TIDE_PLANNER_ESTIMATE_RIVALS_H

#include "nodes/pathnodes.h"

extern bool tide_is_outdone(PlannerInfo *root, const IndexOptInfo *ours);
extern bool tide_has_cached_rival(PlannerInfo *root, const IndexOptInfo *ours);
extern bool tide_has_rival(PlannerInfo *root, const IndexOptInfo *ours, Relids window_tables);

#endif /* TIDE_PLANNER_ESTIMATE_RIVALS_H */
