/*
 * ordered_scan.h
 *	  Scans that return their rows in order.
 */
#ifndef TIDE_ACCESS_ORDERED_SCAN_H
#define TIDE_ACCESS_ORDERED_SCAN_H

#include "access/genam.h"

#include "core/rank.h"

/* What the planner asks of a scan, through tide_order() */
typedef struct TideOrderRequest
{
	TideOrdering ordering;
	bool of_argument; /* of a range constructor, which an empty range hides */
	int32 wanted;	  /* about how many rows */
} TideOrderRequest;

typedef struct TideOrderedScan TideOrderedScan;

extern char *tide_order_name(const TideOrderRequest *request);
extern bool tide_parse_order(const text *name, TideOrderRequest *request);
extern TideOrderedScan *tide_order_start(IndexScanDesc scan);
extern bool tide_order_next(TideOrderedScan *ordered, TideEntry *entry);
extern void tide_order_end(TideOrderedScan *ordered);

#endif /* TIDE_ACCESS_ORDERED_SCAN_H */
