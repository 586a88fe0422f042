/*
 * choice.c
 *	  Choosing the index from which to aggregate one table, and making its node.
 */
#include "postgres.h"

#include "access/table.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"

#include "compat.h"
#include "planner/aggregate/choice.h"
#include "planner/aggregate/conditions.h"
#include "planner/aggregate/grouping.h"
#include "planner/aggregate/measure.h"
#include "planner/aggregate/neighbours.h"
#include "planner/estimate/cost.h"
#include "planner/estimate/rows.h"
#include "planner/estimate/usable.h"
#include "planner/match/operand.h"
#include "planner/match/rights.h"

/* A pass does a part of the work of any scan of the same index. */
#define SHARE_OF_SCAN 0.9

/* In operators: an entry's part in one measure or group, and finding a bucket's edges */
#define VALUE_OPERATORS 0.2
#define BUCKET_OPERATORS 20.0

/* In operators: making a group, and storing its partial states */
#define GROUP_OPERATORS 35.0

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

bool tide_enable_count = true;

/* The work on each entry of a pass; 0 if summaries answer it. */
static double
entry_operators(const TideAggPlan *plan, int pass)
{
	int values = plan->ngrouped + plan->has_bucket;

	for (int i = 0; i < plan->nmeasures; i++)
	{
		const TideMeasure *measure = &plan->measures[i];

		values += measure->pass == pass &&
				  (measure->function >= TIDE_SUM || measure->limit[0] != TIDE_AS_IS ||
				   measure->limit[1] != TIDE_AS_IS);
	}
	return values * VALUE_OPERATORS;
}

static void
estimate(TideAggChoice *choice, const TideAggQuery *query)
{
	IndexOptInfo *index = choice->d.index;
	Path *scan = index->rel->cheapest_total_path;
	const IndexPath *index_scan = scan ? tide_index_path(scan) : NULL;
	const TideAggPlan *plan = &choice->plan;

	for (int pass = 0; pass < plan->npasses; pass++)
	{
		List *quals = NIL;
		double rows;
		Cost cost;

		for (int i = 0; i < plan->nconditions; i++)
			if (plan->conditions[i].pass == 0 || plan->conditions[i].pass == pass)
				quals = lappend(quals, list_nth(choice->quals, i));
		cost = tide_feed_cost(choice->d.root, index, quals, query->scans,
							  entry_operators(plan, pass), &rows);
		if (index_scan && index_scan->indexinfo->indexoid == index->indexoid &&
			query->join_clauses == NIL)
			cost = Min(cost, SHARE_OF_SCAN * scan->total_cost);
		choice->cost += query->scans * cost;
		choice->matches = Max(choice->matches, rows);
	}

	choice->rows = 1;
	if (query->groups == NIL)
		return;
	choice->rows = tide_agg_count_groups(choice, query->groups, choice->matches);
	choice->cost +=
		choice->rows * cpu_operator_cost * (GROUP_OPERATORS + plan->has_bucket * BUCKET_OPERATORS);
}

static bool
try_index(TideAggChoice *choice, const TideAggQuery *query)
{
	IndexOptInfo *index = choice->d.index;
	List *named = list_make2(query->aggregates, query->groups);
	ListCell *cell;

	choice->plan.npasses = 1;
	choice->plan.is_grouped = query->is_grouped;
	choice->plan.is_left_join = query->is_left_join;
	choice->plan.outer_rows = query->scans;
	choice->indexes = list_make1_oid(index->indexoid);
	if (!tide_agg_add_restrictions(choice, index->indrestrictinfo) ||
		!tide_agg_add_restrictions(choice, query->join_clauses) ||
		!tide_agg_add_groups(choice, query->groups))
		return false;
	foreach(cell, query->aggregates)
	{
		if (!(query->add_measure ? query->add_measure :
								   tide_agg_add_measure)(choice, lfirst_node(Aggref, cell)))
			return false;
	}

	/* The node calls few of the query's functions, so it is for the server to refuse one. */
	foreach(cell, choice->quals)
		named = lappend(named, ((TideQual *) lfirst(cell))->source->clause);
	return tide_may_execute(choice->d.root, (Node *) named);
}

/* May a node of ours stand in for the scan below a query's aggregates, whatever those are? */
bool
tide_agg_may_plan(const PlannerInfo *root, RelOptInfo *input)
{
	return tide_enable_count && enable_indexscan && enable_indexonlyscan && root->parse->hasAggs &&
		   root->parse->groupingSets == NIL && !root->hasPseudoConstantQuals &&
		   !IS_DUMMY_REL(input);
}

/* The server refuses to scan a materialized view that has not been filled. */
static bool
is_scannable(const RangeTblEntry *rte)
{
	Relation table;
	bool is_filled;

	if (rte->relkind != RELKIND_MATVIEW)
		return true;
	table = table_open(rte->relid, NoLock);
	is_filled = RelationIsScannable(table);
	table_close(table, NoLock);
	return is_filled;
}

/* The cheapest way to answer a query from an index of a table, or NULL. */
TideAggChoice *
tide_agg_choose(PlannerInfo *root, RelOptInfo *rel, const TideAggQuery *query)
{
	const RangeTblEntry *rte = planner_rt_fetch(rel->relid, root);
	TideAggChoice *best = NULL;
	ListCell *cell;

	if (rte->rtekind != RTE_RELATION || !tide_has_plain_paths(root, rel) ||
		!bms_is_empty(rel->lateral_relids) || !is_scannable(rte))
		return NULL;
	foreach(cell, rel->indexlist)
	{
		TideAggChoice *choice;

		if (!tide_index_is_usable(root, lfirst(cell)))
			continue;
		choice = palloc0(sizeof(TideAggChoice));
		choice->d = tide_deriver(root, lfirst(cell));
		if (!try_index(choice, query))
			continue;
		estimate(choice, query);
		if (best == NULL || choice->cost < best->cost)
			best = choice;
	}
	return best;
}

/* The same query of one child of its table. */
TideAggQuery
tide_agg_child_query(PlannerInfo *root, const TideAggQuery *query, AppendRelInfo *link)
{
	TideAggQuery child = *query;

	child.aggregates = (List *) adjust_appendrel_attrs(root, (Node *) query->aggregates, 1, &link);
	child.groups = (List *) adjust_appendrel_attrs(root, (Node *) query->groups, 1, &link);
	child.join_clauses =
		(List *) adjust_appendrel_attrs(root, (Node *) query->join_clauses, 1, &link);
	return child;
}

/* Are all measures counts of one whole table?  Their partial states are then their results. */
bool
tide_agg_only_counts(const TideAggChoice *choice)
{
	for (int i = 0; i < choice->plan.nmeasures; i++)
		if (choice->plan.measures[i].function != TIDE_COUNT)
			return false;
	return !choice->plan.is_grouped;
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
	scan->custom_exprs = list_nth(fields, PATH_EXPRS);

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

/*
 * The server points each expression that equals one of the scan tuple's at that, but
 * a recheck comes before there is a bucket.  A cast to their own type sets its columns apart.
 */
static Node *
disguise_columns(Node *node, void *context)
{
	const Var *column = (Var *) node;

	if (node && IsA(node, Var))
		return (Node *) makeRelabelType((Expr *) node, column->vartype, column->vartypmod,
										column->varcollid, COERCE_IMPLICIT_CAST);
	return expression_tree_mutator(node, disguise_columns, context);
}

static List *
exprs_of(const TideAggChoice *choice, const TideAggQuery *query)
{
	List *conditions = NIL;
	ListCell *cell;

	foreach(cell, choice->quals)
		conditions = lappend(conditions, ((TideQual *) lfirst(cell))->clause);
	return list_make4(conditions,
					  query->groups == NIL ?
						  choice->rechecks :
						  (List *) disguise_columns((Node *) choice->rechecks, NULL),
					  choice->limits, choice->bucket ? list_make1(choice->bucket) : NIL);
}

static Const *
pack(TideAggPlan plan, int nouter, bool is_dense)
{
	bytea *packed = palloc(VARHDRSZ + sizeof(TideAggPlan));

	plan.nouter = nouter;
	plan.is_dense = is_dense;
	SET_VARSIZE(packed, VARHDRSZ + sizeof(TideAggPlan));
	memcpy(VARDATA(packed), &plan, sizeof(TideAggPlan));
	return makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(packed), false, false);
}

/*
 * Makes the path of a choice.  The query has the aggregates as the target names them.
 * "outer" is the other side of a join, or NULL.
 */
CustomPath *
tide_agg_path(const TideAggChoice *choice, const TideAggQuery *query, PathTarget *target,
			  Path *outer, List *having)
{
	RelOptInfo *rel = choice->d.index->rel;
	CustomPath *path = makeNode(CustomPath);
	List *outer_columns = outer ? outer->pathtarget->exprs : NIL;
	List *groups = list_copy(query->groups);

	if (choice->plan.has_bucket)
		groups = lappend(list_delete_nth_cell(groups, choice->bucket_position),
						 list_nth(query->groups, choice->bucket_position));

	path->path.pathtype = T_CustomScan;
	path->path.parent = rel;
	path->path.pathtarget = target;
	path->path.rows = choice->rows;
	path->path.startup_cost = path->path.total_cost = choice->cost;
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->methods =
		outer == NULL && tide_agg_only_counts(choice) ? &count_methods : &aggregate_methods;
	path->custom_paths = outer ? list_make1(outer) : NIL;
	path->custom_private = list_make5(
		makeInteger((int) rel->relid),
		list_concat(list_concat_copy(query->aggregates, groups), outer_columns),
		exprs_of(choice, query),
		list_make3(pack(choice->plan, list_length(outer_columns),
						choice->matches * query->scans >= DENSE_ROWS * rel->pages),
				   choice->indexes, makeString(pstrdup(choice->zone ? choice->zone : ""))),
		having);
	return path;
}
