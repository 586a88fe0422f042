/*
 * logic.c
 *	  Making derived conditions, and joining them with AND and OR within limits.
 */
#include "postgres.h"

#include "catalog/pg_collation_d.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "condition/strategy.h"
#include "planner/match/logic.h"

/* The most boxes that an intersection is multiplied out to */
#define MAX_PRODUCT 64

/* How many parts of one clause are looked at */
#define MAX_EFFORT 1024

/* Returns false once a clause has had its share of the planner's time. */
bool
tide_spend_effort(TideDeriver *d)
{
	return ++d->effort <= MAX_EFFORT;
}

static Expr *
call_support(const TideDeriver *d, int number, List *args)
{
	Oid type = d->axis->type;
	Oid function = get_opfamily_proc(d->index->opfamily[d->column], type, type, (int16) number);

	if (!OidIsValid(function))
		return NULL;
	return (Expr *) makeFuncExpr(function, get_func_rettype(function), args, InvalidOid, InvalidOid,
								 COERCE_EXPLICIT_CALL);
}

/* The condition of one question; it is taken to be exact unless it is about another range. */
TideDerived
tide_ask(const TideDeriver *d, const TideQuestion *question, Node *value)
{
	Const *type = makeConst(REGTYPEOID, -1, InvalidOid, sizeof(Oid),
							ObjectIdGetDatum(d->axis->type), false, true);
	Const *test = makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
							CStringGetTextDatum(tide_question_name(question)), false, false);
	TideDerived result = {.expr = call_support(d, TIDE_WHERE_PROC, list_make3(type, test, value)),
						  .exactness = question->brackets[0] ? TIDE_INEXACT : TIDE_EXACT,
						  .nboxes = 1,
						  .tests_rows = true,
						  .is_novel = true};

	/* A multirange gives a box for each part, so two of them must not be multiplied. */
	if (question->strategy > TIDE_STRATEGY_MULTIRANGE &&
		question->strategy < TIDE_STRATEGY_DURATION)
		result.nboxes = MAX_PRODUCT / 2;
	else if (question->end != TIDE_SUBJECT_LOWER || question->strategy == TIDE_STRATEGY_ADJACENT)
		result.nboxes = 2;
	return result.expr ? result : TIDE_UNDERIVED;
}

/* All rows if a boolean that is fixed for the scan is true, and otherwise none. */
TideDerived
tide_ask_truth(const TideDeriver *d, Node *value)
{
	TideDerived result = tide_ask(
		d, &(TideQuestion){.subject = TIDE_SUBJECT_TRUTH, .comparison = TIDE_EQUAL}, value);

	result.tests_rows = false;
	return result;
}

/* The same condition, as one that may find too many rows. */
TideDerived
tide_inexact(TideDerived derived)
{
	derived.exactness = TIDE_INEXACT;
	return derived;
}

static TideDerived
join(const TideDeriver *d, int function, TideDerived a, TideDerived b, int nboxes)
{
	TideDerived result = {.expr = call_support(d, function, list_make2(a.expr, b.expr)),
						  .exactness = Max(a.exactness, b.exactness),
						  .nboxes = nboxes,
						  .tests_rows = a.tests_rows || b.tests_rows,
						  .is_novel = a.is_novel || b.is_novel};

	return result.expr ? result : TIDE_UNDERIVED;
}

/* The union; nothing is derived if either part is not, or if it would be too large. */
TideDerived
tide_any_of(const TideDeriver *d, TideDerived a, TideDerived b)
{
	if (a.expr == NULL || b.expr == NULL || a.nboxes + b.nboxes > TIDE_MAX_BOXES)
		return TIDE_UNDERIVED;
	return join(d, TIDE_EITHER_PROC, a, b, a.nboxes + b.nboxes);
}

/*
 * "guard OR rest", or else "guard AND rest", for a fixed guard.  As in the original,
 * the arguments of the rest are not evaluated if the guard decides: they might fail.
 */
TideDerived
tide_guarded(const TideDeriver *d, Node *guard, bool is_or, TideDerived rest)
{
	Expr *decided = tide_ask_truth(d, makeBoolConst(is_or, false)).expr;
	CaseExpr *choice = makeNode(CaseExpr);
	CaseWhen *when = makeNode(CaseWhen);

	if (rest.expr == NULL)
		return TIDE_UNDERIVED;
	when->expr = (Expr *) guard;
	when->result = is_or ? decided : rest.expr;
	choice->casetype = exprType((Node *) rest.expr);
	choice->args = list_make1(when);
	choice->defresult = is_or ? rest.expr : decided;
	choice->location = when->location = -1;
	rest.expr = (Expr *) choice;
	rest.is_novel = true;
	return rest;
}

/* The intersection, or one of the parts if that is too large or the catalog has no means. */
TideDerived
tide_all_of(const TideDeriver *d, TideDerived a, TideDerived b)
{
	TideDerived both = TIDE_UNDERIVED;

	if (a.expr && b.expr && a.nboxes * b.nboxes <= Max(MAX_PRODUCT, Max(a.nboxes, b.nboxes)))
		both = join(d, TIDE_BOTH_PROC, a, b, a.nboxes * b.nboxes);
	return both.expr ? both : tide_inexact(a.tests_rows || b.expr == NULL ? a : b);
}
