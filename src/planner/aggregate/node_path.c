/*
 * node_path.c
 *	  Making the path and the plan of a node that aggregates.
 */
#include "postgres.h"

#include "nodes/extensible.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"

#include "compat.h"
#include "planner/aggregate/choice.h"
#include "planner/aggregate/node_path.h"

/* With so many matches for each heap block, the node asks about whole blocks from the start. */
#define DENSE_ROWS 4.0

/* The fields of the path's custom_private */
enum
{
	PATH_RELID,
	PATH_OUTPUTS,
	PATH_EXPRS,
	PATH_PRIVATE,
	PATH_HAVING
};

/*
 * The server finds a column in the scan tuple by its table and number.  If a left join's
 * groups have it there, the conditions that EXPLAIN shows must be marked like those.
 */
static Node *
like_outputs(Node *node, List *outputs)
{
	const Var *column = (Var *) node;
	ListCell *cell;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, like_outputs, outputs);
	foreach(cell, outputs)
	{
		const Var *other = lfirst(cell);

		if (IsA(other, Var) && other->varno == column->varno && other->varattno == column->varattno)
			return copyObject(lfirst(cell));
	}
	return node;
}

/*
 * The server points each expression that equals one of the scan tuple's at that, but groups
 * are there only once they are complete.  A cast to their own type sets the columns apart.
 */
static Node *
disguise_columns(Node *node, void *context)
{
	if (node && (IsA(node, Var) || IsA(node, PlaceHolderVar)))
		return (Node *) makeRelabelType((Expr *) node, exprType(node), exprTypmod(node),
										exprCollation(node), COERCE_IMPLICIT_CAST);
	return expression_tree_mutator(node, disguise_columns, context);
}

/* A condition that is also grouped by has to stay a condition. */
static void
disguise_conditions(List *exprs, List *outputs)
{
	ListCell *cell;

	foreach(cell, exprs ? (List *) list_nth(exprs, TIDE_AGG_CONDITIONS) : NIL)
	{
		if (list_member(outputs, lfirst(cell)))
			lfirst(cell) = disguise_columns(lfirst(cell), NULL);
	}
}

/* PlanCustomPath, for any path that tide_agg_path() has made */
Plan *
tide_agg_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *clauses,
			  List *children)
{
	List *fields = path->custom_private;
	CustomScan *scan = makeNode(CustomScan);
	ListCell *cell;

	scan->scan.scanrelid = intVal(list_nth(fields, PATH_RELID));
	scan->scan.plan.targetlist = tlist;
	scan->scan.plan.qual = list_nth(fields, PATH_HAVING);
	scan->flags = path->flags;
	scan->methods = GetCustomScanMethods(path->methods->CustomName, false);
	scan->custom_plans = children;
	scan->custom_private = list_nth(fields, PATH_PRIVATE);
	scan->custom_exprs =
		(List *) like_outputs(list_nth(fields, PATH_EXPRS), list_nth(fields, PATH_OUTPUTS));
	disguise_conditions(scan->custom_exprs, list_nth(fields, PATH_OUTPUTS));

	foreach(cell, (List *) list_nth(fields, PATH_OUTPUTS))
		scan->custom_scan_tlist =
			lappend(scan->custom_scan_tlist,
					makeTargetEntry(lfirst(cell), (AttrNumber) (foreach_current_index(cell) + 1),
									NULL, false));
	scan->custom_scan_tlist =
		add_to_flat_tlist(scan->custom_scan_tlist,
						  pull_var_clause((Node *) scan->custom_exprs, PVC_INCLUDE_PLACEHOLDERS));
	return &scan->scan.plan;
}

static const CustomPathMethods count_methods = {.CustomName = "TideCount",
												.PlanCustomPath = tide_agg_plan};
static const CustomPathMethods aggregate_methods = {.CustomName = "TideAggregate",
													.PlanCustomPath = tide_agg_plan};

static List *
exprs_of(const TideAggChoice *choice, bool is_join)
{
	List *conditions = NIL;
	List *exprs;
	ListCell *cell;

	foreach(cell, choice->quals)
		conditions = lappend(conditions, ((TideQual *) lfirst(cell))->clause);
	exprs = lappend(
		list_make5(conditions, choice->shown, choice->filters, choice->groups, choice->operands),
		choice->measure_filters);
	return is_join && choice->plan.has_distinct ? (List *) disguise_columns((Node *) exprs, NULL) :
												  exprs;
}

static Const *
pack(const TideAggPlan *plan)
{
	bytea *packed = palloc(VARHDRSZ + sizeof(TideAggPlan));

	SET_VARSIZE(packed, VARHDRSZ + sizeof(TideAggPlan));
	memcpy(VARDATA(packed), plan, sizeof(TideAggPlan));
	return makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(packed), false, false);
}

/* Lists the first columns of the scan tuple, and notes the place of each group there. */
static List *
lay_out(TideAggPlan *plan, const TideAggQuery *query, List *outer_columns)
{
	List *columns =
		list_concat(list_truncate(list_copy(query->outputs), plan->nmeasures), outer_columns);

	plan->nouter = list_length(outer_columns);
	for (int i = 0; i < list_length(query->groups); i++)
	{
		Node *group = list_nth(query->outputs, plan->nmeasures + i);
		int place = 0;

		columns = list_append_unique(columns, group);
		while (!equal(list_nth(columns, place), group))
			place++;
		plan->group_places[i] = (int16) place;
	}
	return columns;
}

/* Makes the path of a choice.  "outer" is the other side of a join, or NULL. */
CustomPath *
tide_agg_path(const TideAggChoice *choice, const TideAggQuery *query, PathTarget *target,
			  Path *outer, List *having)
{
	RelOptInfo *rel = choice->d.index->rel;
	CustomPath *path = makeNode(CustomPath);
	TideAggPlan plan = choice->plan;
	List *columns = lay_out(&plan, query, outer ? outer->pathtarget->exprs : NIL);

	plan.is_dense = choice->matches * query->scans >= DENSE_ROWS * rel->pages;
	path->path.pathtype = T_CustomScan;
	path->path.parent = rel;
	path->path.pathtarget = target;
	path->path.rows = choice->rows;
	path->path.startup_cost = path->path.total_cost = choice->cost;
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->methods =
		outer == NULL && tide_agg_only_counts(choice) ? &count_methods : &aggregate_methods;
	path->custom_paths = outer ? list_make1(outer) : NIL;
	path->custom_private =
		list_make5(makeInteger((int) rel->relid), columns, exprs_of(choice, outer != NULL),
				   list_make2(pack(&plan), choice->indexes), having);
	return path;
}

static const CustomPathMethods results_methods = {.CustomName = "TideResults",
												  .PlanCustomPath = tide_agg_plan};

/* Makes the path that calls the columns of a finished aggregation by other names. */
Path *
tide_results_path(PlannerInfo *root, Path *finished, List *names, List *having)
{
	CustomPath *path = makeNode(CustomPath);
	QualCost cost;

	cost_qual_eval(&cost, having, root);
	path->path = *finished;
	NodeSetTag(path, T_CustomPath);
	path->path.pathtype = T_CustomScan;
	path->path.pathtarget = finished->parent->reltarget;
	path->path.parallel_safe = false;
	path->path.rows =
		clamp_row_est(finished->rows * clauselist_selectivity(root, having, 0, JOIN_INNER, NULL));
	path->path.total_cost +=
		finished->rows * (cost.per_tuple + path->path.pathtarget->cost.per_tuple);
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->methods = &results_methods;
	path->custom_paths = list_make1(finished);
	path->custom_private = list_make5(makeInteger(0), names, NIL, NIL, having);
	return &path->path;
}
