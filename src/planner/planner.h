/*
 * planner.h
 *	  What the rest of the module, and the server, call in the planner's part.
 */
#ifndef TIDE_PLANNER_H
#define TIDE_PLANNER_H

#include "nodes/pathnodes.h"

extern bool tide_enable_count;
extern bool tide_enable_order;
extern bool tide_enable_rewrite;

/* cost.c */
extern void tide_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup,
							   Cost *total, Selectivity *selectivity, double *correlation,
							   double *pages);
extern Cost tide_feed_cost(PlannerInfo *root, IndexOptInfo *index, List *quals, double scans,
						   double operators, double *rows);

/* scan_path.c */
extern void tide_add_derived_paths(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte);
extern RestrictInfo *tide_original_of(const IndexOptInfo *index, RestrictInfo *info);

/* ordered_path.c */
extern void tide_add_ordered_paths(PlannerInfo *root, RelOptInfo *rel);
extern void tide_limit_ordered_joins(PlannerInfo *root, RelOptInfo *join);

/* gist.c */
extern void tide_take_over_gist(PlannerInfo *root, RelOptInfo *rel);

/* guard.c */
extern void tide_guard_paths(PlannerInfo *root, RelOptInfo *rel);

/* rows.c */
extern IndexPath *tide_index_path(Path *path);
extern void tide_refine_rows(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte);

/* planner/aggregate/peak_path.c */
extern void tide_add_peak_path(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
							   GroupPathExtraData *extra);

/* planner/aggregate/path.c */
extern void tide_add_aggregate_paths(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
									 GroupPathExtraData *extra);

static inline bool
tide_is_our_index(const IndexOptInfo *index)
{
	return index->amcostestimate == tide_cost_estimate;
}

/* The inputs of a BitmapAnd or BitmapOr path */
static inline List *
tide_bitmap_parts(Path *path)
{
	return IsA(path, BitmapAndPath) ? ((BitmapAndPath *) path)->bitmapquals :
									  castNode(BitmapOrPath, path)->bitmapquals;
}

#endif /* TIDE_PLANNER_H */
