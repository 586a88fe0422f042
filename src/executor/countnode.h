/*
 * countnode.h
 *	  The TideCount node, as the planner hands it to the executor.
 */
#ifndef TIDE_COUNTNODE_H
#define TIDE_COUNTNODE_H

#include "nodes/extensible.h"

/* The fields of custom_private, all integers; the last three repeat for each qual. */
enum
{
	TIDE_COUNT_INDEX,
	TIDE_COUNT_OUTPUTS,
	TIDE_COUNT_QUALS,
	TIDE_COUNT_COLUMN = 0,
	TIDE_COUNT_STRATEGY,
	TIDE_COUNT_SUBTYPE,
	TIDE_COUNT_QUAL_FIELDS
};

extern const CustomScanMethods tide_count_scan_methods;

#endif /* TIDE_COUNTNODE_H */
