/*
 * peak.h
 *	  The greatest number of ranges that share a point.
 */
#ifndef TIDE_PEAK_H
#define TIDE_PEAK_H

#include "nodes/extensible.h"

#include "column/pair.h"
#include "executor/events.h"

/* peak.c */
extern void tide_peak_add_pair(TideEvents *events, const TidePair *pair);
extern void tide_peak_add_range(TideEvents *events, const TideRange *range);
extern int64 tide_peak_of(const TideEvents *events);

/* peakagg.c */
extern bool tide_is_peak(Oid aggregate);

/* peaknode.c */
extern const CustomScanMethods tide_peak_scan_methods;

#endif /* TIDE_PEAK_H */
