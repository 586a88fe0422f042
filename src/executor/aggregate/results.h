/*
 * results.h
 *	  The node TideResults, which presents the sums of partial counts as counts of distinct values.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_RESULTS_H
#define TIDE_EXECUTOR_AGGREGATE_RESULTS_H

#include "nodes/extensible.h"

extern const CustomScanMethods tide_results_scan_methods;

#endif /* TIDE_EXECUTOR_AGGREGATE_RESULTS_H */
