/*
 * callbacks.h
 *	  The callbacks that the two access methods share.
 */
#ifndef TIDE_CALLBACKS_H
#define TIDE_CALLBACKS_H

#include "access/amapi.h"
#include "access/genam.h"
#include "nodes/execnodes.h"

#include "compat.h"

/* build.c */
extern IndexBuildResult *tide_build(Relation heap, Relation rel, IndexInfo *info);
extern void tide_build_empty(Relation rel);
extern char *tide_build_phase_name(int64 phase);

/* insert.c */
extern bool tide_insert(Relation rel, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
						IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info);

/* scan.c */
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

/* vacuum.c */
extern IndexBulkDeleteResult *tide_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
											   IndexBulkDeleteCallback callback, void *state);
extern IndexBulkDeleteResult *tide_vacuum_cleanup(IndexVacuumInfo *info,
												  IndexBulkDeleteResult *stats);
extern uint64 tide_compact_index(Relation rel);

/* validate.c */
extern bool tide_validate(Oid opclass);

#endif /* TIDE_CALLBACKS_H */
