/*
 * peak_path.c
 *	  Planning tide_peak of one table, or of all its partitions, as a TidePeak node.
 *
 * Peaks of parts do not add up to that of the whole, so there is no partial state,
 * and the node stands in for the scan and the aggregate together.
 */
#include "postgres.h"

#include "nodes/extensible.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "utils/lsyscache.h"

#include "executor/peak/function.h"
#include "executor/peak/sweep.h"
#include "planner/aggregate/choice.h"
#include "planner/aggregate/conditions.h"
#include "planner/aggregate/inputs.h"
#include "planner/aggregate/join.h"
#include "planner/aggregate/node_path.h"
#include "planner/aggregate/peak_path.h"
#include "planner/match/operand.h"

/* In operators: storing a row's start and end, and searching them.  The aggregate's step is 4. */
#define ROW_OPERATORS 1.0

static const CustomPathMethods peak_methods = {.CustomName = "TidePeak",
											   .PlanCustomPath = tide_agg_plan};

static Node *
argument(const Aggref *aggregate, int number)
{
	return tide_strip_relabel((Node *) list_nth_node(TargetEntry, aggregate->args, number)->expr);
}

static bool
is_half_open(const char *brackets)
{
	return brackets && strcmp(brackets, "[)") == 0;
}

/* Are the aggregate's ranges those that the node makes of the index's entries? */
static bool
matches_index(const TideDeriver *d, const Aggref *aggregate)
{
	bool has_pairs = d->axis->is_pair ||
					 is_half_open(tide_constructor_brackets(tide_strip_relabel((Node *) d->range)));
	TideQuestion question = {0};

	if (d->axis->is_mapped)
		return false;

	/* A cast that changes no bits may yet change the order. */
	if (list_length(aggregate->args) == 2)
		return has_pairs &&
			   getBaseType(linitial_oid(aggregate->aggargtypes)) == d->axis->element_type &&
			   equal(argument(aggregate, 0), d->start) && equal(argument(aggregate, 1), d->end);
	return getBaseType(linitial_oid(aggregate->aggargtypes)) == d->axis->range_type &&
		   tide_match_range(d, argument(aggregate, 0), &question) &&
		   (question.brackets[0] == '\0' || (has_pairs && is_half_open(question.brackets)));
}

/* An empty range adds nothing to a peak, so a filter that only those need does not count. */
static bool
has_filter(const TideAggChoice *choice)
{
	return pg_popcount64(choice->plan.rechecks) < list_length(choice->filters);
}

/* To the rest of the planning, a peak is like a sum of ends: it reads every start and end. */
static bool
add_peak(TideAggChoice *choice, Aggref *aggregate)
{
	TideAggPlan *plan = &choice->plan;
	List *clauses = tide_agg_filter_clauses(aggregate->aggfilter);

	if (plan->nmeasures == TIDE_MAX_MEASURES || has_filter(choice) ||
		!matches_index(&choice->d, aggregate))
		return false;
	plan->measures[plan->nmeasures++] =
		(TideMeasure){.function = TIDE_SUM, .pass = (uint8) tide_agg_add_pass(choice, &clauses)};
	choice->operands = lappend(choice->operands,
							   tide_agg_bound(choice, true, false, choice->d.axis->element_type));
	choice->measure_filters = lappend(choice->measure_filters, NULL);
	return clauses == NIL;
}

/* The distinct aggregates of an output, or NIL if it needs more than peaks. */
static List *
peaks_of(PathTarget *target, List *having)
{
	List *found = pull_var_clause((Node *) list_make2(target->exprs, having),
								  PVC_INCLUDE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS |
									  PVC_INCLUDE_PLACEHOLDERS);
	ListCell *cell;

	foreach(cell, found)
	{
		const Aggref *aggregate = lfirst(cell);

		if (!IsA(aggregate, Aggref) || aggregate->aggdistinct || aggregate->aggorder ||
			!tide_is_peak(aggregate->aggfnoid))
			return NIL;
	}
	return list_concat_unique(NIL, found);
}

/* Adds the path to the relation of a query's groups, and returns whether there is one. */
bool
tide_add_peak_path(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
				   GroupPathExtraData *extra)
{
	List *having = (List *) extra->havingQual;
	TideAggQuery query = {.scans = 1, .add_measure = add_peak};
	TideAggChoice *choice;
	CustomPath *path;

	if (!tide_agg_may_plan(root, input) || root->parse->groupClause ||
		input->reloptkind != RELOPT_BASEREL)
		return false;
	query.aggregates = query.outputs = peaks_of(output->reltarget, having);
	choice = query.aggregates != NIL ? tide_agg_choose_all(root, input, &query) : NULL;
	if (choice == NULL)
		return false;
	choice->cost += choice->plan.nmeasures * input->rows * ROW_OPERATORS * cpu_operator_cost;

	/* The plan is made as for any aggregate, and finds its executor by name. */
	path = tide_agg_path(choice, &query, output->reltarget, NULL, having);
	path->methods = &peak_methods;
	path->path.parent = output;
	add_path(output, &path->path);
	return true;
}
