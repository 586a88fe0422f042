/*
 * conditions.c
 *	  The conditions of a node that aggregates, which the index must answer exactly.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "condition/scankeys.h"
#include "condition/strategy.h"
#include "planner/aggregate/conditions.h"
#include "planner/match/early.h"
#include "planner/match/operand.h"
#include "planner/match/quals.h"

/* A recheck takes the table's columns from a row of its own. */
static bool
has_only_plain_columns(const TideAggChoice *choice, Expr *clause)
{
	Index relid = choice->d.index->rel->relid;
	ListCell *cell;

	foreach(cell, pull_var_clause((Node *) clause, PVC_INCLUDE_PLACEHOLDERS))
	{
		Var *column = lfirst(cell);

		if (bms_is_member((int) relid, pull_varnos(choice->d.root, (Node *) column)) &&
			(!IsA(column, Var) || column->varattno <= 0))
			return false;
	}
	return true;
}

/* The number of the key that an expression is, if it shares that with no other column; or -1. */
int
tide_agg_match_key(const TideAggChoice *choice, Node *node)
{
	TideColumns columns = tide_index_columns(choice->d.index);

	for (int k = 0; k < columns.nkey_columns && !tide_key_is_shared(&columns, k); k++)
		if (match_index_to_operand(node, tide_key_column(&columns, k), choice->d.index))
			return k;
	return -1;
}

/* "key = ANY (array)", for a key that is stored whole. */
static TideQual *
match_array(const TideAggChoice *choice, RestrictInfo *info)
{
	IndexOptInfo *index = choice->d.index;
	TideColumns columns = tide_index_columns(index);
	ScalarArrayOpExpr *op = (ScalarArrayOpExpr *) info->clause;
	TideQual qual = {.clause = info->clause, .source = info};
	const TideAxis *axis;
	ScanKeyData key;
	int number;

	if (!op->useOr || !restriction_is_securely_promotable(info, index->rel) ||
		!tide_is_fixed(&choice->d, lsecond(op->args)) ||
		(number = tide_agg_match_key(choice, linitial(op->args))) < 0)
		return NULL;
	qual.column = tide_key_column(&columns, number);
	if (get_op_opfamily_strategy(op->opno, index->opfamily[qual.column]) != TIDE_STRATEGY_EQUAL)
		return NULL;

	/* Elements that differ must find different rows. */
	tide_qual_key(index, &qual, &key);
	axis = tide_pair_axis(tide_key_type(&columns, number));
	if (!tide_key_is_exact(&columns, &key) ||
		(axis && axis->has_infinity && key.sk_subtype != axis->type))
		return NULL;
	return memcpy(palloc(sizeof(qual)), &qual, sizeof(qual));
}

static TideQual *
match(const TideAggChoice *choice, RestrictInfo *info)
{
	TideQual *qual = IsA(info->clause, ScalarArrayOpExpr) ?
						 match_array(choice, info) :
						 tide_match_clause(choice->d.root, choice->d.index, info);

	return qual && qual->exactness != TIDE_INEXACT && has_only_plain_columns(choice, info->clause) ?
			   qual :
			   NULL;
}

/* What a condition compares with; NULL for a NULL test. */
Node *
tide_agg_argument(const TideQual *qual)
{
	if (IsA(qual->clause, NullTest))
		return NULL;
	return lsecond(IsA(qual->clause, OpExpr) ? ((OpExpr *) qual->clause)->args :
											   ((ScalarArrayOpExpr *) qual->clause)->args);
}

static bool
add_qual(TideAggChoice *choice, TideQual *qual, int pass)
{
	TideAggPlan *plan = &choice->plan;
	TideKeyPlan *condition = &plan->conditions[plan->nconditions];
	ScanKeyData key;

	if (plan->nconditions == TIDE_MAX_CONDITIONS)
		return false;
	tide_qual_key(choice->d.index, qual, &key);
	condition->subtype = key.sk_subtype;
	condition->column = key.sk_attno;
	condition->strategy = (int16) key.sk_strategy;
	condition->pass = (uint8) pass;
	condition->varies = !bms_is_empty(pull_varnos(choice->d.root, tide_agg_argument(qual)));
	plan->nconditions++;
	choice->quals = lappend(choice->quals, qual);
	return true;
}

/* Adds RestrictInfos that hold in all passes.  Returns false unless the index answers each. */
bool
tide_agg_add_restrictions(TideAggChoice *choice, List *infos)
{
	ListCell *cell;

	foreach(cell, infos)
	{
		RestrictInfo *info = lfirst_node(RestrictInfo, cell);
		TideQual *qual = match(choice, info);

		if (qual == NULL || !add_qual(choice, qual, 0))
			return false;
		if (qual->exactness == TIDE_EXACT_BUT_EMPTY)
			choice->rechecks = lappend(choice->rechecks, info->clause);
	}
	return true;
}

static bool
may_fail_early(const TideAggChoice *choice, Node *node)
{
	return tide_may_fail_early(choice->d.root, choice->d.index->rel, node);
}

/* May a value be computed ahead of a scan, although the query would do so only for a match? */
bool
tide_agg_can_evaluate(const TideAggChoice *choice, Node *node)
{
	List *args;
	Oid function = tide_called(node, &args);
	ListCell *cell;

	if (!tide_is_fixed(&choice->d, node))
		return false;
	foreach(cell, choice->quals)
	{
		if (choice->plan.conditions[foreach_current_index(cell)].pass == 0 &&
			tide_always_evaluates(tide_agg_argument(lfirst(cell)), node))
			return true;
	}
	if (function == F_LOWER_ANYRANGE || function == F_UPPER_ANYRANGE)
		return tide_agg_can_evaluate(choice, linitial(args));
	return !may_fail_early(choice, node);
}

static bool
holds_in_all_passes(const TideAggChoice *choice, const TideQual *qual)
{
	ListCell *cell;

	foreach(cell, choice->quals)
	{
		if (choice->plan.conditions[foreach_current_index(cell)].pass == 0 &&
			equal(((TideQual *) lfirst(cell))->clause, qual->clause))
			return true;
	}
	return false;
}

static bool
can_evaluate_clause(const TideAggChoice *choice, Expr *clause)
{
	List *args;
	ListCell *cell;

	if (!OidIsValid(tide_called((Node *) clause, &args)))
		return !may_fail_early(choice, (Node *) clause);
	foreach(cell, args)
	{
		if (!tide_agg_can_evaluate(choice, lfirst(cell)) && may_fail_early(choice, lfirst(cell)))
			return false;
	}
	return true;
}

/* The clauses of a FILTER.  Those that a branch of UNION ALL has put in may be ANDs again. */
List *
tide_agg_filter_clauses(Expr *filter)
{
	List *clauses = NIL;
	ListCell *cell;

	if (!is_andclause(filter))
		return make_ands_implicit(filter);
	foreach(cell, ((BoolExpr *) filter)->args)
		clauses = list_concat(clauses, tide_agg_filter_clauses(lfirst(cell)));
	return clauses;
}

/* Returns the pass that finds the rows for which some clauses hold too, or -1. */
int
tide_agg_add_filter(TideAggChoice *choice, List *clauses)
{
	int pass = choice->plan.npasses;
	int before = choice->plan.nconditions;
	ListCell *cell;

	foreach(cell, choice->filters)
	{
		if (equal(lfirst(cell), clauses))
			return foreach_current_index(cell) + 1;
	}
	foreach(cell, clauses)
	{
		TideQual *qual = match(choice, make_simple_restrictinfo(choice->d.root, lfirst(cell)));

		if (qual && holds_in_all_passes(choice, qual))
			continue;
		if (qual == NULL || qual->exactness != TIDE_EXACT ||
			!can_evaluate_clause(choice, lfirst(cell)) || !add_qual(choice, qual, pass))
			return -1;
	}
	if (choice->plan.nconditions == before)
		return 0;
	choice->filters = lappend(choice->filters, clauses);
	return choice->plan.npasses++;
}
