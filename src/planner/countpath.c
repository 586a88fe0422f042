/*
 * countpath.c
 *	  Planning count(*) as a TideCount node.
 *
 * For one table the node stands in for the scan and the aggregate together.
 * For a partitioned or inherited one it gives a partial count for each child
 * that it can, and an ordinary aggregate adds those up.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "executor/countnode.h"
#include "planner/planner.h"
#include "planner/quals.h"

/* A count does a part of the work of any scan of the same index. */
#define SHARE_OF_SCAN 0.9

bool tide_enable_count = true;

/* A way to count one table */
typedef struct Choice
{
	IndexOptInfo *index;
	List *quals;	/* TideQuals */
	List *rechecks; /* clauses that decide on empty ranges */
	Cost cost;
} Choice;

/* The fields of the path's custom_private */
enum
{
	PATH_RELID,
	PATH_OUTPUTS,
	PATH_CONDITIONS,
	PATH_RECHECKS,
	PATH_HAVING,
	PATH_PRIVATE
};

static bool
is_count_of_rows(const Node *node)
{
	const Aggref *agg = (const Aggref *) node;
	const Const *argument;

	if (!IsA(node, Aggref) || agg->aggfilter || agg->aggdistinct || agg->aggorder)
		return false;
	if (agg->aggfnoid != F_COUNT_ANY)
		return agg->aggfnoid == F_COUNT_;
	argument = (Const *) linitial_node(TargetEntry, agg->args)->expr;
	return IsA(argument, Const) && !argument->constisnull;
}

/* The distinct aggregates of an output, or NIL if it needs more than a count of rows. */
static List *
counts_of(PathTarget *target, Node *having)
{
	List *found = pull_var_clause((Node *) list_make2(target->exprs, having),
								  PVC_INCLUDE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS |
									  PVC_INCLUDE_PLACEHOLDERS);
	ListCell *cell;

	foreach(cell, found)
	{
		if (!is_count_of_rows(lfirst(cell)))
			return NIL;
	}
	return list_concat_unique(NIL, found);
}

static bool
has_only_plain_columns(Expr *clause)
{
	ListCell *cell;

	foreach(cell, pull_var_clause((Node *) clause, PVC_INCLUDE_PLACEHOLDERS))
	{
		if (!IsA(lfirst(cell), Var) || ((Var *) lfirst(cell))->varattno <= 0)
			return false;
	}
	return true;
}

/* Adds a restriction to a choice; returns false if the index cannot answer it exactly. */
static bool
add_restriction(PlannerInfo *root, Choice *choice, RestrictInfo *info)
{
	TideQual *qual = tide_match_clause(root, choice->index, info);

	if (qual == NULL || qual->exactness == TIDE_INEXACT || !has_only_plain_columns(info->clause) ||
		(IsA(qual->clause, OpExpr) && !bms_is_empty(pull_varnos(root, get_rightop(qual->clause)))))
		return false;

	choice->quals = lappend(choice->quals, qual);
	if (qual->exactness == TIDE_EXACT_BUT_EMPTY)
		choice->rechecks = lappend(choice->rechecks, info->clause);
	return true;
}

static bool
try_index(PlannerInfo *root, IndexOptInfo *index, Choice *choice)
{
	Path *scan = index->rel->cheapest_total_path;
	ListCell *cell;

	*choice = (Choice){.index = index};
	if (!tide_index_is_usable(index))
		return false;
	foreach(cell, index->indrestrictinfo)
	{
		if (!add_restriction(root, choice, lfirst_node(RestrictInfo, cell)))
			return false;
	}

	choice->cost = tide_count_cost(root, index, choice->quals);
	if (scan && tide_index_path(scan) &&
		tide_index_path(scan)->indexinfo->indexoid == index->indexoid)
		choice->cost = Min(choice->cost, SHARE_OF_SCAN * scan->total_cost);
	return true;
}

static Plan *
plan_count(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *clauses,
		   List *children)
{
	List *fields = path->custom_private;
	CustomScan *scan = makeNode(CustomScan);

	scan->scan.scanrelid = intVal(list_nth(fields, PATH_RELID));
	scan->scan.plan.targetlist = tlist;
	scan->scan.plan.qual = list_nth(fields, PATH_HAVING);
	scan->flags = path->flags;
	scan->methods = &tide_count_scan_methods;
	scan->custom_private = list_nth(fields, PATH_PRIVATE);
	scan->custom_exprs =
		list_make2(list_nth(fields, PATH_CONDITIONS), list_nth(fields, PATH_RECHECKS));

	/* The counts, and then the columns that EXPLAIN and the rechecks refer to */
	scan->custom_scan_tlist =
		add_to_flat_tlist(add_to_flat_tlist(NIL, list_nth(fields, PATH_OUTPUTS)),
						  pull_var_clause((Node *) scan->custom_exprs, 0));
	return &scan->scan.plan;
}

static const CustomPathMethods count_path_methods = {.CustomName = "TideCount",
													 .PlanCustomPath = plan_count};

static Path *
make_count_path(const Choice *choice, PathTarget *target, List *counts, Node *having)
{
	RelOptInfo *rel = choice->index->rel;
	CustomPath *path = makeNode(CustomPath);
	List *conditions = NIL;
	List *numbers = list_make2_int((int) choice->index->indexoid, list_length(counts));
	ListCell *cell;

	foreach(cell, choice->quals)
	{
		const TideQual *qual = lfirst(cell);
		ScanKeyData key;

		tide_qual_key(choice->index, qual, &key);
		conditions = lappend(conditions, qual->clause);
		numbers = list_concat(numbers,
							  list_make3_int(key.sk_attno, key.sk_strategy, (int) key.sk_subtype));
	}

	path->path.pathtype = T_CustomScan;
	path->path.parent = rel;
	path->path.pathtarget = target;
	path->path.rows = 1;
	path->path.startup_cost = path->path.total_cost = choice->cost;
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->methods = &count_path_methods;
	path->custom_private = lappend(
		list_make5(makeInteger((int) rel->relid), counts, conditions, choice->rechecks, having),
		numbers);
	return &path->path;
}

/* The cheapest count of one table, or NULL. */
static Path *
count_table(PlannerInfo *root, RelOptInfo *rel, PathTarget *target, List *counts, Node *having)
{
	const RangeTblEntry *rte = planner_rt_fetch(rel->relid, root);
	Choice best = {0};
	ListCell *cell;

	if (rte->rtekind != RTE_RELATION || rte->tablesample)
		return NULL;
	foreach(cell, rel->indexlist)
	{
		Choice choice;

		if (try_index(root, lfirst(cell), &choice) &&
			(best.index == NULL || choice.cost < best.cost))
			best = choice;
	}
	return best.index ? make_count_path(&best, target, counts, having) : NULL;
}

/* Lists a partial count for each table under a parent.  Returns whether any is a TideCount. */
static bool
count_children(PlannerInfo *root, RelOptInfo *parent, PathTarget *target, List **paths)
{
	AggClauseCosts costs = {.transCost.per_tuple = cpu_operator_cost};
	bool any = false;
	ListCell *cell;

	foreach(cell, root->append_rel_list)
	{
		const AppendRelInfo *link = lfirst(cell);
		RelOptInfo *child = root->simple_rel_array[link->child_relid];
		Path *ordinary;
		Path *count;

		if (link->parent_relid != parent->relid || child == NULL || IS_DUMMY_REL(child))
			continue;
		if (planner_rt_fetch(child->relid, root)->inh)
		{
			any |= count_children(root, child, target, paths);
			continue;
		}

		ordinary =
			(Path *) create_agg_path(root, child, child->cheapest_total_path, target, AGG_PLAIN,
									 AGGSPLIT_INITIAL_SERIAL, NIL, NIL, &costs, 1);
		count = count_table(root, child, target, target->exprs, NULL);
		if (count && compare_path_costs(count, ordinary, TOTAL_COST) <= 0)
			any = true;
		else
			count = ordinary;
		*paths = lappend(*paths, count);
	}
	return any;
}

static Path *
count_family(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output, List *counts, Node *having)
{
	PathTarget *partial = create_empty_pathtarget();
	AggClauseCosts costs = {.transCost.per_tuple = cpu_operator_cost};
	List *paths = NIL;
	Path *append;
	ListCell *cell;

	foreach(cell, counts)
	{
		Aggref *count = copyObject(lfirst_node(Aggref, cell));

		mark_partial_aggref(count, AGGSPLIT_INITIAL_SERIAL);
		add_column_to_pathtarget(partial, (Expr *) count, 0);
	}
	set_pathtarget_cost_width(root, partial);
	if (!count_children(root, input, partial, &paths))
		return NULL;

	/* With the table itself as its parent, the Append prunes partitions at run time. */
	append = (Path *) create_append_path(root, input, paths, NIL, NIL, NULL, 0, false, -1);
	append->pathtarget = partial;
	return (Path *) create_agg_path(root, output, append, output->reltarget, AGG_PLAIN,
									AGGSPLIT_FINAL_DESERIAL, NIL, (List *) having, &costs, 1);
}

void
tide_add_count_path(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
					GroupPathExtraData *extra)
{
	const Query *query = root->parse;
	List *counts;
	Path *path;

	if (!tide_enable_count || !enable_indexscan || !enable_indexonlyscan || !query->hasAggs ||
		query->groupClause || query->groupingSets || root->hasPseudoConstantQuals ||
		input->reloptkind != RELOPT_BASEREL || IS_DUMMY_REL(input))
		return;
	counts = counts_of(output->reltarget, extra->havingQual);
	if (counts == NIL)
		return;

	if (planner_rt_fetch(input->relid, root)->inh)
		path = count_family(root, input, output, counts, extra->havingQual);
	else
		path = count_table(root, input, output->reltarget, counts, extra->havingQual);
	if (path == NULL)
		return;
	path->parent = output;
	add_path(output, path);
}
