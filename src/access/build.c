/*
 * build.c
 *	  Building an index from sorted entries.
 *
 * Pages go through the buffer pool without WAL, and are logged whole at the end.
 */
#include "postgres.h"

#include "access/xloginsert.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"

#include "access/build.h"
#include "access/collect.h"
#include "access/options.h"
#include "access/validate.h"
#include "column/carried.h"
#include "column/columns.h"
#include "maintain/seal.h"
#include "tree/insert.h"
#include "tree/load.h"

#define KEYED_FREE_SHARE 8

#define PROGRESS_EVERY 256

typedef struct Source
{
	TideSort *sort;
	int64 done;
} Source;

static bool
next_entry(Source *source, TideEntry *entry)
{
	bool found = tide_sort_get(source->sort, entry);

	source->done += found;
	if (!found || source->done % PROGRESS_EVERY == 0)
	{
		CHECK_FOR_INTERRUPTS();
		pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, source->done);
	}
	return found;
}

#define MAX_TREES (TIDE_MAX_FIXED_TREES + TIDE_MAX_FITTED_TREES)

/* Lists, in order, the positions in the top tree at which a bottom tree may begin. */
static int
list_trees(const TideProfile *profile, TidePosition *lows)
{
	TideBoundaries boundaries;
	int count = 0;

	for (int form = 0; form < TIDE_FORM_CLOSED; form++)
		for (int t = 0; t < (form == TIDE_FORM_EMPTY ? TIDE_REVERSED_TREES : 1); t++)
			lows[count++] = tide_top_position(form, tide_reversed_low(t));

	tide_fit(profile, &boundaries);
	for (int t = 0; t < boundaries.ntrees; t++)
		lows[count++] = tide_top_position(TIDE_FORM_CLOSED, boundaries.low[t]);
	return count;
}

/* Deals the entries out to trees whose boundaries are fitted to all of them. */
static void
load_fitted(TideIndex *index, Source *source, const TideProfile *profile)
{
	TideLoader *loaders[MAX_TREES] = {0};
	TidePosition lows[MAX_TREES] = {0};
	int ntrees = list_trees(profile, lows);
	TideEntry entry;
	TideEdit edit;

	while (next_entry(source, &entry))
	{
		TidePosition top = tide_policy_position(TIDE_FITTED, &entry);
		int tree = ntrees - 1;

		while (tree > 0 && tide_position_compare(&top, &lows[tree]) < 0)
			tree--;
		if (loaders[tree] == NULL)
			loaders[tree] = tide_load_begin(index, tide_new_tree_id(index));
		tide_load_add(loaders[tree], &entry);
	}

	for (int tree = 0; tree < ntrees; tree++)
	{
		TideSlot slot;

		if (loaders[tree] == NULL)
			continue;
		slot = tide_load_finish(loaders[tree]);
		slot.low = lows[tree];
		tide_top_put(index, &slot);
	}

	tide_edit_begin(&edit, index);
	tide_meta(tide_edit_meta(&edit))->profile = *profile;
	tide_edit_commit(&edit);
}

/* Algorithm 1 defines the other policies' trees, so their entries are simply inserted in order. */
static void
load_by_insertion(TideIndex *index, Source *source)
{
	TideSummary whole;
	TideEntry entry;

	while (next_entry(source, &entry))
		tide_insert_entry(index, &entry);
	tide_seal(index, &whole);
}

/* The bytes of each leaf to leave free. */
static int
reserve_of(const TideIndex *index)
{
	int fillfactor = tide_option_fillfactor(index->rel);

	if (fillfactor > 0)
		return TIDE_PAGE_ROOM * (100 - fillfactor) / 100;

	/* New rows of a keyed index go to every leaf. */
	return index->nkeys > 0 && index->policy == TIDE_FITTED ? TIDE_PAGE_ROOM / KEYED_FREE_SHARE : 0;
}

static void
create(Relation rel, ForkNumber fork)
{
	TideFounding founding = {.policy = tide_option_policy(rel),
							 .node_capacity = tide_option_node_capacity(rel)};
	TideColumns columns;

	tide_new_columns(rel, &columns);
	tide_require_pair_class(rel, &columns);
	tide_option_check_strict(rel, columns.axis);
	if (fork == MAIN_FORKNUM)
		tide_option_check_slack(rel, columns.axis);
	tide_new_carried(rel, &founding.shape, &founding.carried);
	founding.shape.nkeys = (uint8) columns.nkeys;
	founding.is_pair = columns.axis->is_pair;
	founding.format =
		founding.shape.ncarried > 0 ? TIDE_FORMAT_VERSION : tide_columns_format(&columns);
	tide_create(rel, fork, &founding);
}

IndexBuildResult *
tide_build(Relation heap, Relation rel, IndexInfo *info)
{
	const int counters[] = {PROGRESS_CREATEIDX_SUBPHASE, PROGRESS_CREATEIDX_TUPLES_TOTAL,
							PROGRESS_SCAN_BLOCKS_TOTAL, PROGRESS_SCAN_BLOCKS_DONE};
	IndexBuildResult *result = palloc(sizeof(IndexBuildResult));
	TideCollection collection;
	Source source = {.sort = &collection.sort};
	TideIndex index;
	TideEdit edit;

	if (RelationGetNumberOfBlocks(rel) != 0)
		elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(rel));
	create(rel, MAIN_FORKNUM);

	tide_collect(&collection, heap, rel, info);
	pgstat_progress_update_multi_param(
		lengthof(counters), counters,
		(int64[]){TIDE_PHASE_LOAD, (int64) collection.totals.entries, 0, 0});

	tide_open(&index, rel);
	index.building = true;
	index.reserve = reserve_of(&index);
	if (index.policy == TIDE_FITTED)
		load_fitted(&index, &source, &collection.totals.profile);
	else
		load_by_insertion(&index, &source);
	tide_collect_end(&collection);

	/* A build leaves nothing for VACUUM to sweep up. */
	index.nblocks = RelationGetNumberOfBlocks(rel);
	tide_edit_begin(&edit, &index);
	tide_meta(tide_edit_meta(&edit))->swept = index.nblocks;
	tide_edit_commit(&edit);

	if (RelationNeedsWAL(rel))
		log_newpage_range(rel, MAIN_FORKNUM, 0, index.nblocks, true);

	result->heap_tuples = collection.totals.heap_rows;
	result->index_tuples = collection.totals.entries;
	return result;
}

void
tide_build_empty(Relation rel)
{
	create(rel, INIT_FORKNUM);
}

char *
tide_build_phase_name(int64 phase)
{
	switch (phase)
	{
		case PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE:
			return "initializing";
		case TIDE_PHASE_SCAN:
			return "scanning table";
		case TIDE_PHASE_SORT:
			return "sorting tuples";
		case TIDE_PHASE_LOAD:
			return "loading tuples in tree";
		default:
			return NULL;
	}
}
