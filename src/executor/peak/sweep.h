/*
 * sweep.h
 *	  The greatest number of ranges that share a point.
 */
#ifndef TIDE_EXECUTOR_PEAK_SWEEP_H
#define TIDE_EXECUTOR_PEAK_SWEEP_H

#include "column/pair.h"
#include "executor/peak/events.h"

extern void tide_peak_add_pair(TideEvents *events, const TidePair *pair);
extern void tide_peak_add_range(TideEvents *events, const TideRange *range);
extern int64 tide_peak_of(const TideEvents *events);

#endif /* TIDE_EXECUTOR_PEAK_SWEEP_H */
