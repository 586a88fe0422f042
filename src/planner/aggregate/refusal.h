/*
 * refusal.h
 *	  Telling why a query's aggregates do not come from an index.
 */
#ifndef TIDE_PLANNER_AGGREGATE_REFUSAL_H
#define TIDE_PLANNER_AGGREGATE_REFUSAL_H

#include "planner/aggregate/planning.h"

extern bool tide_agg_refuse(const TideAggQuery *query, const IndexOptInfo *index,
							const char *format, ...) pg_attribute_printf(3, 4);
extern void tide_agg_report(const TideAggQuery *query);

#endif /* TIDE_PLANNER_AGGREGATE_REFUSAL_H */
