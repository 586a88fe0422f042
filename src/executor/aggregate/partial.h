/*
 * partial.h
 *	  Totals as the partial states of the server's own aggregates, or as their results.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_PARTIAL_H
#define TIDE_EXECUTOR_AGGREGATE_PARTIAL_H

#include "executor/aggregate/totals.h"

extern Datum tide_partial_state(TideMeter *meter, const TideTotal *total, bool *isnull);
extern Datum tide_final_value(TideMeter *meter, const TideTotal *total, bool *isnull);

#endif /* TIDE_EXECUTOR_AGGREGATE_PARTIAL_H */
