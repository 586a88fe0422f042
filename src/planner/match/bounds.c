/*
 * bounds.c
 *	  Deriving conditions on one bound, however it is wrapped.
 *
 * Casts, sums and truncations are passed to tide_where(), which undoes them when
 * a scan starts.  COALESCE, LEAST and GREATEST become alternatives.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "condition/compare.h"
#include "planner/match/bounds.h"
#include "planner/match/early.h"
#include "planner/match/logic.h"
#include "planner/match/operand.h"

/* A comparison with a value, and the functions met so far on the way to the bound */
typedef struct Comparison
{
	TideQuestion question;
	Node *value;
	List *args; /* of the wrappers */
} Comparison;

static TideDerived compare(TideDeriver *d, Node *operand, Comparison how);

/* The axis of an expression, if it could be a bound of the index or wrapped around one. */
static const TideAxis *
axis_of(const TideDeriver *d, Node *node)
{
	Oid type = getBaseType(exprType(node));

	if (!d->axis->is_mapped)
		return tide_pair_axis(type);
	return (type == CIDROID ? INETOID : type) == d->axis->type ? d->axis : NULL;
}

/* The arguments of COALESCE, LEAST or GREATEST; else NIL. */
static List *
choices_of(Node *node)
{
	if (IsA(node, CoalesceExpr))
		return ((CoalesceExpr *) node)->args;
	return IsA(node, MinMaxExpr) ? ((MinMaxExpr *) node)->args : NIL;
}

/* The same without its first argument. */
static Node *
other_choices(Node *node)
{
	if (list_length(choices_of(node)) == 2)
		return lsecond(choices_of(node));
	node = copyObject(node);
	if (IsA(node, CoalesceExpr))
		((CoalesceExpr *) node)->args = list_delete_first(choices_of(node));
	else
		((MinMaxExpr *) node)->args = list_delete_first(choices_of(node));
	return node;
}

/* COALESCE evaluates its later arguments only for a NULL, so we may only if they cannot fail. */
static bool
is_in_reach(const TideDeriver *d, Node *choice)
{
	return !IsA(choice, CoalesceExpr) ||
		   !tide_may_fail_early(d->root, d->index->rel, other_choices(choice));
}

static TideDerived
fixed_is_null(const TideDeriver *d, Node *node, bool is_null)
{
	NullTest *test = makeNode(NullTest);

	test->arg = (Expr *) node;
	test->nulltesttype = is_null ? IS_NULL : IS_NOT_NULL;
	test->location = -1;
	return tide_ask_truth(d, (Node *) test);
}

/* "node IS NULL", or IS NOT NULL. */
TideDerived
tide_derive_null(TideDeriver *d, Node *node, bool is_null)
{
	TideQuestion question = {.comparison = TIDE_EQUAL};
	TideWrapping wrapping;
	TideDerived result;
	ListCell *cell;

	if (!tide_spend_effort(d))
		return TIDE_UNDERIVED;
	if (tide_match_bound(d, node, &question))
	{
		if (question.subject <= TIDE_SUBJECT_UPPER)
			question.subject = question.subject == TIDE_SUBJECT_LOWER ? TIDE_SUBJECT_LOWER_NULL :
																		TIDE_SUBJECT_UPPER_NULL;
		else
			question.subject = question.subject == TIDE_SUBJECT_START ? TIDE_SUBJECT_LOWER_INF :
																		TIDE_SUBJECT_UPPER_INF;
		return tide_ask(d, &question, makeBoolConst(is_null, false));
	}
	if (tide_is_fixed(d, node))
		return fixed_is_null(d, node, is_null);

	node = tide_strip_bound(node);
	if (choices_of(node) != NIL)
	{
		result = tide_derive_null(d, linitial(choices_of(node)), is_null);
		if (list_length(choices_of(node)) == 1)
			return result;
		if (!is_in_reach(d, node))
			return is_null ? tide_inexact(result) : TIDE_UNDERIVED;
		return (is_null ? tide_all_of : tide_any_of)(
			d, result, tide_derive_null(d, other_choices(node), is_null));
	}
	if (!tide_match_wrapping(d, node, &wrapping))
		return TIDE_UNDERIVED;

	/* The wrappers are strict. */
	result = tide_derive_null(d, wrapping.inner, is_null);
	foreach(cell, is_null ? wrapping.others : NIL)
	{
		if (!IsA(lfirst(cell), Const) || lfirst_node(Const, cell)->constisnull)
			result = tide_any_of(d, result, fixed_is_null(d, lfirst(cell), true));
	}
	return tide_inexact(result);
}

static TideDerived
compare_bound(const TideDeriver *d, const Comparison *how)
{
	const TideQuestion *question = &how->question;
	TideDerived result;

	if (question->nwrappers > 0)
	{
		RowExpr *row = makeNode(RowExpr);

		row->args = lcons(how->value, list_copy(how->args));
		row->row_typeid = RECORDOID;
		row->row_format = COERCE_EXPLICIT_CALL;
		row->location = -1;
		for (int i = 1; i <= list_length(row->args); i++)
			row->colnames = lappend(row->colnames, makeString(psprintf("f%d", i)));
		return tide_inexact(tide_ask(d, question, (Node *) row));
	}

	result = tide_ask(d, question, how->value);
	if (d->axis->is_mapped || !tide_comparison_is_exact(d->axis, exprType(how->value)))
		return tide_inexact(result);
	if ((question->subject == TIDE_SUBJECT_START || question->subject == TIDE_SUBJECT_END) &&
		!d->axis->is_pair)
		result.exactness = Max(result.exactness, TIDE_EXACT_BUT_EMPTY);
	return result;
}

/* Wrapping a fixed value could raise an error that no row would, so that is not tried. */
static TideDerived
compare_fixed(const TideDeriver *d, Node *operand, const Comparison *how)
{
	const TypeCacheEntry *type = lookup_type_cache(exprType(operand), TYPECACHE_BTREE_OPFAMILY);
	Oid operator= get_opfamily_member(type->btree_opf, type->btree_opintype, exprType(how->value),
									  (int16) (how->question.comparison + BTLessStrategyNumber));
	Expr *test;

	if (how->question.nwrappers > 0 || !OidIsValid(operator))
		return TIDE_UNDERIVED;
	test = make_opclause(operator, BOOLOID, false, (Expr *) operand, (Expr *) how->value,
						 InvalidOid, InvalidOid);
	set_opfuncid((OpExpr *) test);
	return tide_ask_truth(d, (Node *) test);
}

static TideDerived
compare_choice(TideDeriver *d, Node *choice, Comparison how)
{
	TideComparison comparison = how.question.comparison;
	Node *first = linitial(choices_of(choice));
	Node *rest;
	TideDerived of_first;
	TideDerived of_rest;

	if (list_length(choices_of(choice)) == 1)
		return compare(d, first, how);
	if (IsA(choice, MinMaxExpr) && comparison == TIDE_EQUAL)
	{
		how.question.comparison = TIDE_LESS_EQUAL;
		of_first = compare_choice(d, choice, how);
		how.question.comparison = TIDE_GREATER_EQUAL;
		return tide_all_of(d, of_first, compare_choice(d, choice, how));
	}

	rest = other_choices(choice);
	of_first = compare(d, first, how);
	if (of_first.expr == NULL)
		return TIDE_UNDERIVED;
	of_rest = is_in_reach(d, choice) ? compare(d, rest, how) : TIDE_UNDERIVED;
	if (IsA(choice, CoalesceExpr))
		return tide_any_of(d, of_first, tide_all_of(d, tide_derive_null(d, first, true), of_rest));

	/* The result is one of the arguments.  To say more, the comparison must keep their order. */
	if (how.question.nwrappers > 0 ||
		!tide_comparison_is_exact(axis_of(d, choice), exprType(how.value)))
		return tide_inexact(tide_any_of(d, of_first, of_rest));
	if ((((MinMaxExpr *) choice)->op == IS_LEAST) == (comparison < TIDE_EQUAL))
		return tide_any_of(d, of_first, of_rest);

	/* Each must qualify or be NULL, and not both are NULL.  A bound goes first, for window.c. */
	if (!of_first.tests_rows)
	{
		TideDerived fixed = of_first;
		Node *bound = rest;

		of_first = of_rest;
		of_rest = fixed;
		rest = first;
		first = bound;
	}
	return tide_any_of(
		d, tide_all_of(d, of_first, tide_any_of(d, of_rest, tide_derive_null(d, rest, true))),
		tide_all_of(d, tide_derive_null(d, first, true), of_rest));
}

static TideDerived
compare(TideDeriver *d, Node *operand, Comparison how)
{
	TideWrapping wrapping;

	if (!tide_spend_effort(d))
		return TIDE_UNDERIVED;
	if (tide_match_bound(d, operand, &how.question))
		return compare_bound(d, &how);
	if (tide_is_fixed(d, operand))
		return compare_fixed(d, operand, &how);
	operand = tide_strip_bound(operand);
	if (choices_of(operand) != NIL && axis_of(d, operand))
		return compare_choice(d, operand, how);
	if (how.question.nwrappers == TIDE_MAX_WRAPPERS || !tide_match_wrapping(d, operand, &wrapping))
		return TIDE_UNDERIVED;

	how.question.wrappers[how.question.nwrappers++] = wrapping.wrapper;
	how.args = list_concat_copy(how.args, wrapping.args);
	return compare(d, wrapping.inner, how);
}

/* "operand op value", in the btree order of the operand's type; the value must be fixed. */
TideDerived
tide_derive_bound(TideDeriver *d, Node *operand, TideComparison comparison, Node *value)
{
	const TideAxis *axis = axis_of(d, operand);

	if (axis == NULL || !tide_is_comparable(axis, exprType(value)))
		return TIDE_UNDERIVED;
	return compare(d, operand, (Comparison){.question.comparison = comparison, .value = value});
}
