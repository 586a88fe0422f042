/*
 * scan.h
 *	  What our own plan nodes call in a scan, beside the callbacks.
 */
#ifndef TIDE_SCAN_H
#define TIDE_SCAN_H

#include "access/scan_state.h"

extern void tide_scan_start(IndexScanDesc scan);
extern bool tide_scan_next_row(IndexScanDesc scan, TupleTableSlot *slot);

#endif /* TIDE_SCAN_H */
