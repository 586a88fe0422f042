/*
 * scan.h
 *	  Index, index-only, bitmap and parallel scans.
 */
#ifndef TIDE_SCAN_H
#define TIDE_SCAN_H

#include "access/scan_state.h"
#include "compat.h"

extern void tide_scan_start(IndexScanDesc scan);
extern bool tide_scan_next_row(IndexScanDesc scan, TupleTableSlot *slot);
extern IndexScanDesc tide_begin_scan(Relation rel, int nkeys, int norderbys);
extern void tide_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys,
						int norderbys);
extern bool tide_get_tuple(IndexScanDesc scan, ScanDirection direction);
extern int64 tide_get_bitmap(IndexScanDesc scan, TIDBitmap *bitmap);
extern void tide_end_scan(IndexScanDesc scan);
extern bool tide_can_return(Relation rel, int attno);
extern Size tide_estimate_parallel_scan(TIDE_PARALLEL_ESTIMATE_ARGS);
extern void tide_init_parallel_scan(void *target);
extern void tide_parallel_rescan(IndexScanDesc scan);

#endif /* TIDE_SCAN_H */
