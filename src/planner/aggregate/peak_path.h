/*
 * peak_path.h
 *	  Planning tide_peak of one table, or of all its partitions, as a TidePeak node.
 */
#ifndef TIDE_PLANNER_AGGREGATE_PEAK_PATH_H
#define TIDE_PLANNER_AGGREGATE_PEAK_PATH_H

#include "nodes/pathnodes.h"

extern bool tide_add_peak_path(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
							   GroupPathExtraData *extra);

#endif /* TIDE_PLANNER_AGGREGATE_PEAK_PATH_H */
