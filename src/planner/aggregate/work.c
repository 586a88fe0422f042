/*
 * work.c
 *	  The cost of a node that aggregates, and the number of its groups.
 */
#include "postgres.h"

#include "catalog/pg_statistic.h"
#include "catalog/pg_type_d.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/plancat.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "column/carried.h"
#include "executor/formula/functions.h"
#include "planner/aggregate/grouping.h"
#include "planner/aggregate/inputs.h"
#include "planner/aggregate/work.h"
#include "planner/estimate/cost.h"
#include "planner/estimate/left.h"
#include "planner/estimate/rows.h"
#include "planner/match/operand.h"

/* A pass does a part of the work of any scan of the same index. */
#define SHARE_OF_SCAN 0.9

/* In operators: an entry's part in one measure, filter or group, and in a kernel */
#define VALUE_OPERATORS 0.2
#define KERNEL_OPERATORS 0.05

/* In operators: making a group and its partial states, and finding a bucket's edges */
#define GROUP_OPERATORS 35.0
#define BUCKET_OPERATORS 20.0

/* In operators: reading a value that was left in the table */
#define FETCH_OPERATORS 12.0

/* In operators: a distinct value that goes through the set and then through the sort */
#define SPILL_OPERATORS 100.0

/* About the bytes of a member of a set, of a total, and of an entry in a dictionary */
#define MEMBER_BYTES 48.0
#define TOTAL_BYTES 48.0
#define OBJECT_BYTES 112.0

/* A member has room for 64 neighbouring integers of one group; at most so many are expected. */
#define INTEGERS_PER_MEMBER 16.0

typedef struct Work
{
	PlannerInfo *root;
	double operators;
	bool has_bucket;
} Work;

/* What has no kernel is priced as if no two rows had the same inputs. */
static bool
add_work(Node *node, Work *work)
{
	TideBucketCall call;
	QualCost cost = {0};
	List *args;
	Oid function;

	if (!tide_has_input(node, NULL))
		return false;
	function = tide_called(node, &args);
	if (tide_match_bucket(node, &call))
	{
		work->has_bucket = true;
		return add_work(call.bound, work);
	}
	if (OidIsValid(function) && tide_kernel_of(function) < 0 && !tide_comparison_of(node) &&
		!tide_is_epoch(function, args))
		add_function_cost(work->root, function, node, &cost);
	work->operators +=
		IsA(node, Param) ? 0 : KERNEL_OPERATORS + cost.per_tuple / Max(cpu_operator_cost, 1e-9);
	return expression_tree_walker(node, add_work, work);
}

static bool
is_answered_by_summaries(const TideAggChoice *choice, const TideMeasure *measure, Node *operand)
{
	const TideInput *input = tide_agg_input(choice, operand);
	Oid type = input ? exprType(operand) : InvalidOid;
	List *args;

	if (operand == NULL || measure->function == TIDE_COUNT_DISTINCT)
		return operand == NULL;
	if (input && input->kind == TIDE_INPUT_CARRIED)
		return tide_is_summed_type(getBaseType(type));
	if (input)
		return measure->function == TIDE_COUNT ||
			   (measure->function < TIDE_SUM && input->kind >= TIDE_INPUT_START &&
				input->kind <= TIDE_INPUT_LAST);
	return measure->function < TIDE_SUM && tide_gives_length(tide_called(operand, &args)) &&
		   tide_agg_input(choice, linitial(args)) && tide_agg_input(choice, lsecond(args));
}

/* The work on each entry of a pass; 0 if summaries answer it. */
static Work
entry_work(const TideAggChoice *choice, int pass)
{
	Work work = {.root = choice->d.root,
				 .operators = list_length(choice->groups) * VALUE_OPERATORS};

	(void) add_work((Node *) choice->groups, &work);
	for (int i = 0; i < list_length(choice->filters); i++)
	{
		if (choice->plan.rechecks >> i & 1)
			continue;
		work.operators += VALUE_OPERATORS;
		(void) add_work(list_nth(choice->filters, i), &work);
	}
	for (int i = 0; i < choice->plan.nmeasures; i++)
	{
		const TideMeasure *measure = &choice->plan.measures[i];
		Node *operand = list_nth(choice->operands, i);
		Node *filter = list_nth(choice->measure_filters, i);

		if (measure->pass != pass ||
			(filter == NULL && is_answered_by_summaries(choice, measure, operand)))
			continue;
		work.operators += VALUE_OPERATORS * (measure->function == TIDE_COUNT_DISTINCT ? 2 : 1);
		(void) add_work((Node *) list_make2(operand, filter), &work);
	}
	return work;
}

static Cost
left_cost(const TideAggChoice *choice, double rows)
{
	const TideAggQuery *query = choice->query;
	IndexOptInfo *index = choice->d.index;
	List *needs = list_make3(query->aggregates, query->groups, choice->shown);
	double left = rows * tide_left_share(choice->d.root, index, (Node *) needs);

	return left * FETCH_OPERATORS * cpu_operator_cost +
		   Min(left, index->rel->pages) * random_page_cost;
}

/* The share of rows in no order that find their member gone, if a set of them all takes so much. */
static double
spilled_share(double bytes)
{
	return Max(1 - (double) get_hash_memory_limit() / Max(bytes, 1), 0);
}

static double
key_bytes(Node *expr)
{
	return get_typbyval(exprType(expr)) ?
			   0 :
			   OBJECT_BYTES + get_typavgwidth(exprType(expr), exprTypmod(expr));
}

static bool
has_carried_input(Node *node, const TideAggChoice *choice)
{
	const TideInput *input = tide_agg_input(choice, node);

	return input ? input->kind == TIDE_INPUT_CARRIED :
				   expression_tree_walker(node, has_carried_input, (void *) choice);
}

/* How many groups come again after a spill.  Those of keys and bounds alone come in runs. */
static double
repeated_groups(const TideAggChoice *choice, double rows)
{
	double bytes = MEMBER_BYTES + TOTAL_BYTES * choice->plan.nmeasures;
	List *scattered = NIL;

	for (int i = 0; i < list_length(choice->groups); i++)
	{
		if (!has_carried_input(list_nth(choice->groups, i), choice))
			continue;
		scattered = lappend(scattered, list_nth(choice->query->groups, i));
		bytes += key_bytes(llast(scattered));
	}
	return Max(rows - choice->rows, 0) *
		   spilled_share(bytes * estimate_num_groups(choice->d.root, scattered, rows, NULL, NULL));
}

/* How many of an operand's values share a member.  Scattered ones, such as hashes, do not. */
static double
values_per_member(PlannerInfo *root, Node *operand)
{
	Oid type = exprType(operand);
	double values = INTEGERS_PER_MEMBER;
	VariableStatData column;
	AttStatsSlot bounds;
	bool is_guess;

	if (type != INT4OID && type != INT8OID)
		return 1;
	examine_variable(root, operand, 0, &column);
	if (HeapTupleIsValid(column.statsTuple) && column.acl_ok &&
		get_attstatsslot(&bounds, column.statsTuple, STATISTIC_KIND_HISTOGRAM, InvalidOid,
						 ATTSTATSSLOT_VALUES))
	{
		Datum least = bounds.values[0];
		Datum most = bounds.values[bounds.nvalues - 1];
		double span = type == INT4OID ?
						  (double) DatumGetInt32(most) - DatumGetInt32(least) :
						  (double) DatumGetInt64(most) - (double) DatumGetInt64(least);

		values *= Min(get_variable_numdistinct(&column, &is_guess) / Max(span, 1), 1);
		free_attstatsslot(&bounds);
	}
	ReleaseVariableStats(column);
	return Max(values, 1);
}

/*
 * What the distinct values of scans with so many rows each cost, beyond those that fit in
 * memory.  If one scan's set fits, a spill passes on whole members rather than single rows.
 */
static Cost
distinct_spill_cost(const TideAggChoice *choice, double rows)
{
	const TideAggQuery *query = choice->query;
	PlannerInfo *root = choice->d.root;
	bool is_one_group = !bms_is_member((int) choice->d.index->rel->relid,
									   pull_varnos(root, (Node *) query->groups));
	double all_rows = clamp_row_est(query->scans * rows);
	double bytes = 0;
	double spilled = 0;
	ListCell *cell;

	foreach(cell, query->aggregates)
	{
		const Aggref *aggregate = lfirst(cell);
		Node *operand;
		double pairs;
		double packed;

		if (aggregate->aggdistinct == NIL)
			continue;
		operand = (Node *) linitial_node(TargetEntry, aggregate->args)->expr;
		pairs = estimate_num_groups(root, lappend(list_copy(query->groups), operand), all_rows,
									NULL, NULL);
		packed = is_one_group ? values_per_member(root, operand) : 1;
		bytes += pairs / packed * (MEMBER_BYTES + key_bytes(operand));
		spilled += spilled_share(MEMBER_BYTES * Min(pairs, rows) / packed) > 0 ? all_rows :
																				 all_rows / packed;
	}
	return spilled * spilled_share(bytes) * SPILL_OPERATORS * cpu_operator_cost;
}

/* Fills in the figures of a choice that is complete. */
void
tide_agg_estimate(TideAggChoice *choice)
{
	const TideAggQuery *query = choice->query;
	IndexOptInfo *index = choice->d.index;
	Path *scan = index->rel->cheapest_total_path;
	const IndexPath *index_scan = scan ? tide_index_path(scan) : NULL;
	const TideAggPlan *plan = &choice->plan;
	Work work = {0};
	double passing;

	for (int pass = 0; pass < plan->npasses; pass++)
	{
		List *quals = NIL;
		double rows;
		Cost cost;

		for (int i = 0; i < plan->nconditions; i++)
			if (plan->conditions[i].pass == 0 || plan->conditions[i].pass == pass)
				quals = lappend(quals, list_nth(choice->quals, i));
		work = entry_work(choice, pass);
		cost = tide_feed_cost(choice->d.root, index, quals, query->scans, work.operators, &rows);
		if (index_scan && index_scan->indexinfo->indexoid == index->indexoid &&
			query->join_clauses == NIL && choice->unanswered == NIL)
			cost = Min(cost, SHARE_OF_SCAN * scan->total_cost +
								 rows * work.operators * cpu_operator_cost * (work.operators > 1));
		choice->cost += query->scans * (cost + left_cost(choice, rows));
		choice->divisible += rows * (work.operators * cpu_operator_cost +
									 (1 - index->rel->allvisfrac) * cpu_tuple_cost);
		choice->matches = Max(choice->matches, rows);
	}
	choice->divisible = Min(choice->divisible, choice->cost);

	passing = clamp_row_est(choice->matches *
							clauselist_selectivity(choice->d.root, choice->unanswered,
												   (int) index->rel->relid, JOIN_INNER, NULL));
	if (plan->has_distinct)
		choice->cost += distinct_spill_cost(choice, passing);

	choice->rows = 1;
	if (choice->groups == NIL)
		return;
	choice->rows = tide_agg_count_groups(choice, passing);
	choice->rows += repeated_groups(choice, passing);
	choice->cost += query->scans * choice->rows * cpu_operator_cost *
					(GROUP_OPERATORS + work.has_bucket * BUCKET_OPERATORS);
}
