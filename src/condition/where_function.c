/*
 * where_function.c
 *	  The function tide_where(), which makes a condition of one question and its value.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type_d.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "column/map.h"
#include "condition/compare.h"
#include "condition/scankeys.h"
#include "condition/relate.h"
#include "condition/strategy.h"
#include "compat.h"

PG_FUNCTION_INFO_V1(tide_where);

#define MAX_FIELDS (1 + 2 * TIDE_MAX_WRAPPERS)

/* What a call site keeps, as it runs for each probe of a join */
typedef struct Site
{
	bool is_fixed; /* it has been called, and its type and question cannot change */
	const TideAxis *axis;
	TideQuestion question;
	Oid value_type;
} Site;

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

/* Takes a row of so many fields apart.  Returns false if one is NULL. */
static bool
read_fields(Datum datum, int count, TideValue *fields)
{
	HeapTupleHeader row = DatumGetHeapTupleHeader(datum);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(row), .t_data = row};
	TupleDesc shape =
		lookup_rowtype_tupdesc(HeapTupleHeaderGetTypeId(row), HeapTupleHeaderGetTypMod(row));
	bool isnull = false;

	if (shape->natts != count)
		refuse_value();
	for (int i = 0; i < count && !isnull; i++)
		fields[i] = (TideValue){heap_getattr(&tuple, i + 1, shape, &isnull),
								TupleDescAttr(shape, i)->atttypid};
	ReleaseTupleDesc(shape);
	return !isnull;
}

/* Covers the coordinates of a bound that compares as asked once it is wrapped. */
static TideSpan
unwrapped(const TideAxis *axis, const TideQuestion *question, Datum row)
{
	const TideWrapper *wrappers = question->wrappers;
	TideValue fields[MAX_FIELDS] = {0};
	const TideValue *args = fields + 1;
	int count = 1;
	TideSpan span;

	for (int i = 0; i < question->nwrappers; i++)
		count += tide_wrapper_nargs(wrappers[i].kind);
	if (!read_fields(row, count, fields))
		return TIDE_SPAN_NONE;
	if (!tide_is_comparable(wrappers[0].result, fields[0].type))
		refuse_value();

	span = tide_compared(wrappers[0].result, question->comparison, fields[0].datum, fields[0].type,
						 false);
	for (int i = 0; i < question->nwrappers; i++)
	{
		const TideAxis *input = i + 1 < question->nwrappers ? wrappers[i + 1].result : axis;

		if (!tide_wrapper_suits(wrappers[i], input, args))
			refuse_value();
		span = tide_unwrap(wrappers[i], input, args, span);
		args += tide_wrapper_nargs(wrappers[i].kind);
	}

	/* A span from -infinity keeps it. */
	if (question->subject == TIDE_SUBJECT_LAST && !tide_span_is_empty(span))
		span = (TideSpan){span.min ? tide_add(span.min, 1) : 0, tide_add(span.max, 1)};
	return span;
}

static void
compare_subject(TideBox *box, const TideAxis *axis, const TideQuestion *question, Datum value,
				Oid type)
{
	TideSubject subject = question->subject;
	TideComparison comparison = question->comparison;
	bool is_start = subject == TIDE_SUBJECT_LOWER || subject == TIDE_SUBJECT_START;
	TideSpan values;

	if (subject == TIDE_SUBJECT_DURATION)
	{
		if (!tide_is_addend(axis, type))
			refuse_value();
		tide_box_limit_length(
			box,
			axis->is_timestamp ?
				tide_lengths(comparison, value, INTERVALOID) :
				tide_lengths(comparison, Int64GetDatum(tide_integer_value(value, type)), INT8OID));
		return;
	}

	if (question->nwrappers > 0 && type == RECORDOID)
		values = unwrapped(axis, question, value);
	else if (question->nwrappers == 0 && tide_is_comparable(axis, type))
		values = tide_compared(axis, comparison, value, type, subject == TIDE_SUBJECT_LAST);
	else
		refuse_value();
	if (tide_span_is_empty(values))
		tide_box_only(box, 0);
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

/* A value of the axis's range type. */
static TideRange
read_range(const TideAxis *axis, Datum value)
{
	TideRange range;

	if (axis->is_mapped)
		return tide_map_range(lookup_type_cache(axis->range_type, TYPECACHE_RANGE_INFO), value);
	tide_range_read(value, &range);
	return range;
}

static void
compare_bound(TideBox *box, TideSubject subject, TideComparison comparison, TideRange range)
{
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

/* In btree order the empty range comes first, and the others go by their lower bounds. */
static void
compare_order(TideBox *box, TideComparison comparison, TideRange range)
{
	bool is_below = comparison < TIDE_EQUAL;

	tide_box_only(
		box, (is_below && range.empty ? 0 : TIDE_NONEMPTY_FLAGS) |
				 (comparison <= TIDE_EQUAL || range.empty ? TIDE_FORM_FLAG(TIDE_FORM_EMPTY) : 0));
	if (!range.empty)
		tide_box_compare_start(box, is_below ? TIDE_LESS_EQUAL : TIDE_GREATER_EQUAL, range.lower);
}

static bool
suits_strategy(const TideAxis *axis, int strategy, Oid type)
{
	if (strategy >= TIDE_STRATEGY_DURATION)
		return strategy <= TIDE_STRATEGY_DURATION + TIDE_GREATER &&
			   type == (axis->is_timestamp ? INTERVALOID : INT8OID);
	if (strategy > TIDE_STRATEGY_MULTIRANGE)
		return strategy <= TIDE_STRATEGY_MULTIRANGE + TIDE_STRATEGY_CONTAINED_BY &&
			   get_multirange_range(type) == axis->range_type;
	if (strategy == TIDE_STRATEGY_CONTAINS_ELEMENT)
		return type == (axis->is_mapped ? axis->type : axis->element_type);
	return strategy >= TIDE_STRATEGY_BEFORE && type == axis->range_type;
}

/* What a scan of a range index would make of an operator; for one key, that is one union. */
static TideCondition *
operator_condition(const TideAxis *axis, int strategy, TideValue value)
{
	ScanKeyData key = {
		.sk_attno = 1, .sk_strategy = (StrategyNumber) strategy, .sk_argument = value.datum};
	TideColumns columns;
	TideQuery query;
	TideCondition *condition;

	if ((axis->is_mapped ? axis->range_type == ANYRANGEOID : axis->is_pair) ||
		!suits_strategy(axis, strategy, value.type) ||
		!tide_describe_columns(axis->is_mapped ? &tide_mapped_axis.type : &axis->type, 1, &columns))
		refuse_value();
	if (axis->is_mapped)
		tide_set_column_type(&columns, axis->range_type);
	tide_query_create(&query);
	(void) tide_query_set_keys(&query, &columns, &key, 1);
	condition = tide_condition_create(query.ntests);
	for (int i = 0; i < query.ntests; i++)
		tide_condition_add(condition, &query.tests[i].box);
	return condition;
}

static TideCondition *
answer(const TideAxis *axis, const TideQuestion *question, TideValue value)
{
	TideSubject subject = question->subject;
	bool is_truth = value.type == BOOLOID && question->comparison == TIDE_EQUAL;
	TideCondition *condition;
	TideBox box;

	if (subject == TIDE_SUBJECT_OPERATOR)
		return operator_condition(axis, question->strategy, value);
	if ((subject == TIDE_SUBJECT_LENGTH || subject == TIDE_SUBJECT_BACKWARD) &&
		tide_is_addend(axis, value.type))
		return tide_length_condition(axis, question, value);

	tide_box_init(&box);
	if (subject < TIDE_SUBJECT_LOWER_BOUND)
		compare_subject(&box, axis, question, value.datum, value.type);
	else if (subject < TIDE_SUBJECT_LOWER_INF && value.type == axis->range_type)
		compare_bound(&box, subject, question->comparison, read_range(axis, value.datum));
	else if (subject >= TIDE_SUBJECT_LOWER_INF && subject < TIDE_SUBJECT_TRUTH && is_truth)
		test_subject(&box, subject, DatumGetBool(value.datum));
	else if (subject == TIDE_SUBJECT_TRUTH && is_truth)
		tide_box_only(&box, DatumGetBool(value.datum) ? TIDE_FORM_FLAGS : 0);
	else if (subject == TIDE_SUBJECT_ORDER && value.type == axis->range_type)
		compare_order(&box, question->comparison, read_range(axis, value.datum));
	else
		refuse_value();

	condition = tide_condition_create(1);
	if (box.flags & TIDE_FORM_FLAGS)
		tide_condition_add(condition, &box);
	return condition;
}

static bool
is_literal(const FmgrInfo *function, int argument)
{
	const FuncExpr *call = (const FuncExpr *) function->fn_expr;

	return call && IsA(call, FuncExpr) && IsA(list_nth(call->args, argument), Const);
}

static const Site *
read_site(FunctionCallInfo fcinfo)
{
	FmgrInfo *function = fcinfo->flinfo;
	Site *site = function->fn_extra;

	if (site == NULL)
		site = function->fn_extra = MemoryContextAllocZero(function->fn_mcxt, sizeof(Site));
	if (site->is_fixed)
		return site;

	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		refuse_arguments("The range type and the test must not be null.");
	site->axis = tide_axis_lookup(PG_GETARG_OID(0));
	if (site->axis == NULL)
		site->axis = tide_any_pair_axis(PG_GETARG_OID(0));
	if (site->axis == NULL)
		refuse_arguments("The type must be that of an indexed range, or of a start and an end.");
	if (!tide_question_parse(text_to_cstring(PG_GETARG_TEXT_PP(1)), &site->question))
		refuse_arguments("The test must be a known property, a space and a comparison.");
	site->value_type = get_fn_expr_argtype(function, 2);
	site->is_fixed = is_literal(function, 0) && is_literal(function, 1);
	return site;
}

/* tide_where(range_type, test, value); with a NULL value it matches nothing. */
Datum
tide_where(PG_FUNCTION_ARGS)
{
	const Site *site = read_site(fcinfo);
	const TideQuestion *question = &site->question;
	TideValue value = {PG_GETARG_DATUM(2), site->value_type};
	const TideAxis *of_range;

	if (PG_ARGISNULL(2))
		PG_RETURN_POINTER(tide_condition_create(0));
	if (question->brackets[0] == '\0')
		PG_RETURN_POINTER(answer(site->axis, question, value));

	/* A mapped pair has the coordinates of its range. */
	of_range = site->axis->is_mapped ? site->axis : tide_axis(site->axis->range_type);
	PG_RETURN_POINTER(
		tide_constructed_condition(site->axis, question, answer(of_range, question, value)));
}
