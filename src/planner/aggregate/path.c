/*
 * path.c
 *	  Planning a query's aggregates from an index.
 *
 * For plain counts of one table, our node stands in for the scan and the aggregate
 * together.  Otherwise it returns partial states, for each child of a partitioned or
 * inherited table that it can, and an ordinary aggregate combines those.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "optimizer/prep.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "planner/aggregate/choice.h"
#include "planner/aggregate/join.h"
#include "planner/aggregate/neighbours.h"
#include "planner/aggregate/path.h"
#include "planner/estimate/usable.h"

/* The first half of the aggregation of one table */
typedef struct Half
{
	TideAggQuery query;
	PathTarget *input;	 /* what an ordinary aggregate would read */
	PathTarget *partial; /* what it would return */
} Half;

/*
 * Gathers the aggregates of an output.  A column that is neither in one nor grouped by
 * has one value in a group, so it can be grouped by too.  Returns true for GROUPING().
 */
static bool
gather(Node *node, TideAggQuery *query)
{
	if (node == NULL || list_member(query->groups, node))
		return false;
	if (IsA(node, Aggref))
		query->aggregates = list_append_unique(query->aggregates, node);
	else if (IsA(node, Var) || IsA(node, PlaceHolderVar))
		query->groups = lappend(query->groups, node);
	else
		return IsA(node, GroupingFunc) || expression_tree_walker(node, gather, query);
	return false;
}

/* Makes the query's aggregates partial, and returns the target that has them and its groups. */
static PathTarget *
make_partial(PlannerInfo *root, TideAggQuery *query)
{
	PathTarget *target = create_empty_pathtarget();
	List *clauses = root->parse->groupClause;
	ListCell *cell;

	foreach(cell, query->groups)
	{
		int number = foreach_current_index(cell);

		add_column_to_pathtarget(
			target, lfirst(cell),
			number < list_length(clauses) ?
				list_nth_node(SortGroupClause, clauses, number)->tleSortGroupRef :
				0);
	}
	query->aggregates = copyObject(query->aggregates);
	foreach(cell, query->aggregates)
	{
		mark_partial_aggref(lfirst_node(Aggref, cell), AGGSPLIT_INITIAL_SERIAL);
		add_column_to_pathtarget(target, lfirst(cell), 0);
	}
	return set_pathtarget_cost_width(root, target);
}

static PathTarget *
child_target(PlannerInfo *root, PathTarget *parent, AppendRelInfo *link)
{
	PathTarget *target = copy_pathtarget(parent);

	target->exprs = (List *) adjust_appendrel_attrs(root, (Node *) target->exprs, 1, &link);
	return target;
}

static Path *
ordinary_half(PlannerInfo *root, RelOptInfo *rel, const Half *half)
{
	List *clauses = tide_group_clause(root);
	Path *input = (Path *) create_projection_path(root, rel, rel->cheapest_total_path, half->input);
	AggStrategy strategy = clauses != NIL ? AGG_HASHED : AGG_SORTED;
	AggClauseCosts costs = {0};

	get_agg_clause_costs(root, AGGSPLIT_INITIAL_SERIAL, &costs);
	return (Path *) create_agg_path(
		root, rel, input, half->partial, half->query.is_grouped ? strategy : AGG_PLAIN,
		AGGSPLIT_INITIAL_SERIAL, clauses, NIL, &costs,
		estimate_num_groups(root, half->query.groups, input->rows, NULL, NULL));
}

/* Lists a first half for each table under a parent.  Returns whether any is ours. */
static bool
add_children(PlannerInfo *root, RelOptInfo *parent, const Half *whole, List **paths)
{
	bool any = false;
	ListCell *cell;

	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *link = lfirst(cell);
		RelOptInfo *child = root->simple_rel_array[link->child_relid];
		const TideAggChoice *choice;
		Path *path;
		Half half;

		if (link->parent_relid != parent->relid || child == NULL || IS_DUMMY_REL(child))
			continue;
		half = (Half){.query = tide_agg_child_query(root, &whole->query, link),
					  .input = child_target(root, whole->input, link),
					  .partial = child_target(root, whole->partial, link)};
		if (planner_rt_fetch(child->relid, root)->inh && tide_has_plain_paths(root, child))
		{
			any |= add_children(root, child, &half, paths);
			continue;
		}

		path = ordinary_half(root, child, &half);
		choice = tide_agg_choose(root, child, &half.query);
		if (choice)
		{
			Path *ours = &tide_agg_path(choice, &half.query, half.partial, NULL, NIL)->path;

			if (compare_path_costs(ours, path, TOTAL_COST) <= 0)
			{
				path = ours;
				any = true;
			}
		}
		*paths = lappend(*paths, path);
	}
	return any;
}

static Path *
family_path(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output, const Half *whole)
{
	List *paths = NIL;

	if (!grouping_is_hashable(root->parse->groupClause) || !tide_has_plain_paths(root, input) ||
		!add_children(root, input, whole, &paths))
		return NULL;
	tide_compete_on_cost(root, output);
	return tide_append_states(root, input, paths, whole->partial);
}

static void
add_second_halves(PlannerInfo *root, RelOptInfo *output, Path *first, List *groups, List *having)
{
	List *clauses = tide_group_clause(root);
	double ngroups = estimate_num_groups(root, groups, first->rows, NULL, NULL);
	AggClauseCosts costs = {0};

	get_agg_clause_costs(root, AGGSPLIT_FINAL_DESERIAL, &costs);
	if (clauses != NIL && grouping_is_hashable(clauses))
		add_path(output, (Path *) create_agg_path(root, output, first, output->reltarget,
												  AGG_HASHED, AGGSPLIT_FINAL_DESERIAL, clauses,
												  having, &costs, ngroups));
	if (!grouping_is_sortable(clauses))
		return;
	if (clauses != NIL && root->group_pathkeys != NIL)
		first = (Path *) create_sort_path(root, output, first, root->group_pathkeys, -1);
	add_path(output,
			 (Path *) create_agg_path(root, output, first, output->reltarget,
									  root->parse->groupClause ? AGG_SORTED : AGG_PLAIN,
									  AGGSPLIT_FINAL_DESERIAL, clauses, having, &costs, ngroups));
}

static bool
has_our_index(const PlannerInfo *root)
{
	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
	{
		const RelOptInfo *rel = root->simple_rel_array[relid];
		ListCell *cell;

		foreach(cell, rel ? rel->indexlist : NIL)
		{
			if (tide_is_our_index(lfirst(cell)))
				return true;
		}
	}
	return false;
}

/* Adds our paths to the relation of a query's groups. */
void
tide_add_aggregate_paths(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
						 GroupPathExtraData *extra)
{
	const Query *parse = root->parse;
	List *having = (List *) extra->havingQual;
	Half whole = {.query = {.is_grouped = parse->groupClause != NIL, .scans = 1},
				  .input = input->reltarget};
	TideAggQuery *query = &whole.query;
	const TideAggChoice *choice = NULL;
	Path *path;

	if (!tide_agg_may_plan(root, input) ||
		(input->reloptkind != RELOPT_BASEREL && input->reloptkind != RELOPT_JOINREL) ||
		!(extra->flags & GROUPING_CAN_PARTIAL_AGG) || !has_our_index(root))
		return;
	query->groups = get_sortgrouplist_exprs(parse->groupClause, root->processed_tlist);
	if (gather((Node *) list_make2(output->reltarget->exprs, having), query) ||
		query->aggregates == NIL || expression_returns_set((Node *) query->groups))
		return;

	if (input->reloptkind == RELOPT_BASEREL && !planner_rt_fetch(input->relid, root)->inh)
	{
		choice = tide_agg_choose(root, input, query);
		if (choice == NULL)
			return;
		if (tide_agg_only_counts(choice))
		{
			path = &tide_agg_path(choice, query, output->reltarget, NULL, having)->path;
			path->parent = output;
			add_path(output, path);
			return;
		}
	}

	whole.partial = make_partial(root, query);
	if (choice)
		path = &tide_agg_path(choice, query, whole.partial, NULL, NIL)->path;
	else if (input->reloptkind == RELOPT_BASEREL)
		path = family_path(root, input, output, &whole);
	else
		path = tide_agg_join_path(root, input, query, whole.partial);
	if (path)
		add_second_halves(root, output, path, query->groups, having);
}
