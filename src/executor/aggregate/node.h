/*
 * node.h
 *	  Running the node that aggregates from an index; plan.h describes it.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_NODE_H
#define TIDE_EXECUTOR_AGGREGATE_NODE_H

#include "nodes/execnodes.h"
#include "nodes/extensible.h"

extern const CustomScanMethods tide_count_scan_methods;
extern const CustomScanMethods tide_aggregate_scan_methods;

extern const bool *tide_offer_results(PlanState *state);

#endif /* TIDE_EXECUTOR_AGGREGATE_NODE_H */
