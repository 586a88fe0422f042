/*
 * vacuum.c
 *	  The VACUUM callbacks, which put the steps in maintain/ in order.
 *
 * The caller's lock on the table keeps out other VACUUMs and compactions, but not
 * readers or writers.  Unlike a btree's, this VACUUM waits for nobody's pin on an
 * index page; scan.c says why scans are safe without that.
 */
#include "postgres.h"

#include "storage/indexfsm.h"

#include "access/vacuum.h"
#include "maintain/compact.h"
#include "maintain/remove.h"
#include "maintain/seal.h"
#include "maintain/sweep.h"

/*
 * ambulkdelete: removes every entry whose TID the callback calls dead.  Once this
 * returns, the server may reuse those TIDs.  One VACUUM may call it several
 * times; only the first sweeps, as no compaction can come in between.
 */
IndexBulkDeleteResult *
tide_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
				 IndexBulkDeleteCallback callback, void *state)
{
	TideRemoval removal = {.is_dead = callback,
						   .arg = state,
						   .leaves = tide_block_set(RelationGetNumberOfBlocks(info->index))};
	TideIndex index;

	tide_open_for_upkeep(&index, info->index, info->strategy);
	tide_remove(&index, &removal);

	/* Orphans still hold the dead entries, so they must go before the TIDs do. */
	if (stats == NULL)
	{
		stats = palloc0(sizeof(IndexBulkDeleteResult));
		stats->pages_free = stats->pages_deleted = tide_sweep(&index, &removal.leaves);
	}
	pfree(removal.leaves.bits);

	stats->tuples_removed += (double) removal.removed;
	stats->num_index_tuples = (double) removal.remaining;
	stats->num_pages = RelationGetNumberOfBlocks(info->index);
	return stats;
}

/*
 * Does the work that follows from what has changed since the last time, and
 * returns the number of trees that compaction merged away.
 */
static uint64
clean_up(TideIndex *index, IndexBulkDeleteResult *stats, TideSummary *whole)
{
	BlockNumber unused = tide_sweep(index, NULL);
	uint64 merged = 0;

	tide_seal(index, whole);
	if (index->policy == TIDE_CENTER)
	{
		IndexFreeSpaceMapVacuum(index->rel);
		merged = tide_compact_trees(index);
		if (merged > 0)
		{
			/* Leave the next VACUUM none of the work that this has made. */
			tide_seal(index, whole);
			(void) tide_sweep(index, NULL);
		}
	}
	IndexFreeSpaceMapVacuum(index->rel);

	stats->num_pages = RelationGetNumberOfBlocks(index->rel);
	stats->pages_newly_deleted = index->pages_freed;
	stats->pages_deleted =
		Min(stats->pages_deleted + unused + index->pages_freed, stats->num_pages);
	stats->pages_free = stats->pages_deleted;
	return merged;
}

/*
 * amvacuumcleanup: finds unused pages, seals what has changed, and compacts a CEB
 * index.  This is needed even if nothing was deleted, since inserts unseal
 * summaries too.  Then stats is NULL, and the summaries give the count of
 * entries.
 */
IndexBulkDeleteResult *
tide_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	bool counted = stats != NULL;
	TideSummary whole;
	TideIndex index;

	if (info->analyze_only)
		return stats;
	if (!counted)
		stats = palloc0(sizeof(IndexBulkDeleteResult));

	tide_open_for_upkeep(&index, info->index, info->strategy);
	clean_up(&index, stats, &whole);

	if (!counted)
	{
		stats->num_index_tuples = (double) whole.count;
		stats->estimated_count = !whole.sealed;
	}
	return stats;
}

/*
 * Does VACUUM's clean-up for tide_compact(), and returns by how many the bottom
 * trees have become fewer.  The caller holds ShareUpdateExclusiveLock on the
 * table, as VACUUM would.
 */
uint64
tide_compact_index(Relation rel)
{
	IndexBulkDeleteResult stats = {0};
	TideSummary whole;
	TideIndex index;

	tide_open_for_upkeep(&index, rel, NULL);
	return clean_up(&index, &stats, &whole);
}
