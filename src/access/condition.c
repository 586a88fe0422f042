/*
 * condition.c
 *	  The type tide_condition, its constructors and its operator.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "access/compare.h"
#include "access/condition.h"
#include "compat.h"

PG_FUNCTION_INFO_V1(tide_condition_in);
PG_FUNCTION_INFO_V1(tide_condition_out);
PG_FUNCTION_INFO_V1(tide_where);
PG_FUNCTION_INFO_V1(tide_either);
PG_FUNCTION_INFO_V1(tide_both);
PG_FUNCTION_INFO_V1(tide_satisfies);
PG_FUNCTION_INFO_V1(tide_admits);

static const char *const subject_names[TIDE_NSUBJECTS] = {
	"lower",		 "upper",		  "duration",	 "start",	  "end",
	"last",			 "lower_bound",	  "upper_bound", "lower_inf", "upper_inf",
	"lower_is_null", "upper_is_null", "isempty"};

static const char *const comparison_names[] = {"<", "<=", "=", ">=", ">"};

/* The second argument of tide_where(), such as "upper <". */
char *
tide_test_name(TideSubject subject, TideComparison comparison)
{
	return psprintf("%s %s", subject_names[subject], comparison_names[comparison]);
}

static int
find_name(const char *const *names, int count, const char *name)
{
	while (--count >= 0 && strcmp(names[count], name) != 0)
		continue;
	return count;
}

/* Undoes tide_test_name(), and spoils the string.  Returns false if it names no test. */
bool
tide_parse_test(char *test, TideSubject *subject, TideComparison *comparison)
{
	char *space = strchr(test, ' ');
	int found[2];

	if (space == NULL)
		return false;
	*space = '\0';
	found[0] = find_name(subject_names, TIDE_NSUBJECTS, test);
	found[1] = find_name(comparison_names, lengthof(comparison_names), space + 1);
	*subject = found[0];
	*comparison = found[1];
	return found[0] >= 0 && found[1] >= 0;
}

static void refuse_arguments(const char *detail) __attribute__((noreturn));

static void
refuse_arguments(const char *detail)
{
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("invalid arguments for tide_where"), errdetail_internal("%s", detail),
					errhint("Write the condition with lower(), upper() and the like; the planner "
							"calls this function itself.")));
	pg_unreachable();
}

static void refuse_value(void) __attribute__((noreturn));

static void
refuse_value(void)
{
	refuse_arguments("The type of the value does not suit the test and the range type.");
}

/* Leaves the ranges that have the given bounded values on one side. */
static void
limit_side(TideSpan *side, TideSpan values)
{
	side[TIDE_INCLUSIVE] = side[TIDE_EXCLUSIVE] = values;
	side[TIDE_UNBOUNDED] = TIDE_SPAN_NONE;
}

/* Leaves the ranges that have a duration, and one of the given ones. */
void
tide_box_limit_length(TideBox *box, TideLengths lengths)
{
	tide_box_only(box, lengths.infinite ? TIDE_NONEMPTY_FLAGS : TIDE_FORM_FLAG(TIDE_FORM_CLOSED));
	box->duration = lengths.finite;
	box->start[TIDE_UNBOUNDED] = box->end[TIDE_UNBOUNDED] = TIDE_SPAN_NONE;
}

static void
compare_subject(TideBox *box, const TideAxis *axis, TideSubject subject, TideComparison comparison,
				Datum value, Oid type)
{
	bool is_start = subject == TIDE_SUBJECT_LOWER || subject == TIDE_SUBJECT_START;
	TideSpan values;

	if (subject == TIDE_SUBJECT_DURATION)
	{
		if (axis->is_timestamp ? type != INTERVALOID :
								 !tide_is_comparable(tide_pair_axis(INT8OID), type))
			refuse_value();
		tide_box_limit_length(
			box,
			axis->is_timestamp ?
				tide_lengths(comparison, value, INTERVALOID) :
				tide_lengths(comparison, Int64GetDatum(tide_integer_value(value, type)), INT8OID));
		return;
	}

	if (!tide_is_comparable(axis, type))
		refuse_value();
	values = tide_compared(axis, comparison, value, type, subject == TIDE_SUBJECT_LAST);
	limit_side(is_start ? box->start : box->end, values);
	if (subject == TIDE_SUBJECT_START || subject == TIDE_SUBJECT_END)
	{
		tide_box_only(box, TIDE_NONEMPTY_FLAGS | TIDE_FORM_FLAG(TIDE_FORM_EMPTY));
		if (!axis->is_pair)
			box->empty_at = values;
	}
	else
		tide_box_only(box, TIDE_NONEMPTY_FLAGS);
}

static void
compare_bound(TideBox *box, TideSubject subject, TideComparison comparison, Datum value)
{
	TideRange range;

	tide_range_read(value, &range);
	tide_box_only(box, range.empty ? 0 : TIDE_NONEMPTY_FLAGS);
	if (subject == TIDE_SUBJECT_LOWER_BOUND)
		tide_box_compare_start(box, comparison, range.lower);
	else
		tide_box_compare_end(box, comparison, range.upper);
}

/* The functions are NULL for a NULL range; lower() and upper() also for an empty one. */
static void
test_subject(TideBox *box, TideSubject subject, bool truth)
{
	const int empty = TIDE_FORM_FLAG(TIDE_FORM_EMPTY);
	bool is_start = subject == TIDE_SUBJECT_LOWER_INF || subject == TIDE_SUBJECT_LOWER_NULL;
	TideSpan *side = is_start ? box->start : box->end;

	if (subject == TIDE_SUBJECT_ISEMPTY)
	{
		tide_box_only(box, truth ? empty : TIDE_NONEMPTY_FLAGS);
		return;
	}

	if (truth)
		side[TIDE_INCLUSIVE] = side[TIDE_EXCLUSIVE] = TIDE_SPAN_NONE;
	else
		side[TIDE_UNBOUNDED] = TIDE_SPAN_NONE;

	if (subject == TIDE_SUBJECT_LOWER_INF || subject == TIDE_SUBJECT_UPPER_INF)
		tide_box_only(box, TIDE_NONEMPTY_FLAGS | (truth ? 0 : empty));
	else if (!truth)
		tide_box_only(box, TIDE_NONEMPTY_FLAGS);
}

static TideCondition *
make_condition(int nboxes)
{
	size_t size = offsetof(TideCondition, boxes) + nboxes * sizeof(TideBox);
	TideCondition *condition;

	if (!AllocSizeIsValid(size))
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("condition has too many alternatives"),
						errhint("Join the table with a list of the values instead.")));
	condition = palloc0(size);
	SET_VARSIZE(condition, size);
	condition->nboxes = nboxes;
	return condition;
}

/* tide_where(range_type, test, value); with a NULL value it matches nothing. */
Datum
tide_where(PG_FUNCTION_ARGS)
{
	Oid type = get_fn_expr_argtype(fcinfo->flinfo, 2);
	TideCondition *condition = make_condition(PG_ARGISNULL(2) ? 0 : 1);
	const TideAxis *axis;
	TideSubject subject;
	TideComparison comparison;

	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		refuse_arguments("The range type and the test must not be null.");
	axis = tide_axis_lookup(PG_GETARG_OID(0));
	if (axis == NULL)
		axis = tide_pair_axis(PG_GETARG_OID(0));
	if (axis == NULL)
		refuse_arguments("The type must be that of an indexed range, or of a start and an end.");
	if (!tide_parse_test(text_to_cstring(PG_GETARG_TEXT_PP(1)), &subject, &comparison))
		refuse_arguments("The test must be a known property, a space and a comparison.");
	if (condition->nboxes == 0)
		PG_RETURN_POINTER(condition);

	tide_box_init(condition->boxes);
	if (subject < TIDE_SUBJECT_LOWER_BOUND)
		compare_subject(condition->boxes, axis, subject, comparison, PG_GETARG_DATUM(2), type);
	else if (subject < TIDE_SUBJECT_LOWER_INF && type == axis->range_type)
		compare_bound(condition->boxes, subject, comparison, PG_GETARG_DATUM(2));
	else if (subject >= TIDE_SUBJECT_LOWER_INF && type == BOOLOID && comparison == TIDE_EQUAL)
		test_subject(condition->boxes, subject, PG_GETARG_BOOL(2));
	else
		refuse_value();
	PG_RETURN_POINTER(condition);
}

Datum
tide_either(PG_FUNCTION_ARGS)
{
	const TideCondition *a = (TideCondition *) PG_GETARG_POINTER(0);
	const TideCondition *b = (TideCondition *) PG_GETARG_POINTER(1);
	TideCondition *both = make_condition(a->nboxes + b->nboxes);

	memcpy(both->boxes, a->boxes, a->nboxes * sizeof(TideBox));
	memcpy(both->boxes + a->nboxes, b->boxes, b->nboxes * sizeof(TideBox));
	PG_RETURN_POINTER(both);
}

Datum
tide_both(PG_FUNCTION_ARGS)
{
	const TideCondition *a = (TideCondition *) PG_GETARG_POINTER(0);
	const TideCondition *b = (TideCondition *) PG_GETARG_POINTER(1);
	TideCondition *both = make_condition((int) Min((int64) a->nboxes * b->nboxes, PG_INT32_MAX));
	int count = 0;

	for (int i = 0; i < both->nboxes; i++)
	{
		both->boxes[count] = a->boxes[i / b->nboxes];
		count += tide_box_intersect(&both->boxes[count], &b->boxes[i % b->nboxes]);
	}
	both->nboxes = count;
	SET_VARSIZE(both, offsetof(TideCondition, boxes) + count * sizeof(TideBox));
	PG_RETURN_POINTER(both);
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

Datum
tide_condition_out(PG_FUNCTION_ARGS)
{
	const TideCondition *condition = (TideCondition *) PG_GETARG_POINTER(0);

	PG_RETURN_CSTRING(psprintf("<condition of %d boxes>", condition->nboxes));
}
