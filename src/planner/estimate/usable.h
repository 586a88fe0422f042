/*
 * usable.h
 *	  Which of a table's indexes are ours, and worth planning for.
 */
#ifndef TIDE_PLANNER_ESTIMATE_USABLE_H
#define TIDE_PLANNER_ESTIMATE_USABLE_H

#include "nodes/pathnodes.h"

extern bool tide_is_our_index(const IndexOptInfo *index);
extern bool tide_index_is_usable(PlannerInfo *root, const IndexOptInfo *index);

#endif /* TIDE_PLANNER_ESTIMATE_USABLE_H */
