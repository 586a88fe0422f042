/*
 * conditions.c
 *	  The conditions of a node that aggregates, and the filters for what those leave open.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "condition/scankeys.h"
#include "condition/strategy.h"
#include "planner/aggregate/conditions.h"
#include "planner/aggregate/inputs.h"
#include "planner/aggregate/refusal.h"
#include "planner/match/early.h"
#include "planner/match/operand.h"
#include "planner/match/quals.h"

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
	if (choice->plan.nconditions == TIDE_MAX_CONDITIONS)
		return NULL;
	return IsA(info->clause, ScalarArrayOpExpr) ?
			   match_array(choice, info) :
			   tide_match_clause(choice->d.root, choice->d.index, info);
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

static void
add_qual(TideAggChoice *choice, TideQual *qual, int pass)
{
	TideAggPlan *plan = &choice->plan;
	TideKeyPlan *condition = &plan->conditions[plan->nconditions];
	ScanKeyData key;

	tide_qual_key(choice->d.index, qual, &key);
	condition->subtype = key.sk_subtype;
	condition->column = key.sk_attno;
	condition->strategy = (int16) key.sk_strategy;
	condition->pass = (uint8) pass;
	condition->varies = !bms_is_empty(pull_varnos(choice->d.root, tide_agg_argument(qual)));
	plan->nconditions++;
	choice->quals = lappend(choice->quals, qual);
}

static bool
add_filter(TideAggChoice *choice, const RestrictInfo *info, bool only_for_empties)
{
	int number = list_length(choice->filters);
	Node *filter;

	if (number == TIDE_MAX_FILTERS)
		return tide_agg_refuse(choice->query, choice->d.index, "there are more than %d conditions",
							   TIDE_MAX_FILTERS);
	filter = tide_agg_restate(choice, (Node *) info->clause,
							  only_for_empties ? TIDE_ON_EMPTIES : TIDE_ON_MATCHES);
	choice->plan.rechecks |= (uint64) only_for_empties << number;
	choice->filters = lappend(choice->filters, filter);
	choice->shown = lappend(choice->shown, info->clause);
	return filter != NULL;
}

/* As in the server's own scans: what row security demands comes first, and then the cheaper. */
static bool
comes_before(PlannerInfo *root, RestrictInfo *a, RestrictInfo *b)
{
	QualCost costs[2];

	if (a->security_level != b->security_level)
		return a->security_level < b->security_level;
	cost_qual_eval_node(&costs[0], (Node *) a, root);
	cost_qual_eval_node(&costs[1], (Node *) b, root);
	return costs[0].per_tuple < costs[1].per_tuple;
}

static List *
in_order(PlannerInfo *root, List *infos)
{
	List *sorted = NIL;
	ListCell *cell;

	foreach(cell, infos)
	{
		int place = list_length(sorted);

		while (place > 0 && comes_before(root, lfirst(cell), list_nth(sorted, place - 1)))
			place--;
		sorted = list_insert_nth(sorted, place, lfirst(cell));
	}
	return sorted;
}

/*
 * Adds RestrictInfos that hold in all passes, as conditions and as far as need be as filters.
 * Returns false if one needs what the index lacks.
 */
bool
tide_agg_add_restrictions(TideAggChoice *choice, List *infos)
{
	ListCell *cell;

	foreach(cell, in_order(choice->d.root, infos))
	{
		RestrictInfo *info = lfirst_node(RestrictInfo, cell);
		TideQual *qual = match(choice, info);
		TideExactness exactness = qual ? qual->exactness : TIDE_INEXACT;

		if (qual && tide_guards_of(choice->d.root, choice->d.index->rel, info) != NIL)
			return tide_agg_refuse(choice->query, choice->d.index,
								   "a condition of the join guards another");
		if (qual)
			add_qual(choice, qual, 0);
		else
			choice->unanswered = lappend(choice->unanswered, info);
		if (exactness != TIDE_EXACT && !add_filter(choice, info, exactness == TIDE_EXACT_BUT_EMPTY))
			return false;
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
			equal(((TideQual *) lfirst(cell))->source->clause, qual->source->clause))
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

/* The row of NULLs that a left join makes up is in no pass, and so must fail the clause. */
static bool
suits_pass(const TideAggChoice *choice, Expr *clause)
{
	return !choice->plan.is_left_join ||
		   bms_is_member((int) choice->d.index->rel->relid, find_nonnullable_rels((Node *) clause));
}

/*
 * Takes out of a FILTER's clauses those that the index answers exactly, and returns the pass
 * that finds the rows for which they hold.
 */
int
tide_agg_add_pass(TideAggChoice *choice, List **clauses)
{
	List *answered = NIL;
	List *quals = NIL;
	ListCell *cell;

	foreach(cell, *clauses)
	{
		Expr *clause = lfirst(cell);
		TideQual *qual = suits_pass(choice, clause) ?
							 match(choice, make_simple_restrictinfo(choice->d.root, clause)) :
							 NULL;

		if (qual && !holds_in_all_passes(choice, qual))
		{
			if (qual->exactness != TIDE_EXACT || !can_evaluate_clause(choice, clause) ||
				choice->plan.nconditions + list_length(quals) == TIDE_MAX_CONDITIONS)
				continue;
			answered = lappend(answered, clause);
			quals = lappend(quals, qual);
		}
		if (qual)
			*clauses = foreach_delete_current(*clauses, cell);
	}
	if (quals == NIL)
		return 0;

	foreach(cell, choice->passes)
	{
		if (equal(lfirst(cell), answered))
			return foreach_current_index(cell) + 1;
	}
	foreach(cell, quals)
		add_qual(choice, lfirst(cell), choice->plan.npasses);
	choice->passes = lappend(choice->passes, answered);
	return choice->plan.npasses++;
}
