/*
 * ordered_scan.h
 *	  Scans that return their rows in order.
 */
#ifndef TIDE_ACCESS_ORDERED_SCAN_H
#define TIDE_ACCESS_ORDERED_SCAN_H

#include "access/genam.h"

#include "core/entry.h"

typedef struct TideOrderedScan TideOrderedScan;

extern TideOrderedScan *tide_order_start(IndexScanDesc scan);
extern bool tide_order_next(TideOrderedScan *ordered, TideEntry *entry);
extern void tide_order_end(TideOrderedScan *ordered);

#endif /* TIDE_ACCESS_ORDERED_SCAN_H */
