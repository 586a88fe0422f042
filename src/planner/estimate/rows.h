/*
 * rows.h
 *	  Correcting the planner's row counts from the index's estimates.
 */
#ifndef TIDE_PLANNER_ESTIMATE_ROWS_H
#define TIDE_PLANNER_ESTIMATE_ROWS_H

#include "nodes/pathnodes.h"

extern IndexPath *tide_index_path(Path *path);
extern void tide_refine_rows(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte);

#endif /* TIDE_PLANNER_ESTIMATE_ROWS_H */
