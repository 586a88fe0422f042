/*
 * path.c
 *	  Planning a query's aggregates from an index.
 *
 * For plain counts of one table, our node stands in for the scan and the aggregate
 * together.  Otherwise it returns partial states, for each child of a partitioned or
 * inherited table that it can, and an ordinary aggregate combines those.  One node reads
 * all children if it runs in parallel, counts distinct values, or has groups that the
 * server cannot hash.
 */
#include "postgres.h"

#include "miscadmin.h"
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
#include "executor/aggregate/keys.h"
#include "planner/aggregate/choice.h"
#include "planner/aggregate/join.h"
#include "planner/aggregate/measure.h"
#include "planner/aggregate/neighbours.h"
#include "planner/aggregate/node_path.h"
#include "planner/aggregate/path.h"
#include "planner/aggregate/refusal.h"
#include "planner/estimate/usable.h"

/* Workers are counted as for a btree's scan, and a leader's part as the server counts it. */
#define ROWS_PER_BTREE_PAGE 256.0
#define LEADER_SHARE_PER_WORKER 0.3

/* With so many groups, combining them again takes a good part of the time. */
#define MANY_GROUPS 500
#define BYTES_PER_STATE 64

/* The first half of the aggregation of one table */
typedef struct Half
{
	TideAggQuery query;
	List *groups;		 /* all that the query has; not kept for a child */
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
	{
		query->aggregates = list_append_unique(query->aggregates, node);
		query->has_distinct |= ((Aggref *) node)->aggdistinct != NIL;
	}
	else if (IsA(node, Var) || IsA(node, PlaceHolderVar))
		query->groups = lappend(query->groups, node);
	else
		return IsA(node, GroupingFunc) || expression_tree_walker(node, gather, query);
	return false;
}

/* The target that has some groups and then some aggregates, which lose any DISTINCT. */
static PathTarget *
make_target(PlannerInfo *root, List *groups, List *aggregates, bool is_partial)
{
	PathTarget *target = create_empty_pathtarget();
	List *clauses = root->parse->groupClause;
	ListCell *cell;

	foreach(cell, groups)
	{
		int number = foreach_current_index(cell);

		add_column_to_pathtarget(
			target, lfirst(cell),
			number < list_length(clauses) ?
				list_nth_node(SortGroupClause, clauses, number)->tleSortGroupRef :
				0);
	}
	foreach(cell, aggregates)
	{
		Aggref *aggregate = copyObject(lfirst(cell));

		aggregate->aggdistinct = NIL;
		tide_forget_presorting(aggregate);
		if (is_partial)
			mark_partial_aggref(aggregate, AGGSPLIT_INITIAL_SERIAL);
		add_column_to_pathtarget(target, (Expr *) aggregate, 0);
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

	if (!tide_has_plain_paths(root, input) || !add_children(root, input, whole, &paths))
		return NULL;
	tide_compete_on_cost(root, output);
	return tide_append_states(root, input, paths, whole->partial);
}

/* The node over all of a table in each of several processes, and a Gather; or NULL. */
static Path *
parallel_path(PlannerInfo *root, RelOptInfo *input, const TideAggChoice *choice, const Half *whole)
{
	int workers = compute_parallel_worker(
		input, -1, choice->matches * list_length(choice->indexes) / ROWS_PER_BTREE_PAGE,
		max_parallel_workers_per_gather);
	double processes =
		workers +
		(parallel_leader_participation ? Max(1 - LEADER_SHARE_PER_WORKER * workers, 0) : 0);
	double rows = choice->rows * processes;
	Path *path;

	if (workers == 0)
		return NULL;
	path = &tide_agg_path(choice, &whole->query, whole->partial, NULL, NIL)->path;
	path->parent = input;
	path->parallel_aware = path->parallel_safe = true;
	path->parallel_workers = workers;
	path->startup_cost = path->total_cost -= choice->divisible * (1 - 1 / processes);
	return (Path *) create_gather_path(root, input, path, whole->partial, NULL, &rows);
}

/* Does one node make many groups of one table, each of them once if memory allows? */
static bool
is_worth_bypassing(const Path *first, const Half *whole)
{
	ListCell *cell;

	if (!IsA(first, CustomPath) || ((const CustomPath *) first)->custom_paths != NIL ||
		first->rows < MANY_GROUPS)
		return false;
	foreach(cell, whole->query.groups)
	{
		if (!tide_can_tell_apart(exprType(lfirst(cell))))
			return false;
	}
	return true;
}

static void
add_second_half(PlannerInfo *root, RelOptInfo *output, Path *first, AggStrategy strategy,
				const Half *whole, List *having)
{
	const TideAggQuery *query = &whole->query;
	bool renames =
		query->has_distinct || (strategy == AGG_HASHED && is_worth_bypassing(first, whole));
	AggClauseCosts costs = {0};
	Path *path;

	get_agg_clause_costs(root, AGGSPLIT_FINAL_DESERIAL, &costs);
	path = (Path *) create_agg_path(
		root, output, first,
		renames ? make_target(root, whole->groups, query->aggregates, false) : output->reltarget,
		strategy, AGGSPLIT_FINAL_DESERIAL, tide_group_clause(root), renames ? NIL : having, &costs,
		estimate_num_groups(root, whole->groups, first->rows, NULL, NULL));
	if (renames && strategy == AGG_HASHED && enable_hashagg && is_worth_bypassing(first, whole) &&
		first->rows * BYTES_PER_STATE * (1 + list_length(query->aggregates)) <
			(double) get_hash_memory_limit())
	{
		/* It will hardly run, but would make its hash table at the start. */
		path->startup_cost = path->total_cost = first->total_cost + first->rows * cpu_tuple_cost;
		((AggPath *) path)->numGroups = MANY_GROUPS;
	}
	add_path(output, renames ? tide_results_path(root, path,
												 list_concat_copy(whole->groups, query->aggregates),
												 having) :
							   path);
}

/* Adds the ways of combining a first half, if there is one. */
static void
add_second_halves(PlannerInfo *root, RelOptInfo *output, Path *first, const Half *whole,
				  List *having)
{
	List *clauses = tide_group_clause(root);

	if (first == NULL)
		return;
	if (clauses != NIL && grouping_is_hashable(clauses))
		add_second_half(root, output, first, AGG_HASHED, whole, having);
	if (!grouping_is_sortable(clauses))
		return;
	if (clauses != NIL && tide_group_pathkeys(root) != NIL)
		first = (Path *) create_sort_path(root, output, first, tide_group_pathkeys(root), -1);
	add_second_half(root, output, first, root->parse->groupClause ? AGG_SORTED : AGG_PLAIN, whole,
					having);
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

/* Finds what a query wants of the node.  Returns false if it has something that none can do. */
static bool
read_query(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output, List *having, Half *whole)
{
	TideAggQuery *query = &whole->query;
	ListCell *cell;

	if (!tide_agg_may_plan(root, input))
		return tide_agg_refuse(query, NULL, "%s",
							   root->parse->groupingSets ?
								   "it has grouping sets" :
							   root->hasPseudoConstantQuals || IS_DUMMY_REL(input) ?
								   "it has a condition that names no column" :
								   "tide.enable_count or a kind of index scan is off");
	query->groups = get_sortgrouplist_exprs(root->parse->groupClause, root->processed_tlist);
	if (gather((Node *) list_make2(output->reltarget->exprs, having), query))
		return tide_agg_refuse(query, NULL, "it calls GROUPING()");
	if (expression_returns_set((Node *) query->groups) ||
		contain_volatile_functions((Node *) query->groups))
		return tide_agg_refuse(query, NULL, "a grouping is volatile, or returns a set");
	foreach(cell, query->aggregates)
	{
		if (!tide_agg_knows(query, lfirst(cell)))
			return false;
	}

	whole->groups = query->groups;
	whole->partial = make_target(root, whole->groups, query->aggregates, true);
	query->outputs = list_copy_tail(whole->partial->exprs, list_length(whole->groups));
	tide_agg_keep_groups(root, query, input->relids);
	return query->aggregates != NIL;
}

/* Adds the paths for one table, with or without children.  Returns whether there is any. */
static bool
add_table_paths(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output, const Half *whole,
				List *having)
{
	const TideAggQuery *query = &whole->query;
	bool is_parent = planner_rt_fetch(input->relid, root)->inh;
	bool by_child =
		is_parent && !query->has_distinct && grouping_is_hashable(root->parse->groupClause);
	bool may_share =
		output->consider_parallel && !query->has_distinct && max_parallel_workers_per_gather > 0;
	const TideAggChoice *choice = NULL;
	Path *path = NULL;

	if (by_child)
		path = family_path(root, input, output, whole);
	if (!by_child || (path && may_share && path->total_cost > parallel_setup_cost))
		choice = tide_agg_choose_all(root, input, query);

	if (choice && !is_parent && tide_agg_only_counts(choice))
	{
		TideAggQuery complete = *query;

		complete.outputs = query->aggregates;
		path = &tide_agg_path(choice, &complete, output->reltarget, NULL, having)->path;
		path->parent = output;
		add_path(output, path);
	}
	else
	{
		if (choice && path == NULL)
		{
			path = &tide_agg_path(choice, query, whole->partial, NULL, NIL)->path;
			path->parent = input;
		}
		add_second_halves(root, output, path, whole, having);
	}
	if (choice && may_share && choice->divisible > parallel_setup_cost)
		add_second_halves(root, output, parallel_path(root, input, choice, whole), whole, having);
	return path != NULL;
}

static Cost
least_cost(const RelOptInfo *rel)
{
	return rel->pathlist != NIL ? ((const Path *) linitial(rel->pathlist))->total_cost : 0;
}

/* Adds our paths to the relation of a query's groups, or says at DEBUG1 why none will do. */
void
tide_add_aggregate_paths(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
						 GroupPathExtraData *extra)
{
	List *having = (List *) extra->havingQual;
	List *reasons = NIL;
	Half whole = {.query = {.is_grouped = root->parse->groupClause != NIL,
							.scans = 1,
							.reasons = message_level_is_interesting(DEBUG1) ? &reasons : NULL},
				  .input = input->reltarget};
	Cost theirs = least_cost(output);
	bool has_path = false;

	if (!root->parse->hasAggs ||
		(input->reloptkind != RELOPT_BASEREL && input->reloptkind != RELOPT_JOINREL) ||
		!has_our_index(root))
		return;
	if (!read_query(root, input, output, having, &whole))
		has_path = false;
	else if (input->reloptkind == RELOPT_BASEREL)
		has_path = add_table_paths(root, input, output, &whole, having);
	else
	{
		Path *path = tide_agg_join_path(root, input, &whole.query, whole.partial);

		add_second_halves(root, output, path, &whole, having);
		has_path = path != NULL;
	}

	if (has_path && least_cost(output) != theirs)
		return;
	if (has_path)
		reasons = NIL;
	if (reasons == NIL)
		tide_agg_refuse(&whole.query, NULL, "%s",
						has_path ? "another plan is expected to cost less" :
								   "no index of ours can stand in for the scan of its table");
	tide_agg_report(&whole.query);
}
