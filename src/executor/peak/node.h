/*
 * node.h
 *	  The node TidePeak, which finds the peaks of one table from its index.
 */
#ifndef TIDE_EXECUTOR_PEAK_NODE_H
#define TIDE_EXECUTOR_PEAK_NODE_H

#include "nodes/extensible.h"

extern const CustomScanMethods tide_peak_scan_methods;

#endif /* TIDE_EXECUTOR_PEAK_NODE_H */
