/*
 * join.c
 *	  Planning a join to a table whose rows are only aggregated.
 *
 * The table is joined last.  For each row of the others, the node returns the
 * partial aggregates of its matches.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"

#include "compat.h"
#include "planner/aggregate/choice.h"
#include "planner/aggregate/conditions.h"
#include "planner/aggregate/join.h"
#include "planner/aggregate/neighbours.h"
#include "planner/aggregate/node_path.h"
#include "planner/aggregate/refusal.h"
#include "planner/match/operand.h"

/* In operators: starting a scan */
#define PROBE_OPERATORS 20.0

/* A nested loop gets through about so many matches in the time of a probe that finds none. */
#define MATCHES_PER_PROBE 10.0

/* Can the table be joined last?  Sets "left" if that is by a left join. */
static bool
can_come_last(PlannerInfo *root, RelOptInfo *rel, SpecialJoinInfo **left)
{
	ListCell *cell;

	*left = NULL;
	foreach(cell, root->join_info_list)
	{
		SpecialJoinInfo *join = lfirst(cell);

		if (join->jointype == JOIN_LEFT && bms_equal(join->syn_righthand, rel->relids))
			*left = join;
		else if (bms_overlap(rel->relids, join->min_lefthand) ||
				 bms_overlap(rel->relids, join->syn_righthand))
			return false;
	}
	foreach(cell, root->placeholder_list)
	{
		if (bms_overlap(lfirst_node(PlaceHolderInfo, cell)->ph_eval_at, rel->relids))
			return false;
	}
	return bms_is_empty(rel->lateral_referencers);
}

/* Finds the join's clauses.  Returns false if there is none, or any applies after a left join. */
static bool
find_clauses(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *rel,
			 SpecialJoinInfo *left, List **clauses)
{
	List *implied = tide_join_equalities(root, join->relids, outer->relids, rel, left);
	ListCell *cell;

	foreach(cell, list_concat_copy(rel->joininfo, implied))
	{
		RestrictInfo *info = lfirst_node(RestrictInfo, cell);
		const Const *truth = (Const *) info->clause;

		/* The server leaves TRUE for a clause that it has found to be redundant. */
		if (IsA(truth, Const) && !truth->constisnull && DatumGetBool(truth->constvalue))
			continue;

		/* Outer joins that commute have a variant of their clauses for each order. */
		if (tide_is_for_other_order(info, bms_union(outer->relids, rel->relids)))
			continue;
		if (left && info->is_pushed_down)
			return false;
		*clauses = lappend(*clauses, info);
	}
	return *clauses != NIL;
}

/* Is each column in an expression one of the other side's, or if it may be the table's? */
static bool
has_known_columns(Node *node, const Path *outer, Index relid)
{
	ListCell *cell;

	foreach(cell, pull_var_clause(node, PVC_RECURSE_AGGREGATES | PVC_INCLUDE_PLACEHOLDERS))
	{
		const Var *column = lfirst(cell);

		if (!(IsA(column, Var) && column->varno == (int) relid) &&
			!list_member(outer->pathtarget->exprs, column))
			return false;
	}
	return true;
}

/* EXPLAIN finds the fields of a subquery's record in a node's inner plan, which ours has not. */
static bool
returns_record(const Path *outer)
{
	ListCell *cell;

	foreach(cell, pull_var_clause((Node *) outer->pathtarget->exprs, PVC_RECURSE_PLACEHOLDERS))
	{
		const Var *column = lfirst(cell);

		if (column->vartype == RECORDOID && column->varattno != InvalidAttrNumber)
			return true;
	}
	return false;
}

/* Can one node scan both indexes with the same keys? */
static bool
are_alike(const TideAggChoice *a, const TideAggChoice *b)
{
	TideColumns columns[] = {tide_index_columns(a->d.index), tide_index_columns(b->d.index)};

	/* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): a plan starts out as zeros */
	if (memcmp(&a->plan, &b->plan, sizeof(TideAggPlan)) != 0 ||
		columns[0].axis != columns[1].axis || columns[0].range != columns[1].range ||
		columns[0].keying != columns[1].keying || columns[0].ncolumns != columns[1].ncolumns ||
		memcmp(columns[0].types, columns[1].types, columns[0].ncolumns * sizeof(Oid)) != 0 ||
		!equal(list_make4(a->filters, a->groups, a->operands, a->measure_filters),
			   list_make4(b->filters, b->groups, b->operands, b->measure_filters)))
		return false;
	for (int i = 0; i < a->plan.nconditions; i++)
	{
		Node *left = (Node *) ((TideQual *) list_nth(a->quals, i))->clause;
		Node *right = (Node *) ((TideQual *) list_nth(b->quals, i))->clause;

		if (nodeTag(left) != nodeTag(right))
			return false;
		if (IsA(left, NullTest) ?
				((NullTest *) left)->nulltesttype != ((NullTest *) right)->nulltesttype :
				!equal(tide_agg_argument(list_nth(a->quals, i)),
					   tide_agg_argument(list_nth(b->quals, i))))
			return false;
	}
	return true;
}

/*
 * A branch of UNION ALL may compute a column.  That is NULL where a left join finds no
 * row, which its expression need not be for a row of NULLs.
 */
static bool
has_computed_columns(PlannerInfo *root, List *exprs, AppendRelInfo *link)
{
	ListCell *cell;

	foreach(cell,
			pull_var_clause((Node *) exprs, PVC_RECURSE_AGGREGATES | PVC_INCLUDE_PLACEHOLDERS))
	{
		Node *column = lfirst(cell);

		if (IsA(column, Var) && !OidIsValid(link->parent_reloid) &&
			!IsA(adjust_appendrel_attrs(root, column, 1, &link), Var))
			return true;
	}
	return false;
}

/* Do a join's clauses confine a partition key on both sides, as an equality does? */
static bool
pins_partition_key(const RelOptInfo *rel, List *clauses)
{
	int sides = 0;
	ListCell *cell;

	foreach(cell, rel->part_scheme ? clauses : NIL)
	{
		const RestrictInfo *info = lfirst(cell);
		List *args;

		if (!OidIsValid(tide_called((Node *) info->clause, &args)) || list_length(args) != 2)
			continue;
		if (list_member(rel->partexprs[0], tide_strip_relabel(linitial(args))) ||
			list_member(rel->partexprs[0], tide_strip_relabel(lsecond(args))))
			sides += info->mergeopfamilies != NIL ? 2 : 1;
	}
	return sides >= 2;
}

/* May a restriction rule out partitions once the query runs, as "tenant = $1" does? */
static bool
prunes_late(const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->part_scheme ? rel->baserestrictinfo : NIL)
	{
		Node *clause = (Node *) lfirst_node(RestrictInfo, cell)->clause;
		List *columns = pull_var_clause(clause, PVC_RECURSE_PLACEHOLDERS);

		for (int i = 0; i < rel->part_scheme->partnatts; i++)
			if (list_intersection(columns, pull_var_clause((Node *) rel->partexprs[i],
														   PVC_RECURSE_PLACEHOLDERS)) != NIL &&
				(tide_has_parameter(clause, NULL) || contain_mutable_functions(clause)))
				return true;
	}
	return false;
}

static bool add_tables(PlannerInfo *root, RelOptInfo *rel, const TideAggQuery *query,
					   TideAggChoice **all);

/*
 * We probe every partition.  A nested loop is charged for that too, but may prune all
 * but one as it runs, and then we win only if there are enough matches to pass over.
 */
static bool
add_children(PlannerInfo *root, RelOptInfo *rel, const TideAggQuery *query, TideAggChoice **all)
{
	int children = 0;
	ListCell *cell;

	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *link = lfirst(cell);
		RelOptInfo *child = root->simple_rel_array[link->child_relid];
		TideAggQuery child_query;

		if (link->parent_relid != rel->relid || child == NULL || IS_DUMMY_REL(child))
			continue;
		if (query->is_left_join &&
			has_computed_columns(root, list_concat_copy(query->aggregates, query->groups), link))
			return false;
		child_query = tide_agg_child_query(root, query, link);
		if (!add_tables(root, child, &child_query, all))
			return false;
		children++;
	}

	/* A condition ends the scan of such a partition at once, but a filter reads it through. */
	if (*all && children > 1 && (*all)->unanswered != NIL && prunes_late(rel))
		return tide_agg_refuse(query, NULL, "it would read partitions that another plan prunes");
	return *all == NULL || !pins_partition_key(rel, query->join_clauses) ||
		   (children - 2) * MATCHES_PER_PROBE <= (*all)->matches;
}

/* Adds a table, or all under a parent, to one choice.  Returns false if any does not fit in. */
static bool
add_tables(PlannerInfo *root, RelOptInfo *rel, const TideAggQuery *query, TideAggChoice **all)
{
	TideAggChoice *choice;

	if (planner_rt_fetch(rel->relid, root)->inh)
		return tide_has_plain_paths(root, rel) && add_children(root, rel, query, all);

	choice = tide_agg_choose(root, rel, query);
	if (choice == NULL)
		return false;
	if (*all && !are_alike(*all, choice))
		return tide_agg_refuse(query, choice->d.index,
							   "the other partitions' indexes are not like it");
	if (query->join_clauses != NIL)
		choice->cost += query->scans * PROBE_OPERATORS * cpu_operator_cost;
	if (*all == NULL)
		*all = choice;
	else
	{
		(*all)->indexes = list_concat((*all)->indexes, choice->indexes);
		(*all)->cost += choice->cost;
		(*all)->divisible += choice->divisible;
		(*all)->rows = Max((*all)->rows, choice->rows);
		(*all)->matches = Max((*all)->matches, choice->matches);
	}
	return true;
}

/* One choice that covers a table and all under it, or NULL. */
TideAggChoice *
tide_agg_choose_all(PlannerInfo *root, RelOptInfo *rel, const TideAggQuery *query)
{
	TideAggChoice *choice = NULL;

	return add_tables(root, rel, query, &choice) ? choice : NULL;
}

static RelOptInfo *
other_side(PlannerInfo *root, RelOptInfo *join, RelOptInfo *rel, SpecialJoinInfo *left)
{
	Relids relids = bms_difference(join->relids, rel->relids);
	int relid;

	if (left)
		relids = bms_del_member(relids, tide_join_relid(left));
	return bms_get_singleton_member(relids, &relid) ? find_base_rel(root, relid) :
													  find_join_rel(root, relids);
}

static Path *
try_table(PlannerInfo *root, RelOptInfo *join, RelOptInfo *rel, const TideAggQuery *wanted,
		  PathTarget *target)
{
	TideAggQuery query = *wanted;
	TideAggChoice *choice = NULL;
	SpecialJoinInfo *left;
	RelOptInfo *other;
	Path *outer;
	Path *path;
	ListCell *cell;

	if (!can_come_last(root, rel, &left) || (other = other_side(root, join, rel, left)) == NULL)
	{
		tide_agg_refuse(wanted, NULL, "table \"%s\" cannot be joined last",
						planner_rt_fetch(rel->relid, root)->eref->aliasname);
		return NULL;
	}
	outer = other->cheapest_total_path;
	if (outer == NULL || outer->param_info || returns_record(outer) ||
		!has_known_columns((Node *) wanted->groups, outer, rel->relid) ||
		!find_clauses(root, join, other, rel, left, &query.join_clauses))
		return NULL;

	/* Unless all rows are taken together, the other side's columns need no grouping. */
	if (!query.has_distinct)
		tide_agg_keep_groups(root, &query, rel->relids);
	query.scans = outer->rows;
	query.is_left_join = left != NULL;
	if (left)
	{
		query.aggregates = (List *) tide_below_join((Node *) query.aggregates, left);
		query.groups = (List *) tide_below_join((Node *) query.groups, left);
	}
	foreach(cell, query.join_clauses)
	{
		if (!has_known_columns((Node *) lfirst_node(RestrictInfo, cell)->clause, outer, rel->relid))
			return NULL;
	}
	if (!has_known_columns((Node *) query.aggregates, outer, rel->relid) ||
		(choice = tide_agg_choose_all(root, rel, &query)) == NULL)
		return NULL;

	path = &tide_agg_path(choice, &query, target, outer, NIL)->path;
	path->parent = join;
	path->rows = clamp_row_est(outer->rows * choice->rows);
	path->startup_cost = outer->startup_cost;
	path->total_cost += outer->total_cost + path->rows * (cpu_tuple_cost + target->cost.per_tuple);
	tide_inherit_disabled(path, outer);
	return path;
}

/* The cheapest path that returns a join's partial aggregates from an index, or NULL. */
Path *
tide_agg_join_path(PlannerInfo *root, RelOptInfo *join, const TideAggQuery *query,
				   PathTarget *target)
{
	Path *best = NULL;

	if (!enable_nestloop)
		return NULL;
	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];
		Path *path;

		if (rel == NULL || rel->reloptkind != RELOPT_BASEREL || IS_DUMMY_REL(rel) ||
			(rel->indexlist == NIL && !planner_rt_fetch(relid, root)->inh))
			continue;
		path = try_table(root, join, rel, query, target);
		if (path && (best == NULL || compare_path_costs(path, best, TOTAL_COST) < 0))
			best = path;
	}
	return best;
}
