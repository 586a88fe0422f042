/*
 * datatype.c
 *	  The type tide_condition, its unions and intersections, and its operator.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "condition/datatype.h"
#include "compat.h"

PG_FUNCTION_INFO_V1(tide_condition_in);
PG_FUNCTION_INFO_V1(tide_condition_out);
PG_FUNCTION_INFO_V1(tide_either);
PG_FUNCTION_INFO_V1(tide_both);
PG_FUNCTION_INFO_V1(tide_test);
PG_FUNCTION_INFO_V1(tide_satisfies);
PG_FUNCTION_INFO_V1(tide_admits);

/* Leaves the ranges that have a duration, and one of the given ones. */
void
tide_box_limit_length(TideBox *box, TideLengths lengths)
{
	tide_box_only(box, lengths.infinite ? TIDE_NONEMPTY_FLAGS : TIDE_FORM_FLAG(TIDE_FORM_CLOSED));
	box->duration = lengths.finite;
	box->start[TIDE_UNBOUNDED] = box->end[TIDE_UNBOUNDED] = TIDE_SPAN_NONE;
}

/* The TIDE_PASS_ bits of an operator of a btree family, or of its "<>"; 0 for any other. */
uint8
tide_operator_passing(Oid operator_id, Oid family)
{
	static const uint8 passing[] = {[BTLessStrategyNumber] = TIDE_PASS_LESS,
									[BTLessEqualStrategyNumber] = TIDE_PASS_LESS | TIDE_PASS_EQUAL,
									[BTEqualStrategyNumber] = TIDE_PASS_EQUAL,
									[BTGreaterEqualStrategyNumber] =
										TIDE_PASS_EQUAL | TIDE_PASS_GREATER,
									[BTGreaterStrategyNumber] = TIDE_PASS_GREATER};
	int strategy = get_op_opfamily_strategy(operator_id, family);

	if (strategy == InvalidStrategy &&
		get_op_opfamily_strategy(get_negator(operator_id), family) == BTEqualStrategyNumber)
		return TIDE_PASS_LESS | TIDE_PASS_GREATER;
	return passing[strategy];
}

/* Makes a condition of no rows, with room for so many boxes. */
TideCondition *
tide_condition_create(int nboxes)
{
	size_t size = offsetof(TideCondition, boxes) + nboxes * sizeof(TideBox);
	TideCondition *condition;

	if (!AllocSizeIsValid(size))
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("condition has too many alternatives"),
						errhint("Join the table with a list of the values instead.")));
	condition = palloc0(size);
	SET_VARSIZE(condition, offsetof(TideCondition, boxes));
	return condition;
}

/* Adds an alternative to a condition that has room for it. */
void
tide_condition_add(TideCondition *condition, const TideBox *box)
{
	condition->boxes[condition->nboxes++] = *box;
	SET_VARSIZE(condition, offsetof(TideCondition, boxes) + condition->nboxes * sizeof(TideBox));
}

/* Makes one box of "t1 > x OR t1 IS NULL", if the second has just the open rows that the first
 * lacks. */
static bool
add_open_rows(TideBox *box, const TideBox *open)
{
	if (!tide_span_is_empty(open->end[TIDE_INCLUSIVE]) ||
		!tide_span_is_empty(open->end[TIDE_EXCLUSIVE]) ||
		(open->flags & TIDE_FORM_FLAGS & ~TIDE_NONEMPTY_FLAGS) ||
		!tide_span_is_empty(box->end[TIDE_UNBOUNDED]) ||
		((box->flags ^ open->flags) & (~TIDE_FORM_FLAGS | TIDE_FORM_FLAG(TIDE_FORM_OPEN))) ||
		memcmp(box->key, open->key, sizeof(box->key)) != 0 ||
		memcmp(box->start, open->start, sizeof(box->start)) != 0)
		return false;
	box->end[TIDE_UNBOUNDED] = open->end[TIDE_UNBOUNDED];
	return true;
}

Datum
tide_either(PG_FUNCTION_ARGS)
{
	const TideCondition *a = (TideCondition *) PG_GETARG_POINTER(0);
	const TideCondition *b = (TideCondition *) PG_GETARG_POINTER(1);
	TideCondition *either = tide_condition_create(a->nboxes + b->nboxes);

	for (int i = 0; i < a->nboxes; i++)
		tide_condition_add(either, &a->boxes[i]);
	for (int i = 0; i < b->nboxes; i++)
	{
		TideBox *last = either->nboxes > 0 ? &either->boxes[either->nboxes - 1] : NULL;
		TideBox box = b->boxes[i];

		if (last && add_open_rows(&box, last))
			*last = box;
		else if (last == NULL || !add_open_rows(last, &box))
			tide_condition_add(either, &box);
	}
	PG_RETURN_POINTER(either);
}

Datum
tide_both(PG_FUNCTION_ARGS)
{
	const TideCondition *a = (TideCondition *) PG_GETARG_POINTER(0);
	const TideCondition *b = (TideCondition *) PG_GETARG_POINTER(1);
	int count = (int) Min((int64) a->nboxes * b->nboxes, PG_INT32_MAX);
	TideCondition *both = tide_condition_create(count);

	for (int i = 0; i < count; i++)
	{
		TideBox box = a->boxes[i / b->nboxes];

		if (tide_box_intersect(&box, &b->boxes[i % b->nboxes]))
			tide_condition_add(both, &box);
	}
	PG_RETURN_POINTER(both);
}

/* tide_test(test, argument): completes a test that the planner has made. */
Datum
tide_test(PG_FUNCTION_ARGS)
{
	const TideCondition *given = (TideCondition *) PG_GETARG_POINTER(0);
	TideCondition *condition = tide_condition_create(0);

	if (!tide_condition_is_test(given))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("invalid arguments for tide_test"),
						errhint("Compare the column itself; the planner calls this function.")));
	condition->test = given->test;
	condition->argument = PG_GETARG_DATUM(1);
	PG_RETURN_POINTER(condition);
}

/*
 * start @@ condition.  An index condition can name only one column, which cannot
 * tell whether the row qualifies; a recheck is left to the original's filter.
 */
Datum
tide_admits(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(true);
}

/* range @@ condition, for rechecks.  A NULL range can satisfy a condition. */
Datum
tide_satisfies(PG_FUNCTION_ARGS)
{
	const TideCondition *condition;
	TideEntry entry;

	if (PG_ARGISNULL(1))
		PG_RETURN_NULL();
	condition = (TideCondition *) PG_GETARG_POINTER(1);

	if (tide_condition_is_test(condition))
		PG_RETURN_BOOL(true);
	tide_range_entry(PG_GETARG_DATUM(0), PG_ARGISNULL(0), &entry);
	for (int i = 0; i < condition->nboxes; i++)
		if (tide_box_has(&condition->boxes[i], &entry))
			PG_RETURN_BOOL(true);
	PG_RETURN_BOOL(false);
}

Datum
tide_condition_in(PG_FUNCTION_ARGS)
{
	ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("cannot accept a value of type tide_condition"),
					errhint("Write the condition with lower(), upper() and the like.")));
	PG_RETURN_VOID();
}

static char *
describe_test(const TideCarriedTest *test)
{
	static const char *const operators[] = {"", "<", "=", "<=", ">", "<>", ">=", "IS NOT NULL"};
	const char *name = get_attname(test->table, (AttrNumber) test->attribute, true);

	return psprintf("%s %s%s%s", name ? quote_identifier(name) : "?",
					operators[test->passing & TIDE_PASS_VALUES],
					!OidIsValid(test->sort_function) ? "" :
					test->passing == TIDE_PASS_EQUAL ? " ANY" :
													   " ALL",
					test->passing == TIDE_PASS_NULL ? "IS NULL" :
					(test->passing & TIDE_PASS_NULL) && !OidIsValid(test->sort_function) ?
													  " or NULL" :
													  "");
}

Datum
tide_condition_out(PG_FUNCTION_ARGS)
{
	const TideCondition *condition = (TideCondition *) PG_GETARG_POINTER(0);

	if (tide_condition_is_test(condition))
		PG_RETURN_CSTRING(describe_test(&condition->test));
	PG_RETURN_CSTRING(psprintf("<condition of %d boxes>", condition->nboxes));
}
