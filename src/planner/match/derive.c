/*
 * derive.c
 *	  Deriving index conditions from other spellings, such as upper(r) < x.
 *
 * The result is "range @@ tide_where(...)".  It holds for every row for which
 * the original is true.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "column/map.h"
#include "condition/strategy.h"
#include "planner/match/bounds.h"
#include "planner/match/derive.h"
#include "planner/match/early.h"
#include "planner/match/logic.h"
#include "planner/match/memo.h"
#include "planner/match/operand.h"
#include "planner/match/periods.h"
#include "planner/match/rights.h"
#include "planner/match/security.h"

/* A longer OR of the index's own operators is left to the server, which scans for each arm. */
#define MAX_NATIVE_BOXES 16

bool tide_enable_rewrite = true;

/* A derivation that a table's indexes share */
typedef struct Shared
{
	Oid family;
	Node *inputs; /* the range or the start, the end, and the clause */
	TideDerived derived;
} Shared;

static TideDerived derive(TideDeriver *d, Node *clause);

/* The strategy of an operator with a range on its left, or 0.  A pair's family has none of them. */
static int
range_strategy(const TideDeriver *d, Oid operator)
{
	static const Oid functions[] = {
		[TIDE_STRATEGY_BEFORE] = F_RANGE_BEFORE,
		[TIDE_STRATEGY_OVERLEFT] = F_RANGE_OVERLEFT,
		[TIDE_STRATEGY_OVERLAPS] = F_RANGE_OVERLAPS,
		[TIDE_STRATEGY_OVERRIGHT] = F_RANGE_OVERRIGHT,
		[TIDE_STRATEGY_AFTER] = F_RANGE_AFTER,
		[TIDE_STRATEGY_ADJACENT] = F_RANGE_ADJACENT,
		[TIDE_STRATEGY_CONTAINS] = F_RANGE_CONTAINS,
		[TIDE_STRATEGY_CONTAINED_BY] = F_RANGE_CONTAINED_BY,
		[TIDE_STRATEGY_EQUAL] = F_RANGE_EQ,
		[TIDE_STRATEGY_CONTAINS_ELEMENT] = F_RANGE_CONTAINS_ELEM,
		[TIDE_STRATEGY_MULTIRANGE + TIDE_STRATEGY_BEFORE] = F_RANGE_BEFORE_MULTIRANGE,
		[TIDE_STRATEGY_MULTIRANGE + TIDE_STRATEGY_OVERLEFT] = F_RANGE_OVERLEFT_MULTIRANGE,
		[TIDE_STRATEGY_MULTIRANGE + TIDE_STRATEGY_OVERLAPS] = F_RANGE_OVERLAPS_MULTIRANGE,
		[TIDE_STRATEGY_MULTIRANGE + TIDE_STRATEGY_OVERRIGHT] = F_RANGE_OVERRIGHT_MULTIRANGE,
		[TIDE_STRATEGY_MULTIRANGE + TIDE_STRATEGY_AFTER] = F_RANGE_AFTER_MULTIRANGE,
		[TIDE_STRATEGY_MULTIRANGE + TIDE_STRATEGY_ADJACENT] = F_RANGE_ADJACENT_MULTIRANGE,
		[TIDE_STRATEGY_MULTIRANGE + TIDE_STRATEGY_CONTAINS] = F_RANGE_CONTAINS_MULTIRANGE,
		[TIDE_STRATEGY_MULTIRANGE + TIDE_STRATEGY_CONTAINED_BY] = F_RANGE_CONTAINED_BY_MULTIRANGE,
	};
	Oid function = get_opcode(operator);
	int strategy;

	for (strategy = 1; strategy < (int) lengthof(functions); strategy++)
		if (functions[strategy] == function)
			return strategy;
	strategy = get_op_opfamily_strategy(operator, d->index->opfamily[d->column]);
	return strategy >= TIDE_STRATEGY_DURATION && strategy <= TIDE_STRATEGY_DURATION + TIDE_GREATER ?
			   strategy :
			   0;
}

/* An operator with a range on the given side. */
static TideDerived
derive_range_operator(const TideDeriver *d, OpExpr *op, int side)
{
	TideQuestion question = {.subject = TIDE_SUBJECT_OPERATOR, .comparison = TIDE_EQUAL};
	Node *value = list_nth(op->args, 1 - side);
	Oid operator= side == 0 ? op->opno : get_commutator(op->opno);
	Oid type = getBaseType(exprType(value));
	TideDerived result;

	if (!tide_match_range(d, list_nth(op->args, side), &question) || !tide_is_fixed(d, value))
		return TIDE_UNDERIVED;
	if (type != exprType(value))
		value =
			(Node *) makeRelabelType((Expr *) value, type, -1, InvalidOid, COERCE_IMPLICIT_CAST);

	/* x &< r and x &> r, which the server cannot turn round, as they have no commutators. */
	if (side == 1 &&
		(op->opno == OID_RANGE_OVERLAPS_LEFT_OP || op->opno == OID_RANGE_OVERLAPS_RIGHT_OP))
	{
		bool is_left = op->opno == OID_RANGE_OVERLAPS_LEFT_OP;

		question.subject = is_left ? TIDE_SUBJECT_UPPER_BOUND : TIDE_SUBJECT_LOWER_BOUND;
		question.comparison = is_left ? TIDE_GREATER_EQUAL : TIDE_LESS_EQUAL;
		return tide_ask(d, &question, value);
	}

	question.strategy = OidIsValid(operator) ? range_strategy(d, operator) : 0;
	if (question.strategy == 0 ||
		(question.strategy >= TIDE_STRATEGY_DURATION && question.brackets[0]))
		return TIDE_UNDERIVED;
	result = tide_ask(d, &question, value);
	result.is_novel = question.brackets[0] != '\0';
	return result;
}

/* The types that tide_where() knows; users could have added others to the btree families. */
static bool
is_known_type(Oid type)
{
	return tide_any_pair_axis(type) != NULL;
}

static TideDerived
derive_ordered(TideDeriver *d, Node *operand, TideComparison comparison, Node *value)
{
	TideQuestion question = {.subject = TIDE_SUBJECT_ORDER, .comparison = comparison};
	TideDerived result;

	if (exprType(value) == d->axis->range_type)
		return tide_match_range(d, operand, &question) && tide_is_fixed(d, value) ?
				   tide_inexact(tide_ask(d, &question, value)) :
				   TIDE_UNDERIVED;

	result = tide_derive_length(d, operand, comparison, value);
	if (result.expr || !tide_is_fixed(d, value))
		return result;
	result = tide_derive_bound(d, operand, comparison, value);
	if (d->axis->is_pair && tide_match_bound(d, operand, &question))
		result.is_novel = question.brackets[0] != '\0';
	return result;
}

/* A btree operator; "or_equal" makes a strict one admit equality. */
static TideDerived
derive_comparison(TideDeriver *d, Oid operator, Node * left, Node *right, bool or_equal)
{
	Oid type = exprType(left);
	TideComparison comparison;
	TideDerived result;
	int strategy;

	if (!(is_known_type(type) && is_known_type(exprType(right))) &&
		!(type == d->axis->range_type && exprType(right) == type))
		return TIDE_UNDERIVED;
	strategy =
		get_op_opfamily_strategy(operator,
								 lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf);
	if (strategy == InvalidStrategy)
		return TIDE_UNDERIVED;

	comparison = strategy - BTLessStrategyNumber;
	if (or_equal)
		comparison = Max(Min(comparison, TIDE_GREATER_EQUAL), TIDE_LESS_EQUAL);
	result = derive_ordered(d, left, comparison, right);
	return result.expr ? result :
						 derive_ordered(d, right, tide_comparison_commute(comparison), left);
}

static TideDerived
derive_operator(TideDeriver *d, OpExpr *op)
{
	TideDerived result = derive_range_operator(d, op, 0);

	if (result.expr == NULL)
		result = derive_range_operator(d, op, 1);
	return result.expr ?
			   result :
			   derive_comparison(d, op->opno, linitial(op->args), lsecond(op->args), false);
}

static TideDerived
derive_predicate(const TideDeriver *d, Node *node, bool truth)
{
	TideQuestion question = {.comparison = TIDE_EQUAL};

	if (tide_match_call(d, node, F_LOWER_INF_ANYRANGE, &question))
		question.subject = TIDE_SUBJECT_LOWER_INF;
	else if (tide_match_call(d, node, F_UPPER_INF_ANYRANGE, &question))
		question.subject = TIDE_SUBJECT_UPPER_INF;
	else if (tide_match_call(d, node, F_ISEMPTY_ANYRANGE, &question))
		question.subject = TIDE_SUBJECT_ISEMPTY;
	else
		return TIDE_UNDERIVED;
	return tide_ask(d, &question, makeBoolConst(truth, false));
}

static TideDerived
join_arms(TideDeriver *d, const BoolExpr *clause, TideDerived left, TideDerived right)
{
	if (clause->boolop == OR_EXPR)
		return tide_any_of(d, left, right);
	d->has_dropped |= left.expr == NULL || right.expr == NULL;
	return tide_all_of(d, left, right);
}

/* Some arguments of an AND or an OR.  Halving keeps the copying of boxes near linear. */
static TideDerived
derive_arms(TideDeriver *d, const BoolExpr *clause, int first, int count)
{
	TideDerived left;

	if (count == 1)
		return derive(d, list_nth(clause->args, first));
	left = derive_arms(d, clause, first, count / 2);
	if (clause->boolop == OR_EXPR && left.expr == NULL)
		return left;
	return join_arms(d, clause, left, derive_arms(d, clause, first + count / 2, count - count / 2));
}

/* The arguments from one on.  A fixed one, such as "$1 IS NULL", guards those after it. */
static TideDerived
derive_from(TideDeriver *d, const BoolExpr *clause, int first)
{
	int last = list_length(clause->args) - 1;
	int guard = first;
	TideDerived rest;

	while (guard < last && !tide_is_fixed(d, list_nth(clause->args, guard)))
		guard++;
	if (guard == last)
		return derive_arms(d, clause, first, last - first + 1);

	rest = tide_spend_effort(d) ? derive_from(d, clause, guard + 1) : TIDE_UNDERIVED;
	if (rest.expr == NULL && clause->boolop == AND_EXPR)
	{
		d->has_dropped = true;
		rest = tide_inexact(tide_ask_truth(d, makeBoolConst(true, false)));
	}
	rest = tide_guarded(d, list_nth(clause->args, guard), clause->boolop == OR_EXPR, rest);
	return guard == first ?
			   rest :
			   join_arms(d, clause, derive_arms(d, clause, first, guard - first), rest);
}

static TideDerived
derive(TideDeriver *d, Node *clause)
{
	TideDerived result;

	check_stack_depth();
	if (!tide_spend_effort(d))
		return TIDE_UNDERIVED;
	if (is_andclause(clause) || is_orclause(clause))
		return derive_from(d, (BoolExpr *) clause, 0);
	if (tide_is_fixed(d, clause))
		return tide_ask_truth(d, clause);
	if (IsA(clause, OpExpr) && list_length(((OpExpr *) clause)->args) == 2)
		return derive_operator(d, (OpExpr *) clause);
	if (IsA(clause, NullTest) && !((NullTest *) clause)->argisrow)
		return tide_derive_null(d, (Node *) ((NullTest *) clause)->arg,
								((NullTest *) clause)->nulltesttype == IS_NULL);
	if (IsA(clause, RowCompareExpr))
	{
		RowCompareExpr *rows = (RowCompareExpr *) clause;

		return tide_inexact(derive_comparison(d, linitial_oid(rows->opnos), linitial(rows->largs),
											  linitial(rows->rargs), true));
	}
	if (is_notclause(clause))
		return derive_predicate(d, (Node *) get_notclausearg(clause), false);
	result = tide_derive_overlaps(d, clause);
	return result.expr ? result : derive_predicate(d, clause, true);
}

/*
 * May the derived condition be evaluated ahead of row security?  A recheck runs
 * more than the original does: the range's expression and the index's predicate.
 */
static bool
is_secure(const TideDeriver *d, RestrictInfo *info)
{
	return info->security_level <= d->index->rel->baserestrict_min_security ||
		   (tide_may_precede_security(d->root, d->index, info) &&
			tide_is_discreet((Node *) list_make2(d->range, d->index->indpred)));
}

/* A copy of the range, or of a pair's start.  As the parser would, take a domain for its base. */
Expr *
tide_indexed_value(const TideDeriver *d)
{
	Node *value = (Node *) copyObject(d->range);

	if (exprType(value) != d->axis->type)
		value =
			applyRelabelType(value, d->axis->type, -1, InvalidOid, COERCE_IMPLICIT_CAST, -1, false);
	return (Expr *) value;
}

/* "range @@ condition", or NULL if the query's user could not run that. */
Expr *
tide_condition_clause(const TideDeriver *d, Expr *condition)
{
	Oid satisfies = get_opfamily_member(d->index->opfamily[d->column],
										d->axis->is_pair ? d->axis->type : ANYRANGEOID,
										exprType((Node *) condition), TIDE_STRATEGY_CONDITION);
	Expr *clause;

	if (!OidIsValid(satisfies))
		return NULL;
	clause = make_opclause(satisfies, BOOLOID, false, tide_indexed_value(d), condition, InvalidOid,
						   InvalidOid);
	set_opfuncid((OpExpr *) clause);
	return tide_may_execute(d->root, (Node *) list_make2(clause, d->index->indpred)) ? clause :
																					   NULL;
}

/* An expression on a partition, as if it were on the parent.  Only equal() looks at it. */
static Node *
on_top_table(const RelOptInfo *rel, Node *node)
{
	if (IS_OTHER_REL(rel))
	{
		node = copyObject(node);
		ChangeVarNodes(node, (int) rel->relid, (int) tide_top_relid(rel), 0);
	}
	return node;
}

/*
 * The condition that follows from a clause, if it is worth having.  It names no column of
 * the table, so it is made once for all indexes and partitions that have the same range.
 */
static TideDerived
derive_once(TideDeriver *d, RestrictInfo *info)
{
	const RelOptInfo *rel = d->index->rel;
	TideTableMemo *memo = tide_table_memo(d->root, rel);
	Shared fresh = {.family = d->index->opfamily[d->column],
					.inputs =
						on_top_table(rel, (Node *) list_make3(d->range, d->end, info->clause))};
	ListCell *cell;

	foreach(cell, memo->derived)
	{
		const Shared *old = lfirst(cell);

		if (old->family == fresh.family && equal(old->inputs, fresh.inputs))
			return old->derived;
	}

	fresh.derived = derive(d, (Node *) info->clause);
	if (!fresh.derived.tests_rows ||
		(!fresh.derived.is_novel && fresh.derived.nboxes > MAX_NATIVE_BOXES))
		fresh.derived = TIDE_UNDERIVED;

	/* What cannot be measured is estimated by its original, which here could find far less. */
	if (fresh.derived.expr && d->has_dropped &&
		!IsA(tide_planning_value(d->root, rel, info, (Node *) fresh.derived.expr), Const))
		fresh.derived = TIDE_UNDERIVED;

	if (tide_may_remember(memo))
		memo->derived =
			lappend(memo->derived, memcpy(palloc(sizeof(fresh)), &fresh, sizeof(fresh)));
	return fresh.derived;
}

/* Returns the condition on a usable index that follows from a clause, or NULL. */
Expr *
tide_derive(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info, TideExactness *exactness)
{
	TideIndexMemo *memo = tide_index_memo(index);
	TideQual fresh = {.source = info};
	TideDerived derived;
	TideDeriver d;
	ListCell *cell;

	if (!tide_enable_rewrite || info->pseudoconstant || memo->columns.mapped ||
		(is_orclause(info->clause) &&
		 list_length(((BoolExpr *) info->clause)->args) > TIDE_MAX_BOXES))
		return NULL;
	foreach(cell, memo->derived)
	{
		const TideQual *old = lfirst(cell);

		if (old->source != info)
			continue;
		if (old->clause)
			*exactness = old->exactness;
		return old->clause;
	}

	d = tide_deriver(root, index);
	derived = derive_once(&d, info);
	if (derived.expr && is_secure(&d, info) && tide_may_precede_rows(root, index->rel, info))
	{
		fresh.clause = tide_condition_clause(&d, derived.expr);
		*exactness = fresh.exactness = derived.exactness;
	}
	if (tide_may_remember(memo))
		memo->derived =
			lappend(memo->derived, memcpy(palloc(sizeof(fresh)), &fresh, sizeof(fresh)));
	return fresh.clause;
}
