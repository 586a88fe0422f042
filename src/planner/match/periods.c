/*
 * periods.c
 *	  Deriving conditions on both bounds at once: lengths and OVERLAPS.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/timestamp.h"

#include "condition/unwrap.h"
#include "planner/match/bounds.h"
#include "planner/match/logic.h"
#include "planner/match/operand.h"
#include "planner/match/periods.h"

/* Are these the two bounds, in either order?  The question is then about "a - b". */
static bool
match_difference(const TideDeriver *d, Node *a, Node *b, TideQuestion *question)
{
	TideQuestion sides[2] = {0};
	bool forward;
	TideSubject start;

	if (!tide_match_bound(d, a, &sides[0]) || !tide_match_bound(d, b, &sides[1]) ||
		sides[0].brackets[0] || sides[1].brackets[0])
		return false;
	forward = sides[1].subject == TIDE_SUBJECT_LOWER || sides[1].subject == TIDE_SUBJECT_START;
	start = sides[forward].subject;
	question->subject = forward ? TIDE_SUBJECT_LENGTH : TIDE_SUBJECT_BACKWARD;
	question->end = sides[!forward].subject;
	return start == TIDE_SUBJECT_LOWER ?
			   question->end == TIDE_SUBJECT_UPPER :
			   start == TIDE_SUBJECT_START && question->end == d->end_subject;
}

/* Is an addend known to add the same to every value? */
static bool
is_fixed_length(const TideAxis *axis, const Node *addend)
{
	const Const *known = (const Const *) addend;
	const Interval *interval;
	TideShift shift;

	if (!axis->is_timestamp)
		return true;
	if (!IsA(addend, Const) || known->constisnull)
		return false;
	interval = DatumGetIntervalP(known->constvalue);
	return interval->month == 0 && (interval->day == 0 || axis->element_type == TIMESTAMPOID) &&
		   tide_shift(axis, (TideValue){known->constvalue, INTERVALOID}, &shift);
}

static TideDerived
ask_length(const TideDeriver *d, TideQuestion question, Node *value)
{
	TideDerived result;

	if (!tide_is_addend(d->axis, exprType(value)) || !tide_is_fixed(d, value))
		return TIDE_UNDERIVED;
	if (question.subject == TIDE_SUBJECT_LENGTH && question.end == TIDE_SUBJECT_UPPER &&
		!question.is_added)
		question =
			(TideQuestion){.subject = TIDE_SUBJECT_DURATION, .comparison = question.comparison};

	result = tide_ask(d, &question, value);
	if (question.is_added && !is_fixed_length(d->axis, value))
		return tide_inexact(result);
	if (question.end == TIDE_SUBJECT_END && !d->axis->is_pair)
		result.exactness = Max(result.exactness, TIDE_EXACT_BUT_EMPTY);
	return result;
}

static Node *
zero_length(const TideAxis *axis)
{
	if (!axis->is_timestamp)
		return (Node *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(0), false,
								  true);
	return (Node *) makeConst(INTERVALOID, -1, InvalidOid, sizeof(Interval),
							  PointerGetDatum(palloc0(sizeof(Interval))), false, false);
}

/* A map keeps the order of two bounds, though it may merge them, but not their distance. */
static TideDerived
derive_mapped_order(const TideDeriver *d, Node *left, TideComparison comparison, Node *right)
{
	TideQuestion question = {
		.comparison = Max(Min(comparison, TIDE_GREATER_EQUAL), TIDE_LESS_EQUAL), .is_added = true};

	if (!match_difference(d, left, right, &question))
		return TIDE_UNDERIVED;
	return tide_inexact(ask_length(d, question, zero_length(d->axis)));
}

/* "a - b op x", "a op b", "a op b + x" and "a op b - x", where a and b are the two bounds. */
TideDerived
tide_derive_length(TideDeriver *d, Node *left, TideComparison comparison, Node *right)
{
	TideQuestion question = {.comparison = comparison};
	List *args;
	Oid function = tide_called(tide_strip_relabel(left), &args);
	TideWrapping sum;

	if (d->axis->is_mapped)
		return derive_mapped_order(d, left, comparison, right);
	if (tide_gives_length(function) &&
		match_difference(d, linitial(args), lsecond(args), &question))
		return ask_length(d, question, right);

	question.is_added = true;
	if (match_difference(d, left, right, &question))
		return ask_length(d, question, zero_length(d->axis));
	if (!tide_match_wrapping(d, right, &sum))
		return TIDE_UNDERIVED;
	if (sum.wrapper.kind == TIDE_WRAPPER_PLUS && match_difference(d, left, sum.inner, &question))
		return ask_length(d, question, linitial(sum.args));

	question.comparison = tide_comparison_commute(comparison);
	if (sum.wrapper.kind == TIDE_WRAPPER_MINUS && match_difference(d, sum.inner, left, &question))
		return ask_length(d, question, linitial(sum.args));
	return TIDE_UNDERIVED;
}

static bool
is_overlaps(Oid function)
{
	switch (function)
	{
		case F_OVERLAPS_TIMESTAMP_TIMESTAMP_TIMESTAMP_TIMESTAMP:
		case F_OVERLAPS_TIMESTAMP_TIMESTAMP_TIMESTAMP_INTERVAL:
		case F_OVERLAPS_TIMESTAMP_INTERVAL_TIMESTAMP_TIMESTAMP:
		case F_OVERLAPS_TIMESTAMP_INTERVAL_TIMESTAMP_INTERVAL:
		case F_OVERLAPS_TIMESTAMPTZ_TIMESTAMPTZ_TIMESTAMPTZ_TIMESTAMPTZ:
		case F_OVERLAPS_TIMESTAMPTZ_TIMESTAMPTZ_TIMESTAMPTZ_INTERVAL:
		case F_OVERLAPS_TIMESTAMPTZ_INTERVAL_TIMESTAMPTZ_TIMESTAMPTZ:
		case F_OVERLAPS_TIMESTAMPTZ_INTERVAL_TIMESTAMPTZ_INTERVAL:
		case F_OVERLAPS_TIME_TIME_TIME_TIME:
		case F_OVERLAPS_TIMETZ_TIMETZ_TIMETZ_TIMETZ:
			return true;
		default:
			return false;
	}
}

/* The ends of a period, whose second part may be a length. */
static List *
period_ends(Node *start, Node *other)
{
	Oid type = exprType(start);

	if (exprType(other) == INTERVALOID)
		other = (Node *) makeFuncExpr(
			type == TIMESTAMPOID ? F_TIMESTAMP_PL_INTERVAL : F_TIMESTAMPTZ_PL_INTERVAL, type,
			list_make2(start, other), InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
	return list_make2(start, other);
}

static Node *
extreme_of(List *values, MinMaxOp which)
{
	MinMaxExpr *extreme = makeNode(MinMaxExpr);

	extreme->minmaxtype = exprType(linitial(values));
	extreme->op = which;
	extreme->args = values;
	extreme->location = -1;
	return (Node *) extreme;
}

/* A date under a cast, which never reverses the order of two; else the node itself. */
static Node *
uncast_date(Node *node)
{
	List *args;
	Oid function = tide_called(node, &args);

	return function == F_TIMESTAMP_DATE || function == F_TIMESTAMPTZ_DATE ? linitial(args) : node;
}

/* "first <= high AND last >= low" */
static TideDerived
reaches(TideDeriver *d, Node *first, Node *last, List *period)
{
	TideDerived starts =
		tide_derive_bound(d, first, TIDE_LESS_EQUAL, extreme_of(period, IS_GREATEST));

	return tide_all_of(
		d, starts, tide_derive_bound(d, last, TIDE_GREATER_EQUAL, extreme_of(period, IS_LEAST)));
}

/*
 * OVERLAPS puts the ends of each period in order, and can be true with one of
 * them NULL if the other lies within the second period.  Which of two equal ends
 * count is left to the original.
 */
TideDerived
tide_derive_overlaps(TideDeriver *d, Node *clause)
{
	List *args;
	List *row;
	List *period;
	Node *start;
	Node *end;
	TideDerived forward;
	TideDerived reversed;
	TideDerived endless;
	TideDerived startless;
	int side;

	if (!is_overlaps(tide_called(clause, &args)))
		return TIDE_UNDERIVED;
	side = tide_is_fixed(d, (Node *) list_make2(linitial(args), lsecond(args))) ? 2 : 0;
	row = period_ends(list_nth(args, side), list_nth(args, side + 1));
	period = period_ends(list_nth(args, 2 - side), list_nth(args, 3 - side));
	if (!tide_is_fixed(d, (Node *) period))
		return TIDE_UNDERIVED;
	start = linitial(row);
	end = lsecond(row);

	forward = reaches(d, start, end, period);
	reversed = tide_all_of(d, reaches(d, end, start, period),
						   tide_derive_length(d, uncast_date(end), TIDE_LESS, uncast_date(start)));
	endless = tide_all_of(d, reaches(d, start, start, period), tide_derive_null(d, end, true));
	startless = tide_all_of(d, reaches(d, end, end, period), tide_derive_null(d, start, true));
	return tide_inexact(
		tide_any_of(d, tide_any_of(d, forward, reversed), tide_any_of(d, endless, startless)));
}
