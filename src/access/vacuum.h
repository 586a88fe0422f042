/*
 * vacuum.h
 *	  The VACUUM callbacks, which put the steps in maintain/ in order.
 */
#ifndef TIDE_ACCESS_VACUUM_H
#define TIDE_ACCESS_VACUUM_H

#include "access/genam.h"

extern IndexBulkDeleteResult *tide_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
											   IndexBulkDeleteCallback callback, void *state);
extern IndexBulkDeleteResult *tide_vacuum_cleanup(IndexVacuumInfo *info,
												  IndexBulkDeleteResult *stats);
extern uint64 tide_compact_index(Relation rel);

#endif /* TIDE_ACCESS_VACUUM_H */
