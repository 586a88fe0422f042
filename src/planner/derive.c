/*
 * derive.c
 *	  Deriving index conditions from other spellings, such as upper(r) < x.
 *
 * The result is "range @@ tide_where(...)".  It holds for every row for which
 * the original is true.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_collation_d.h"
#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "access/compare.h"
#include "access/condition.h"
#include "access/strategy.h"
#include "planner/derive.h"
#include "planner/planner.h"
#include "planner/rights.h"

/* A longer OR is left alone: each arm is tried on every node that a scan comes to. */
#define MAX_TESTS 128

typedef struct Deriver
{
	PlannerInfo *root;
	IndexOptInfo *index;
	int column;
	const TideAxis *axis;
	Expr *range;

	/* The arguments, if the range is made by a constructor that we can see through */
	Node *start;
	Node *end;
	TideSubject end_subject;

	TideExactness exactness;
} Deriver;

/* The brackets of a call to a range constructor, or NULL. */
const char *
tide_constructor_brackets(const Node *node)
{
	const FuncExpr *call = (const FuncExpr *) node;
	const Const *brackets;

	switch (IsA(node, FuncExpr) ? call->funcid : InvalidOid)
	{
		case F_TSRANGE_TIMESTAMP_TIMESTAMP:
		case F_TSTZRANGE_TIMESTAMPTZ_TIMESTAMPTZ:
		case F_DATERANGE_DATE_DATE:
		case F_INT4RANGE_INT4_INT4:
		case F_INT8RANGE_INT8_INT8:
			return "[)";
		case F_TSRANGE_TIMESTAMP_TIMESTAMP_TEXT:
		case F_TSTZRANGE_TIMESTAMPTZ_TIMESTAMPTZ_TEXT:
		case F_DATERANGE_DATE_DATE_TEXT:
		case F_INT4RANGE_INT4_INT4_TEXT:
		case F_INT8RANGE_INT8_INT8_TEXT:
			brackets = lthird(call->args);
			return IsA(brackets, Const) && !brackets->constisnull ?
					   TextDatumGetCString(brackets->constvalue) :
					   NULL;
		default:
			return NULL;
	}
}

static void
find_constructor(Deriver *d)
{
	FuncExpr *call = (FuncExpr *) tide_strip_relabel((Node *) d->range);
	const char *brackets = tide_constructor_brackets((Node *) call);

	if (d->axis->is_pair)
	{
		d->start = tide_strip_relabel((Node *) d->range);
		d->end = tide_strip_relabel((Node *) llast_node(TargetEntry, d->index->indextlist)->expr);
		d->end_subject = TIDE_SUBJECT_END;
		return;
	}

	/* A discrete range with an exclusive start can be empty although its arguments differ. */
	if (brackets == NULL || (!d->axis->is_timestamp && brackets[0] != '['))
		return;
	d->start = tide_strip_relabel(linitial(call->args));
	d->end = tide_strip_relabel(lsecond(call->args));
	d->end_subject =
		!d->axis->is_timestamp && brackets[1] == ']' ? TIDE_SUBJECT_LAST : TIDE_SUBJECT_END;
}

/* Is this a call of the given function on the indexed range? */
static bool
is_call(const Deriver *d, Node *node, Oid function)
{
	FuncExpr *call = (FuncExpr *) node;

	return IsA(node, FuncExpr) && call->funcid == function &&
		   match_index_to_operand(linitial(call->args), d->column, d->index);
}

static bool
is_duration(const Deriver *d, Node *node)
{
	OpExpr *op = (OpExpr *) node;

	if (!IsA(node, OpExpr))
		return false;
	set_opfuncid(op);
	return (op->opfuncid == F_TIMESTAMP_MI || op->opfuncid == F_TIMESTAMPTZ_MI ||
			op->opfuncid == F_DATE_MI || op->opfuncid == F_INT4MI || op->opfuncid == F_INT8MI) &&
		   is_call(d, linitial(op->args), F_UPPER_ANYRANGE) &&
		   is_call(d, lsecond(op->args), F_LOWER_ANYRANGE);
}

/* Which property of the range is this, if any?  Returns TIDE_NSUBJECTS for none. */
static TideSubject
subject_of(const Deriver *d, Node *node)
{
	node = tide_strip_relabel(node);
	if (is_call(d, node, F_LOWER_ANYRANGE))
		return TIDE_SUBJECT_LOWER;
	if (is_call(d, node, F_UPPER_ANYRANGE))
		return TIDE_SUBJECT_UPPER;
	if (is_duration(d, node))
		return TIDE_SUBJECT_DURATION;
	if (equal(node, d->start))
		return TIDE_SUBJECT_START;
	return equal(node, d->end) ? d->end_subject : TIDE_NSUBJECTS;
}

static Expr *
call_support(const Deriver *d, int number, List *args)
{
	Oid type = d->axis->type;
	Oid function = get_opfamily_proc(d->index->opfamily[d->column], type, type, (int16) number);

	if (!OidIsValid(function))
		return NULL;
	return (Expr *) makeFuncExpr(function, get_func_rettype(function), args, InvalidOid, InvalidOid,
								 COERCE_EXPLICIT_CALL);
}

static Expr *
make_test(const Deriver *d, TideSubject subject, TideComparison comparison, Node *value)
{
	Const *type = makeConst(REGTYPEOID, -1, InvalidOid, sizeof(Oid),
							ObjectIdGetDatum(d->axis->type), false, true);
	Const *test = makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
							CStringGetTextDatum(tide_test_name(subject, comparison)), false, false);

	return call_support(d, TIDE_WHERE_PROC, list_make3(type, test, value));
}

static Expr *
make_truth_test(const Deriver *d, TideSubject subject, bool truth)
{
	return make_test(d, subject, TIDE_EQUAL, makeBoolConst(truth, false));
}

/* The types that tide_where() knows; users could have added others to the btree families. */
static bool
is_known_type(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID || type == DATEOID ||
		   type == TIMESTAMPOID || type == TIMESTAMPTZOID || type == INTERVALOID;
}

/* Can a scan compute this once, before it starts? */
bool
tide_is_scan_constant(PlannerInfo *root, const IndexOptInfo *index, Node *value)
{
	return !contain_volatile_functions(value) && !contain_subplans(value) &&
		   !bms_is_member((int) index->rel->relid, pull_varnos(root, value));
}

/* x &< r and x &> r, which the server cannot turn round, as they have no commutators. */
static Expr *
derive_reversed(const Deriver *d, OpExpr *op)
{
	Node *value = linitial(op->args);

	if (exprType(value) != d->axis->range_type ||
		!tide_is_scan_constant(d->root, d->index, value) ||
		!match_index_to_operand(lsecond(op->args), d->column, d->index))
		return NULL;
	if (op->opno == OID_RANGE_OVERLAPS_LEFT_OP)
		return make_test(d, TIDE_SUBJECT_UPPER_BOUND, TIDE_GREATER_EQUAL, value);
	return make_test(d, TIDE_SUBJECT_LOWER_BOUND, TIDE_LESS_EQUAL, value);
}

static Expr *
derive_comparison(Deriver *d, OpExpr *op, int side)
{
	Node *operand = list_nth(op->args, side);
	Node *value = list_nth(op->args, 1 - side);
	TideSubject subject = subject_of(d, operand);
	TideComparison comparison;
	int strategy;

	if (subject == TIDE_NSUBJECTS || !is_known_type(exprType(operand)) ||
		!is_known_type(exprType(value)))
		return NULL;
	strategy = get_op_opfamily_strategy(
		op->opno, lookup_type_cache(exprType(operand), TYPECACHE_BTREE_OPFAMILY)->btree_opf);
	if (strategy == InvalidStrategy || !tide_is_scan_constant(d->root, d->index, value))
		return NULL;

	if (!tide_comparison_is_exact(d->axis, exprType(value)))
		d->exactness = TIDE_INEXACT;
	else if ((subject == TIDE_SUBJECT_START || subject == TIDE_SUBJECT_END) && !d->axis->is_pair)
		d->exactness = Max(d->exactness, TIDE_EXACT_BUT_EMPTY);

	comparison = strategy - BTLessStrategyNumber;
	return make_test(d, subject, side == 0 ? comparison : tide_comparison_commute(comparison),
					 value);
}

static Expr *
derive_null_test(const Deriver *d, const NullTest *test)
{
	bool truth = test->nulltesttype == IS_NULL;

	switch (test->argisrow ? TIDE_NSUBJECTS : subject_of(d, (Node *) test->arg))
	{
		case TIDE_SUBJECT_LOWER:
			return make_truth_test(d, TIDE_SUBJECT_LOWER_NULL, truth);
		case TIDE_SUBJECT_UPPER:
			return make_truth_test(d, TIDE_SUBJECT_UPPER_NULL, truth);
		case TIDE_SUBJECT_START:
			return make_truth_test(d, TIDE_SUBJECT_LOWER_INF, truth);
		case TIDE_SUBJECT_END:
		case TIDE_SUBJECT_LAST:
			return make_truth_test(d, TIDE_SUBJECT_UPPER_INF, truth);
		default:
			return NULL;
	}
}

static Expr *
derive_predicate(const Deriver *d, Node *node, bool truth)
{
	if (is_call(d, node, F_LOWER_INF_ANYRANGE))
		return make_truth_test(d, TIDE_SUBJECT_LOWER_INF, truth);
	if (is_call(d, node, F_UPPER_INF_ANYRANGE))
		return make_truth_test(d, TIDE_SUBJECT_UPPER_INF, truth);
	if (is_call(d, node, F_ISEMPTY_ANYRANGE))
		return make_truth_test(d, TIDE_SUBJECT_ISEMPTY, truth);
	return NULL;
}

static Expr *derive(Deriver *d, Node *clause);

/* The union of some arms of an OR.  Halving keeps the copying of boxes near linear. */
static Expr *
derive_arms(Deriver *d, List *arms, int first, int count)
{
	Expr *left;
	Expr *right;

	if (count == 1)
		return derive(d, list_nth(arms, first));
	left = derive_arms(d, arms, first, count / 2);
	right = left ? derive_arms(d, arms, first + count / 2, count - count / 2) : NULL;
	return right ? call_support(d, TIDE_EITHER_PROC, list_make2(left, right)) : NULL;
}

/* Returns an expression of type tide_condition, or NULL. */
static Expr *
derive(Deriver *d, Node *clause)
{
	if (IsA(clause, OpExpr) && list_length(((OpExpr *) clause)->args) == 2)
	{
		OpExpr *op = (OpExpr *) clause;
		Expr *result;

		if (op->opno == OID_RANGE_OVERLAPS_LEFT_OP || op->opno == OID_RANGE_OVERLAPS_RIGHT_OP)
			return derive_reversed(d, op);
		result = derive_comparison(d, op, 0);
		return result ? result : derive_comparison(d, op, 1);
	}
	if (IsA(clause, NullTest))
		return derive_null_test(d, (NullTest *) clause);
	if (is_notclause(clause))
		return derive_predicate(d, (Node *) get_notclausearg(clause), false);
	if (is_orclause(clause))
	{
		List *arms = ((BoolExpr *) clause)->args;

		return list_length(arms) <= MAX_TESTS ? derive_arms(d, arms, 0, list_length(arms)) : NULL;
	}
	return derive_predicate(d, clause, true);
}

/*
 * May the derived condition be evaluated ahead of row security?  A recheck runs
 * more than the original does: the range's expression and the index's predicate.
 */
static bool
is_secure(const Deriver *d, RestrictInfo *info)
{
	return info->security_level <= d->index->rel->baserestrict_min_security ||
		   (info->leakproof && tide_is_discreet((Node *) list_make2(d->range, d->index->indpred)));
}

/* Returns the condition on a usable index that follows from a clause, or NULL. */
Expr *
tide_derive(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info, TideExactness *exactness)
{
	Deriver d = {.root = root,
				 .index = index,
				 .column = tide_index_columns(index).range,
				 .axis = tide_index_columns(index).axis};
	Expr *condition;
	Expr *range;
	Oid satisfies;

	if (!tide_enable_rewrite || info->pseudoconstant)
		return NULL;
	d.range = list_nth_node(TargetEntry, index->indextlist, d.column)->expr;
	find_constructor(&d);

	condition = derive(&d, (Node *) info->clause);
	if (condition == NULL || !is_secure(&d, info))
		return NULL;
	satisfies =
		get_opfamily_member(index->opfamily[d.column], d.axis->is_pair ? d.axis->type : ANYRANGEOID,
							exprType((Node *) condition), TIDE_STRATEGY_CONDITION);
	if (!OidIsValid(satisfies))
		return NULL;

	/* As the parser would, take a domain for its base type. */
	range = copyObject(d.range);
	if (exprType((Node *) range) != d.axis->type)
		range = (Expr *) applyRelabelType((Node *) range, d.axis->type, -1, InvalidOid,
										  COERCE_IMPLICIT_CAST, -1, false);
	condition = make_opclause(satisfies, BOOLOID, false, range, condition, InvalidOid, InvalidOid);
	set_opfuncid((OpExpr *) condition);

	*exactness = d.exactness;
	return tide_may_execute(root, (Node *) list_make2(condition, index->indpred)) ? condition :
																					NULL;
}
