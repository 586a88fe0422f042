/*
 * overlaps.h
 *	  Counting the rows that overlap each of many windows.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_OVERLAPS_H
#define TIDE_EXECUTOR_AGGREGATE_OVERLAPS_H

#include "executor/aggregate/scans.h"

typedef struct TideTally TideTally;

extern TideTally *tide_tally_create(TideSource *source);
extern bool tide_tally_count(TideTally *tally, const TideSink *probing, int64 *count);
extern void tide_tally_forget(TideTally *tally);

#endif /* TIDE_EXECUTOR_AGGREGATE_OVERLAPS_H */
