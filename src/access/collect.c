/*
 * collect.c
 *	  The first half of a build: scanning the table and sorting its entries,
 *	  with parallel workers where the server allows them.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"
#include "storage/sharedfileset.h"
#include "utils/snapmgr.h"

#include "access/collect.h"
#include "column/carried.h"
#include "column/columns.h"
#include "compat.h"
#include "storage/index.h"

/* The profile takes closed entries in about the portions that splits give it. */
#define PROFILE_PORTION 1024

/* The keys of a parallel build's shared memory */
enum
{
	KEY_SHARED = 1,
	KEY_SCAN,
	KEY_SORT
};

typedef struct Shared
{
	Oid heap;
	Oid index;
	bool concurrent;
	SharedFileSet runs;
	int memory_kb;							  /* for each process */
	TideTotals totals[FLEXIBLE_ARRAY_MEMBER]; /* of each worker */
} Shared;

typedef struct Collector
{
	TideColumns columns;
	TideCarrier *carriers;
	TideCargoSpace cargo;
	TideSort *sort;
	TideTotals *totals;
	int nclosed;
	TideEntry closed[PROFILE_PORTION];
} Collector;

static void
flush_profile(Collector *collector)
{
	tide_profile_add(&collector->totals->profile, collector->closed, collector->nclosed,
					 collector->columns.nkeys);
	collector->nclosed = 0;
}

static void
collect_row(Relation rel, ItemPointer tid, Datum *values, bool *isnull, bool is_alive, void *arg)
{
	Collector *collector = arg;
	TideEntry *entry = &collector->closed[collector->nclosed];

	tide_row_entry(&collector->columns, values, isnull, tid, entry);
	entry->cargo = tide_row_cargo(rel, collector->carriers, values, isnull, &collector->cargo);
	tide_sort_put(collector->sort, entry);
	collector->totals->entries++;

	if ((entry->flags & TIDE_FORM_FLAG(TIDE_FORM_CLOSED)) &&
		++collector->nclosed == PROFILE_PORTION)
		flush_profile(collector);
}

/* Scans the table, or this process's part of it, and sorts what it found. */
static void
scan_and_sort(Relation heap, Relation rel, IndexInfo *info, TableScanDesc scan, TideSort *sort,
			  TideTotals *totals)
{
	Collector *collector = palloc0(sizeof(Collector));
	bool reports = !IsParallelWorker();

	*totals = (TideTotals){0};
	tide_profile_init(&totals->profile);
	tide_columns(rel, &collector->columns);
	collector->carriers = tide_carriers(rel);
	collector->sort = sort;
	collector->totals = totals;

	/* Starting from the first block keeps a table that is in end order presorted. */
	totals->heap_rows = table_index_build_scan(heap, rel, info, scan != NULL, reports, collect_row,
											   collector, scan);
	totals->broken_hot_chain = info->ii_BrokenHotChain;
	flush_profile(collector);
	pfree(collector);

	if (reports)
		pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, TIDE_PHASE_SORT);
	tide_sort_perform(sort);
}

/* One process's share of a parallel build, left as a sorted run in the shared files. */
static void
participate(Relation heap, Relation rel, shm_toc *toc, TideTotals *totals)
{
	Shared *shared = shm_toc_lookup(toc, KEY_SHARED, false);
	TideSortRole role = {.coordinate = {.isWorker = true,
										.nParticipants = -1,
										.sharedsort = shm_toc_lookup(toc, KEY_SORT, false)},
						 .runs = &shared->runs.fs,
						 .number = ParallelWorkerNumber + 1};
	IndexInfo *info = BuildIndexInfo(rel);
	TideSort sort;

	info->ii_Concurrent = shared->concurrent;
	tide_sort_begin(&sort, tide_cache(rel)->shape, TIDE_BY_POSITION, shared->memory_kb, &role);
	scan_and_sort(heap, rel, info,
				  table_beginscan_parallel(heap, shm_toc_lookup(toc, KEY_SCAN, false)), &sort,
				  totals);
	tide_sort_end(&sort);
}

void
tide_collect_worker(dsm_segment *segment, shm_toc *toc)
{
	Shared *shared = shm_toc_lookup(toc, KEY_SHARED, false);

	/* The leader's locks, which do not conflict within its group */
	LOCKMODE heap_lock = shared->concurrent ? ShareUpdateExclusiveLock : ShareLock;
	LOCKMODE index_lock = shared->concurrent ? RowExclusiveLock : AccessExclusiveLock;
	Relation heap = table_open(shared->heap, heap_lock);
	Relation rel = index_open(shared->index, index_lock);

	SharedFileSetAttach(&shared->runs, segment);
	tuplesort_attach_shared(shm_toc_lookup(toc, KEY_SORT, false), segment);
	participate(heap, rel, toc, &shared->totals[ParallelWorkerNumber]);
	index_close(rel, index_lock);
	table_close(heap, heap_lock);
}

static int
plan_workers(Relation heap, Relation rel, const IndexInfo *info)
{
	if (TIDE_HAVE_PARALLEL_BUILD_FLAG)
		return info->ii_ParallelWorkers;
	if (IsInParallelMode() || !ActiveSnapshotSet())
		return 0;
	return plan_create_index_workers(RelationGetRelid(heap), RelationGetRelid(rel));
}

static void
end_parallel(TideCollection *collection)
{
	if (IsMVCCSnapshot(collection->snapshot))
		UnregisterSnapshot(collection->snapshot);
	DestroyParallelContext(collection->workers);
	ExitParallelMode();
	collection->workers = NULL;
}

static void *
allocate_shared(ParallelContext *workers, uint64 key, Size size)
{
	void *space = shm_toc_allocate(workers->toc, size);

	shm_toc_insert(workers->toc, key, space);
	return space;
}

/* Starts the workers; returns false if there is no shared memory for them. */
static bool
begin_parallel(TideCollection *collection, Relation heap, Relation rel, bool concurrent,
			   int nworkers)
{
	Size shared_size = offsetof(Shared, totals) + nworkers * sizeof(TideTotals);
	Size sort_size = tuplesort_estimate_shared(nworkers + 1);
	Size scan_size;
	ParallelContext *workers;
	Shared *shared;

	EnterParallelMode();
	workers = collection->workers =
		CreateParallelContext("$libdir/tide", "tide_collect_worker", nworkers);
	collection->snapshot = concurrent ? RegisterSnapshot(GetTransactionSnapshot()) : SnapshotAny;
	scan_size = table_parallelscan_estimate(heap, collection->snapshot);

	shm_toc_estimate_chunk(&workers->estimator, shared_size);
	shm_toc_estimate_chunk(&workers->estimator, scan_size);
	shm_toc_estimate_chunk(&workers->estimator, sort_size);
	shm_toc_estimate_keys(&workers->estimator, 3);
	InitializeParallelDSM(workers);
	if (workers->seg == NULL)
	{
		end_parallel(collection);
		return false;
	}

	shared = allocate_shared(workers, KEY_SHARED, shared_size);
	*shared = (Shared){.heap = RelationGetRelid(heap),
					   .index = RelationGetRelid(rel),
					   .concurrent = concurrent,
					   .memory_kb = maintenance_work_mem / (nworkers + 1)};
	SharedFileSetInit(&shared->runs, workers->seg);
	table_parallelscan_initialize(heap, allocate_shared(workers, KEY_SCAN, scan_size),
								  collection->snapshot);
	tuplesort_initialize_shared(allocate_shared(workers, KEY_SORT, sort_size), nworkers + 1,
								workers->seg);
	LaunchParallelWorkers(workers);
	return true;
}

/* Does the leader's share, waits for the workers, and starts to merge all runs. */
static void
collect_in_parallel(TideCollection *collection, Relation heap, Relation rel, IndexInfo *info)
{
	ParallelContext *workers = collection->workers;
	Shared *shared = shm_toc_lookup(workers->toc, KEY_SHARED, false);
	TideTotals *totals = &collection->totals;
	TideSortRole role = {
		.coordinate = {.nParticipants = workers->nworkers_launched + 1,
					   .sharedsort = shm_toc_lookup(workers->toc, KEY_SORT, false)},
		.runs = &shared->runs.fs};

	participate(heap, rel, workers->toc, totals);
	WaitForParallelWorkersToFinish(workers);
	for (int i = 0; i < workers->nworkers_launched; i++)
	{
		totals->heap_rows += shared->totals[i].heap_rows;
		totals->entries += shared->totals[i].entries;
		totals->broken_hot_chain |= shared->totals[i].broken_hot_chain;
		tide_profile_merge(&totals->profile, &shared->totals[i].profile);
	}
	info->ii_BrokenHotChain |= totals->broken_hot_chain;

	tide_sort_begin(&collection->sort, tide_cache(rel)->shape, TIDE_BY_POSITION,
					maintenance_work_mem, &role);
	tide_sort_perform(&collection->sort);
	elog(DEBUG1, "index \"%s\" was sorted with %d parallel workers", RelationGetRelationName(rel),
		 workers->nworkers_launched);
}

void
tide_collect(TideCollection *collection, Relation heap, Relation rel, IndexInfo *info)
{
	int nworkers = plan_workers(heap, rel, info);

	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, TIDE_PHASE_SCAN);
	collection->workers = NULL;
	if (nworkers > 0 && begin_parallel(collection, heap, rel, info->ii_Concurrent, nworkers))
	{
		collect_in_parallel(collection, heap, rel, info);
		return;
	}

	tide_sort_begin(&collection->sort, tide_cache(rel)->shape, TIDE_BY_POSITION,
					maintenance_work_mem, NULL);
	scan_and_sort(heap, rel, info, NULL, &collection->sort, &collection->totals);
}

void
tide_collect_end(TideCollection *collection)
{
	tide_sort_end(&collection->sort);
	if (collection->workers)
		end_parallel(collection);
}
