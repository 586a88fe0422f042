/*
 * measure.h
 *	  Recognising the aggregates that an index's entries answer.
 */
#ifndef TIDE_PLANNER_AGGREGATE_MEASURE_H
#define TIDE_PLANNER_AGGREGATE_MEASURE_H

#include "planner/aggregate/planning.h"

extern bool tide_agg_knows(const TideAggQuery *query, const Aggref *aggregate);
extern bool tide_agg_add_measure(TideAggChoice *choice, Aggref *aggregate);

#endif /* TIDE_PLANNER_AGGREGATE_MEASURE_H */
