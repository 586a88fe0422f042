/*
 * An extension that plans as TimescaleDB does, for a test to LOAD.
 *
 * It keeps more rows of a table T in the table T_cold, if there is one, and more
 * rows of a parent P in P_family_cold.  Like a partly compressed chunk's, each of
 * the table's paths is replaced by one that appends those rows.
 *
 * It also takes the children of an Append below an ungrouped aggregate for scans,
 * and aggregates each of them.  If it finds any, it keeps no other path.  Both hooks
 * call the previous one first.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "catalog/namespace.h"
#include "executor/executor.h"
#include "nodes/extensible.h"
#include "optimizer/appendinfo.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"

PG_MODULE_MAGIC;

extern PGDLLEXPORT void _PG_init(void);

typedef struct ColdState
{
	CustomScanState node;
	Relation table;
	TableScanDesc scan;
	TupleTableSlot *row;
} ColdState;

static set_rel_pathlist_hook_type previous_rel_paths;
static create_upper_paths_hook_type previous_upper_paths;

static void
begin_cold(CustomScanState *node, EState *estate, int eflags)
{
	ColdState *state = (ColdState *) node;
	CustomScan *plan = (CustomScan *) node->ss.ps.plan;

	state->table = table_open(linitial_oid(plan->custom_private), AccessShareLock);
	state->scan = table_beginscan(state->table, estate->es_snapshot, 0, NULL);
	state->row = table_slot_create(state->table, &estate->es_tupleTable);
}

static TupleTableSlot *
next_cold(ScanState *node)
{
	ColdState *state = (ColdState *) node;

	if (!table_scan_getnextslot(state->scan, ForwardScanDirection, state->row))
		return ExecClearTuple(node->ss_ScanTupleSlot);
	return ExecCopySlot(node->ss_ScanTupleSlot, state->row);
}

static TupleTableSlot *
exec_cold(CustomScanState *node)
{
	return ExecScan(&node->ss, next_cold, NULL);
}

static void
rescan_cold(CustomScanState *node)
{
	table_rescan(((ColdState *) node)->scan, NULL);
}

static void
end_cold(CustomScanState *node)
{
	ColdState *state = (ColdState *) node;

	table_endscan(state->scan);
	table_close(state->table, NoLock);
}

static Node *
create_cold(CustomScan *plan)
{
	static const CustomExecMethods methods = {.CustomName = "Cold",
											  .BeginCustomScan = begin_cold,
											  .ExecCustomScan = exec_cold,
											  .ReScanCustomScan = rescan_cold,
											  .EndCustomScan = end_cold};
	ColdState *state = (ColdState *) newNode(sizeof(ColdState), T_CustomScanState);

	state->node.methods = &methods;
	return (Node *) state;
}

static Plan *
plan_cold(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *clauses,
		  List *children)
{
	static const CustomScanMethods methods = {.CustomName = "Cold",
											  .CreateCustomScanState = create_cold};
	CustomScan *scan = makeNode(CustomScan);

	scan->scan.scanrelid = rel->relid;
	scan->scan.plan.targetlist = tlist;
	scan->scan.plan.qual = extract_actual_clauses(clauses, false);
	scan->custom_private = path->custom_private;
	scan->methods = &methods;
	return &scan->scan.plan;
}

static Path *
cold_path(RelOptInfo *rel, Oid table)
{
	static const CustomPathMethods methods = {.CustomName = "Cold", .PlanCustomPath = plan_cold};
	CustomPath *path = makeNode(CustomPath);

	path->path.pathtype = T_CustomScan;
	path->path.parent = rel;
	path->path.pathtarget = rel->reltarget;
	path->path.rows = 100;
	path->path.total_cost = 100;
	path->custom_private = list_make1_oid(table);
	path->methods = &methods;
	return &path->path;
}

static void
rel_paths(PlannerInfo *root, RelOptInfo *rel, Index rti, RangeTblEntry *rte)
{
	List *paths;
	ListCell *cell;
	Oid cold;

	if (previous_rel_paths)
		previous_rel_paths(root, rel, rti, rte);
	if (rte->rtekind != RTE_RELATION)
		return;
	cold =
		RelnameGetRelid(psprintf("%s%s_cold", get_rel_name(rte->relid), rte->inh ? "_family" : ""));
	if (!OidIsValid(cold))
		return;

	paths = rel->pathlist;
	rel->pathlist = rel->partial_pathlist = NIL;
	foreach(cell, paths)
	{
		Path *path = lfirst(cell);
		List *both = list_make2(cold_path(rel, cold), path);

		if (path->param_info)
			continue;
		if (path->pathkeys != NIL)
			path = (Path *) create_merge_append_path(root, rel, both, path->pathkeys, NULL);
		else
			path = (Path *) create_append_path(root, rel, both, NIL, NIL, NULL, 0, false, -1);
		add_path(rel, path);
	}
}

/* The children of the Append that feeds an aggregate, if all are those of the given table */
static List *
scans_below(PlannerInfo *root, Path *path, RelOptInfo *parent)
{
	ListCell *cell;

	if (IsA(path, AggPath))
		return scans_below(root, ((AggPath *) path)->subpath, parent);
	if (IsA(path, ProjectionPath))
		return scans_below(root, ((ProjectionPath *) path)->subpath, parent);
	if (!IsA(path, AppendPath) || root->append_rel_array == NULL)
		return NIL;

	foreach(cell, ((AppendPath *) path)->subpaths)
	{
		AppendRelInfo *link = root->append_rel_array[((Path *) lfirst(cell))->parent->relid];

		if (link == NULL || link->parent_relid != parent->relid)
			return NIL;
	}
	return ((AppendPath *) path)->subpaths;
}

static Path *
aggregate_each(PlannerInfo *root, List *scans, RelOptInfo *output, List *having)
{
	PathTarget *states = create_empty_pathtarget();
	AggClauseCosts costs = {0};
	List *halves = NIL;
	Path *append;
	ListCell *cell;

	foreach(cell, pull_var_clause((Node *) list_make2(output->reltarget->exprs, having),
								  PVC_INCLUDE_AGGREGATES))
	{
		Aggref *aggregate = copyObject(lfirst_node(Aggref, cell));

		mark_partial_aggref(aggregate, AGGSPLIT_INITIAL_SERIAL);
		add_new_column_to_pathtarget(states, (Expr *) aggregate);
	}
	foreach(cell, scans)
	{
		Path *scan = lfirst(cell);
		PathTarget *target = copy_pathtarget(states);

		target->exprs = (List *) adjust_appendrel_attrs(
			root, (Node *) target->exprs, 1, &root->append_rel_array[scan->parent->relid]);
		scan = (Path *) create_projection_path(root, scan->parent, scan, scan->parent->reltarget);
		halves = lappend(halves, create_agg_path(root, output, scan, target, AGG_PLAIN,
												 AGGSPLIT_INITIAL_SERIAL, NIL, NIL, &costs, 1));
	}
	append = (Path *) create_append_path(root, output, halves, NIL, NIL, NULL, 0, false, -1);
	append->pathtarget = states;
	return (Path *) create_agg_path(root, output, append, output->reltarget, AGG_PLAIN,
									AGGSPLIT_FINAL_DESERIAL, NIL, having, &costs, 1);
}

static void
upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
			void *extra)
{
	GroupPathExtraData *grouping = extra;
	List *paths = NIL;
	ListCell *cell;

	if (previous_upper_paths)
		previous_upper_paths(root, stage, input, output, extra);
	if (stage != UPPERREL_GROUP_AGG || root->parse->groupClause != NIL ||
		!(grouping->flags & GROUPING_CAN_PARTIAL_AGG))
		return;

	foreach(cell, output->pathlist)
	{
		List *scans = scans_below(root, lfirst(cell), input);

		if (scans != NIL)
			paths =
				lappend(paths, aggregate_each(root, scans, output, (List *) grouping->havingQual));
	}
	if (paths != NIL)
		output->pathlist = paths;
}

void
_PG_init(void)
{
	previous_rel_paths = set_rel_pathlist_hook;
	set_rel_pathlist_hook = rel_paths;
	previous_upper_paths = create_upper_paths_hook;
	create_upper_paths_hook = upper_paths;
}
