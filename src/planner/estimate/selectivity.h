/*
 * selectivity.h
 *	  What ANALYZE knows of the lengths of ranges.
 */
#ifndef TIDE_PLANNER_ESTIMATE_SELECTIVITY_H
#define TIDE_PLANNER_ESTIMATE_SELECTIVITY_H

#include "access/htup.h"
#include "utils/lsyscache.h"

extern bool tide_length_statistics(HeapTuple statistics, int part, AttStatsSlot *slot);

#endif /* TIDE_PLANNER_ESTIMATE_SELECTIVITY_H */
