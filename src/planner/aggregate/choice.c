/*
 * choice.c
 *	  Choosing the index from which to aggregate one table.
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
#include "planner/aggregate/refusal.h"
#include "planner/aggregate/work.h"
#include "planner/estimate/cost.h"
#include "planner/estimate/rivals.h"
#include "planner/estimate/rows.h"
#include "planner/estimate/usable.h"
#include "planner/match/operand.h"
#include "planner/match/rights.h"

bool tide_enable_count = true;

/*
 * A probe that no condition narrows would go through the same rows for each of the other side's.
 * And where a hash join could use an equality that we only filter by, it has far less to lose.
 */
static bool
is_safe_join(const TideAggChoice *choice)
{
	bool varies = false;
	ListCell *cell;

	foreach(cell, choice->query->join_clauses)
	{
		if (OidIsValid(lfirst_node(RestrictInfo, cell)->hashjoinoperator) &&
			list_member_ptr(choice->unanswered, lfirst(cell)))
			return tide_agg_refuse(choice->query, choice->d.index,
								   "the join has an equality on what is none of its keys");
	}
	for (int i = 0; i < choice->plan.nconditions; i++)
		varies |= choice->plan.conditions[i].varies;
	return varies || choice->query->join_clauses == NIL ||
		   tide_agg_refuse(choice->query, choice->d.index, "it answers no condition of the join");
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
	choice->plan.has_distinct = query->has_distinct;
	choice->plan.outer_rows = query->scans;
	choice->indexes = list_make1_oid(index->indexoid);
	if (!tide_agg_add_restrictions(choice,
								   list_concat_copy(index->indrestrictinfo, query->join_clauses)) ||
		!is_safe_join(choice) || !tide_agg_add_groups(choice, query->groups))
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
	return tide_may_execute(choice->d.root, (Node *) lappend(named, choice->shown)) ||
		   tide_agg_refuse(query, NULL, "the role may not execute one of its functions");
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
		{
			if (query->reasons && tide_is_our_index(lfirst(cell)) &&
				tide_is_outdone(root, lfirst(cell)))
				tide_agg_refuse(query, lfirst(cell), "another index leaves far fewer rows");
			continue;
		}
		choice = palloc0(sizeof(TideAggChoice));
		choice->d = tide_deriver(root, lfirst(cell));
		choice->query = query;
		if (!try_index(choice, query))
			continue;
		tide_agg_estimate(choice);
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
	child.outputs = (List *) adjust_appendrel_attrs(root, (Node *) query->outputs, 1, &link);
	child.join_clauses =
		(List *) adjust_appendrel_attrs(root, (Node *) query->join_clauses, 1, &link);
	return child;
}

/* Leaves the node only the groups that name some tables.  Its projection computes the others. */
void
tide_agg_keep_groups(PlannerInfo *root, TideAggQuery *query, Relids tables)
{
	List *groups = query->groups;
	ListCell *cell;

	query->groups = NIL;
	query->outputs = list_truncate(list_copy(query->outputs), list_length(query->aggregates));
	foreach(cell, groups)
	{
		if (bms_overlap(pull_varnos(root, lfirst(cell)), tables))
			query->groups = list_append_unique(query->groups, lfirst(cell));
	}
	query->outputs = list_concat(query->outputs, query->groups);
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
