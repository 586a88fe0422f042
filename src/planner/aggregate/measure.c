/*
 * measure.c
 *	  Recognising the aggregates that an index's entries answer.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_operator_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "executor/aggregate/keys.h"
#include "planner/aggregate/conditions.h"
#include "planner/aggregate/inputs.h"
#include "planner/aggregate/measure.h"
#include "planner/aggregate/refusal.h"
#include "planner/match/operand.h"

/* The server's aggregates that have a sort operator are min(), max(), bool_and() and bool_or(). */
static bool
describe_extreme(Oid function, TideMeasure *measure)
{
	HeapTuple tuple = SearchSysCacheCopy1(AGGFNOID, ObjectIdGetDatum(function));
	const FormData_pg_aggregate *aggregate = tuple ? (Form_pg_aggregate) GETSTRUCT(tuple) : NULL;

	if (aggregate == NULL || function >= FirstGenbkiObjectId || !OidIsValid(aggregate->aggsortop))
		return false;
	measure->function =
		strcmp(get_opname(aggregate->aggsortop), "<") == 0 ? TIDE_LEAST : TIDE_GREATEST;
	measure->transition = aggregate->aggtransfn;
	return true;
}

static bool
describe(const Aggref *aggregate, TideMeasure *measure)
{
	measure->collation = aggregate->inputcollid;
	switch (aggregate->aggfnoid)
	{
		case F_COUNT_:
		case F_COUNT_ANY:
			measure->function = aggregate->aggdistinct ? TIDE_COUNT_DISTINCT : TIDE_COUNT;
			return true;
		case F_SUM_INT2:
		case F_SUM_INT4:
		case F_SUM_INT8:
		case F_SUM_NUMERIC:
		case F_SUM_MONEY:
		case F_SUM_FLOAT4:
		case F_SUM_FLOAT8:
		case F_SUM_INTERVAL:
			measure->function = TIDE_SUM;
			return true;
		case F_AVG_INT2:
		case F_AVG_INT4:
		case F_AVG_INT8:
		case F_AVG_NUMERIC:
		case F_AVG_FLOAT4:
		case F_AVG_FLOAT8:
		case F_AVG_INTERVAL:
			measure->function = TIDE_AVERAGE;
			return true;
		default:
			return describe_extreme(aggregate->aggfnoid, measure);
	}
}

/* Can the node compute an aggregate, given its columns? */
bool
tide_agg_knows(const TideAggQuery *query, const Aggref *aggregate)
{
	TideMeasure measure;

	if (!describe(aggregate, &measure))
		return tide_agg_refuse(query, NULL, "it has no form of aggregate %s()",
							   get_func_name(aggregate->aggfnoid));
	if (aggregate->aggorder || (aggregate->aggdistinct && measure.function != TIDE_COUNT_DISTINCT))
		return tide_agg_refuse(query, NULL, "aggregate %s() has %s",
							   get_func_name(aggregate->aggfnoid),
							   aggregate->aggorder ? "ORDER BY" : "DISTINCT");
	return true;
}

/*
 * lower(r * w) is the greater of the lower bounds if the two overlap, and else NULL.  Returns
 * that greater bound and sets the condition, or returns NULL.
 */
static Node *
match_intersection(TideAggChoice *choice, Node *node, Expr **overlap)
{
	const TideDeriver *d = &choice->d;
	TideQuestion question = {0};
	List *args;
	Oid function = tide_called(node, &args);
	MinMaxExpr *nearer;
	FuncExpr *limit;
	int ours;

	if ((function != F_LOWER_ANYRANGE && function != F_UPPER_ANYRANGE) ||
		tide_called(linitial(args), &args) != F_RANGE_INTERSECT || args == NIL)
		return NULL;
	ours = tide_is_fixed(d, linitial(args));
	if (d->axis->is_mapped || !tide_is_fixed(d, list_nth(args, !ours)) ||
		exprType(node) != d->axis->element_type ||
		!tide_match_range(d, list_nth(args, ours), &question) ||
		(question.brackets[0] && !d->axis->is_timestamp && strcmp(question.brackets, "[)") != 0) ||
		(question.brackets[0] && question.end == TIDE_SUBJECT_LAST))
		return NULL;

	limit = copyObject(castNode(FuncExpr, node));
	limit->args = list_make1(list_nth(args, !ours));
	*overlap = make_opclause(OID_RANGE_OVERLAP_OP, BOOLOID, false, list_nth(args, ours),
							 list_nth(args, !ours), InvalidOid, InvalidOid);
	set_opfuncid((OpExpr *) *overlap);

	nearer = makeNode(MinMaxExpr);
	nearer->minmaxtype = d->axis->element_type;
	nearer->op = function == F_LOWER_ANYRANGE ? IS_GREATEST : IS_LEAST;
	nearer->args = list_make2(
		tide_agg_bound(choice, function == F_UPPER_ANYRANGE, false, nearer->minmaxtype), limit);
	nearer->location = -1;
	return linitial(nearer->args) ? (Node *) nearer : NULL;
}

/*
 * Replaces the bounds of intersections where a NULL in their place would make the whole
 * operand NULL, and so leave the row out.  Adds the conditions under which that holds.
 */
static Node *
without_intersections(TideAggChoice *choice, Node *node, List **overlaps)
{
	Expr *overlap;
	Node *bound = match_intersection(choice, node, &overlap);
	List *args;
	Oid function = tide_called(node, &args);
	ListCell *cell;

	if (bound)
	{
		*overlaps = list_append_unique(*overlaps, overlap);
		return bound;
	}
	foreach(cell, OidIsValid(function) && func_strict(function) ? args : NIL)
		lfirst(cell) = without_intersections(choice, lfirst(cell), overlaps);
	return node;
}

/* Returns NULL if the index lacks something. */
static Node *
restate_operand(TideAggChoice *choice, Node *operand, const TideMeasure *measure, TideUse use)
{
	Node *presence = measure->function == TIDE_COUNT ?
						 tide_agg_presence(choice, tide_strip_relabel(operand), use) :
						 NULL;

	if (measure->function == TIDE_COUNT_DISTINCT && !tide_can_tell_apart(exprType(operand)))
	{
		tide_agg_refuse(choice->query, NULL, "the type of a DISTINCT value cannot be hashed");
		return NULL;
	}
	return presence ? presence : tide_agg_restate(choice, operand, use);
}

/* Is a restated operand never NULL, so that counting it is counting rows? */
static bool
is_always_there(const TideAggChoice *choice, Node *operand, TideUse use)
{
	const TideInput *input = tide_agg_input(choice, operand);

	if (IsA(operand, Const))
		return !((Const *) operand)->constisnull;
	return input && input->kind == TIDE_INPUT_FLAG && input->null_flags == 0 &&
		   !(use == TIDE_ON_JOINED && choice->plan.is_left_join);
}

/* Adds an aggregate, after all restrictions.  Returns false if the index does not answer it. */
bool
tide_agg_add_measure(TideAggChoice *choice, Aggref *aggregate)
{
	TideAggPlan *plan = &choice->plan;
	TideMeasure *measure = &plan->measures[plan->nmeasures];
	Node *operand =
		aggregate->args ? (Node *) linitial_node(TargetEntry, aggregate->args)->expr : NULL;
	List *overlaps = NIL;
	Node *bare = operand ? without_intersections(choice, copyObject(operand), &overlaps) : NULL;
	List *clauses = list_concat_unique(tide_agg_filter_clauses(aggregate->aggfilter), overlaps);
	int nclauses = list_length(clauses);
	Node *filter = NULL;
	TideUse use;

	if (plan->nmeasures == TIDE_MAX_MEASURES)
		return tide_agg_refuse(choice->query, NULL, "there are more than %d aggregates",
							   TIDE_MAX_MEASURES);
	(void) describe(aggregate, measure);
	measure->pass = (uint8) tide_agg_add_pass(choice, &clauses);
	measure->needs_row = list_length(clauses) < nclauses;
	use = measure->needs_row ? TIDE_ON_MATCHES : TIDE_ON_JOINED;

	if (clauses != NIL &&
		(filter = tide_agg_restate(choice, (Node *) make_ands_explicit(clauses), use)) == NULL)
		return false;
	if (operand && (operand = restate_operand(choice, bare, measure, use)) == NULL)
		return false;
	if (operand && measure->function == TIDE_COUNT && is_always_there(choice, operand, use))
		operand = NULL;

	choice->operands = lappend(choice->operands, operand);
	choice->measure_filters = lappend(choice->measure_filters, filter);
	plan->nmeasures++;
	return true;
}
