/*
 * sample.h
 *	  Estimating a query from the index's own summaries.
 */
#ifndef TIDE_PLANNER_ESTIMATE_SAMPLE_H
#define TIDE_PLANNER_ESTIMATE_SAMPLE_H

#include "planner/estimate/expected.h"
#include "planner/estimate/window.h"

extern bool tide_is_measurable(PlannerInfo *root, const IndexOptInfo *index);
extern bool tide_sample(const IndexOptInfo *info, const ScanKeyData *keys, int nkeys,
						const TideWindow *window, TideEstimate *estimate);
extern double tide_sample_disorder(PlannerInfo *root, const IndexOptInfo *info);

#endif /* TIDE_PLANNER_ESTIMATE_SAMPLE_H */
