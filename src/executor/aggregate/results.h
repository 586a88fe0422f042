/*
 * results.h
 *	  The node TideResults, which stands above the combining of one node's partial states.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_RESULTS_H
#define TIDE_EXECUTOR_AGGREGATE_RESULTS_H

#include "nodes/extensible.h"

extern const CustomScanMethods tide_results_scan_methods;

#endif /* TIDE_EXECUTOR_AGGREGATE_RESULTS_H */
