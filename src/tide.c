/*
 * tide.c
 *	  Module start-up, and the handlers of the two access methods.
 *
 * The planner loads this library when it opens one of our indexes, which is
 * before it makes any path, so the hooks need no preloading.
 */
#include "postgres.h"

#include "access/amapi.h"
#include "commands/vacuum.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "utils/guc.h"

#include "access/build.h"
#include "access/insert.h"
#include "access/options.h"
#include "access/scan.h"
#include "access/vacuum.h"
#include "access/validate.h"
#include "condition/strategy.h"
#include "core/kernel.h"
#include "executor/aggregate/node.h"
#include "executor/aggregate/plan.h"
#include "executor/aggregate/results.h"
#include "executor/indexscan.h"
#include "executor/peak/node.h"
#include "executor/peak/sweep.h"
#include "planner/aggregate/choice.h"
#include "planner/aggregate/neighbours.h"
#include "planner/aggregate/path.h"
#include "planner/aggregate/peak_path.h"
#include "planner/estimate/cost.h"
#include "planner/estimate/rows.h"
#include "planner/gist.h"
#include "planner/guard.h"
#include "planner/match/derive.h"
#include "planner/ordered_path.h"
#include "planner/scan_path.h"

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(tide_handler);
PG_FUNCTION_INFO_V1(ceb_handler);

/* NOLINTNEXTLINE(bugprone-reserved-identifier): the server chooses the name */
extern PGDLLEXPORT void _PG_init(void);

static bool enable_simd = true;
static set_rel_pathlist_hook_type previous_rel_paths;
static set_join_pathlist_hook_type previous_join_paths;
static create_upper_paths_hook_type previous_upper_paths;

static void
rel_paths(PlannerInfo *root, RelOptInfo *rel, Index rti, RangeTblEntry *rte)
{
	if (previous_rel_paths)
		previous_rel_paths(root, rel, rti, rte);
	if (tide_has_plain_paths(root, rel))
	{
		tide_add_derived_paths(root, rel, rte);
		tide_take_over_gist(root, rel);
		tide_refine_rows(root, rel, rte);
		if (!rte->inh)
			tide_add_ordered_paths(root, rel);
		tide_hide_unused_columns(rel);
	}
	if (rel->indexlist != NIL && !rte->inh)
		tide_guard_paths(root, rel);
}

static void
join_paths(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner, JoinType type,
		   JoinPathExtraData *extra)
{
	if (previous_join_paths)
		previous_join_paths(root, join, outer, inner, type, extra);
	tide_limit_ordered_joins(root, join);
}

static void
upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
			void *extra)
{
	if (previous_upper_paths)
		previous_upper_paths(root, stage, input, output, extra);
	if (stage != UPPERREL_GROUP_AGG)
		return;
	if (!tide_add_peak_path(root, input, output, extra))
		tide_add_aggregate_paths(root, input, output, extra);
}

static void
assign_simd(bool value, void *extra)
{
	tide_kernels_choose(value);
}

void
_PG_init(void)
{
	DefineCustomBoolVariable(
		"tide.enable_count", "Enables the planner's use of TideCount and TideAggregate plans.",
		NULL, &tide_enable_count, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("tide.enable_order", "Enables scans that return rows in order.", NULL,
							 &tide_enable_order, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("tide.enable_rewrite",
							 "Enables index conditions derived from lower(), upper() and the like.",
							 NULL, &tide_enable_rewrite, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL,
							 NULL);
	DefineCustomBoolVariable("tide.enable_simd",
							 "Enables the AVX2 kernels where the processor has them.", NULL,
							 &enable_simd, true, PGC_USERSET, 0, NULL, assign_simd, NULL);
	tide_index_scans_init();
	MarkGUCPrefixReserved("tide");

	tide_options_init();
	RegisterCustomScanMethods(&tide_count_scan_methods);
	RegisterCustomScanMethods(&tide_aggregate_scan_methods);
	RegisterCustomScanMethods(&tide_results_scan_methods);
	RegisterCustomScanMethods(&tide_peak_scan_methods);

	previous_rel_paths = set_rel_pathlist_hook;
	set_rel_pathlist_hook = rel_paths;
	previous_join_paths = set_join_pathlist_hook;
	set_join_pathlist_hook = join_paths;
	previous_upper_paths = create_upper_paths_hook;
	create_upper_paths_hook = upper_paths;
}

/* The methods differ only in their options, which choose the top key. */
static IndexAmRoutine *
make_routine(amoptions_function options)
{
	IndexAmRoutine *am = makeNode(IndexAmRoutine);

	am->amstrategies = TIDE_NSTRATEGIES;
	am->amsupport = TIDE_NPROCS;
	am->amcanmulticol = true;
	am->amcaninclude = true;
	am->amoptionalkey = true;
	am->amsearchnulls = true;
	am->ampredlocks = true;
	am->amclusterable = true;
	am->amcanparallel = true;
#if TIDE_HAVE_PARALLEL_BUILD_FLAG
	am->amcanbuildparallel = true;
#endif
	am->amusemaintenanceworkmem = options == ceb_options;
	am->amparallelvacuumoptions = VACUUM_OPTION_PARALLEL_BULKDEL | VACUUM_OPTION_PARALLEL_CLEANUP;

	am->ambuild = tide_build;
	am->ambuildempty = tide_build_empty;
	am->ambuildphasename = tide_build_phase_name;
	am->aminsert = tide_insert;
	am->ambulkdelete = tide_bulk_delete;
	am->amvacuumcleanup = tide_vacuum_cleanup;
	am->amcostestimate = tide_cost_estimate;
	am->amoptions = options;
	am->amvalidate = tide_validate;
	am->amcanreturn = tide_can_return;
	am->ambeginscan = tide_begin_scan;
	am->amrescan = tide_rescan;
	am->amgettuple = tide_get_tuple;
	am->amgetbitmap = tide_get_bitmap;
	am->amendscan = tide_end_scan;
	am->amestimateparallelscan = tide_estimate_parallel_scan;
	am->aminitparallelscan = tide_init_parallel_scan;
	am->amparallelrescan = tide_parallel_rescan;
	return am;
}

Datum
tide_handler(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(make_routine(tide_options));
}

Datum
ceb_handler(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(make_routine(ceb_options));
}
