/*
 * relate.c
 *	  Conditions that relate a start to its end.
 *
 * They are about the difference of the two, or about a range made of them that
 * is not the one in the index.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "utils/timestamp.h"

#include "condition/relate.h"

#define EMPTY_FLAG TIDE_FORM_FLAG(TIDE_FORM_EMPTY)
#define CLOSED_FLAG TIDE_FORM_FLAG(TIDE_FORM_CLOSED)
#define FINITE ((TideSpan){1, TIDE_MAX - 1})
#define MAX_LENGTH_BOXES 10

/* The differences of an end and a start that qualify */
typedef struct Differences
{
	TideLengths forward;
	TideLengths backward; /* the negative ones, by their size */
	bool same_infinity;	  /* on both sides */
} Differences;

/* The rows of some forms whose bounds are not NULL and have the given values. */
static TideBox
bounded_box(int forms, TideSpan start, TideSpan end)
{
	TideBox box;

	tide_box_init(&box);
	tide_box_only(&box, forms);
	box.start[TIDE_INCLUSIVE] = box.start[TIDE_EXCLUSIVE] = start;
	box.end[TIDE_INCLUSIVE] = box.end[TIDE_EXCLUSIVE] = end;
	box.start[TIDE_UNBOUNDED] = box.end[TIDE_UNBOUNDED] = TIDE_SPAN_NONE;
	return box;
}

static void
add_bounded(TideCondition *condition, int forms, TideSpan start, TideSpan end)
{
	TideBox box = bounded_box(forms, start, end);

	tide_condition_add(condition, &box);
}

/* Adds the rows whose equal columns have made an empty range. */
static void
add_empties(TideCondition *condition, TideSpan at)
{
	TideBox box;

	tide_box_init(&box);
	tide_box_only(&box, EMPTY_FLAG);
	box.empty_at = at;
	tide_condition_add(condition, &box);
}

static TideCondition *
with_differences(const TideAxis *axis, TideSubject end, Differences wanted)
{
	TideCondition *condition = tide_condition_create(MAX_LENGTH_BOXES);
	TideSpan finite = axis->has_infinity ? FINITE : TIDE_SPAN_ALL;
	TideSpan lengths = wanted.forward.finite;
	bool hides_equal = !axis->is_pair && end == TIDE_SUBJECT_END;
	TideBox box = bounded_box(CLOSED_FLAG, TIDE_SPAN_ALL, TIDE_SPAN_ALL);

	box.duration = end == TIDE_SUBJECT_LAST ?
					   (TideSpan){tide_add(lengths.min, 1), tide_add(lengths.max, 1)} :
					   lengths;
	if (!tide_span_is_empty(lengths))
		tide_condition_add(condition, &box);
	if (hides_equal && tide_span_has(lengths, 0))
		add_empties(condition, finite);

	box = bounded_box(EMPTY_FLAG, finite, finite);
	box.backward = tide_span_intersect(wanted.backward.finite, tide_span_above(0, false));
	if (axis->is_pair && !tide_span_is_empty(box.backward))
		tide_condition_add(condition, &box);
	if (!axis->has_infinity)
		return condition;

	if (wanted.forward.infinite)
		add_bounded(condition, TIDE_NONEMPTY_FLAGS & ~CLOSED_FLAG, tide_span_below(TIDE_MAX, false),
					tide_span_above(0, false));
	if (wanted.backward.infinite && axis->is_pair)
	{
		add_bounded(condition, EMPTY_FLAG, tide_span_point(TIDE_MAX), TIDE_SPAN_ALL);
		add_bounded(condition, EMPTY_FLAG, TIDE_SPAN_ALL, tide_span_point(0));
	}
	for (int i = 0; i < 2 && wanted.same_infinity; i++)
	{
		TideSpan at = tide_span_point(i ? TIDE_MAX : 0);

		add_bounded(condition, TIDE_NONEMPTY_FLAGS & ~CLOSED_FLAG, at, at);
		if (hides_equal)
			add_empties(condition, at);
	}
	return condition;
}

/* The sizes that compare as asked with an amount, or with its negative. */
static TideSpan
sizes_compared(TideComparison comparison, int64 amount, bool negate)
{
	bool below = negate ? amount > 0 : amount < 0;
	uint64 size = amount < 0 ? 0 - (uint64) amount : (uint64) amount;

	return tide_span_compared(comparison, below ? 0 : size, -below);
}

/* The differences that may compare as asked with an amount between two bounds. */
static Differences
compared_with_shift(TideComparison comparison, TideShift shift)
{
	Differences wanted = {
		{TIDE_SPAN_ALL, comparison > TIDE_EQUAL}, {TIDE_SPAN_ALL, comparison < TIDE_EQUAL}, false};

	if (comparison >= TIDE_EQUAL)
	{
		TideComparison above = Max(comparison, TIDE_GREATER_EQUAL);

		wanted.forward.finite = sizes_compared(above, shift.least, false);
		wanted.backward.finite = sizes_compared(tide_comparison_commute(above), shift.least, true);
	}
	if (comparison <= TIDE_EQUAL)
	{
		TideComparison below = Min(comparison, TIDE_LESS_EQUAL);

		wanted.forward.finite = tide_span_intersect(wanted.forward.finite,
													sizes_compared(below, shift.greatest, false));
		wanted.backward.finite = tide_span_intersect(
			wanted.backward.finite,
			sizes_compared(tide_comparison_commute(below), shift.greatest, true));
	}
	return wanted;
}

/* An interval that compares with any duration as the negative of another does. */
static Interval
negative_of(const Interval *interval)
{
	int64 days =
		(int64) interval->month * DAYS_PER_MONTH + interval->day + interval->time / USECS_PER_DAY;

	if (interval->month == PG_INT32_MIN && interval->day == PG_INT32_MIN &&
		interval->time == PG_INT64_MIN)
		return (Interval){.month = PG_INT32_MAX, .day = PG_INT32_MAX, .time = PG_INT64_MAX};
	return (Interval){.day = (int32) Max(Min(-days, PG_INT32_MAX), PG_INT32_MIN),
					  .time = -(interval->time % USECS_PER_DAY)};
}

/*
 * "end - start op value", or "end op start + value" if the value is added; for
 * TIDE_SUBJECT_BACKWARD the two change places.  The value must be an addend of the axis.
 */
TideCondition *
tide_length_condition(const TideAxis *axis, const TideQuestion *question, TideValue value)
{
	TideComparison comparison = question->comparison;
	Differences wanted = {{TIDE_SPAN_ALL, true}, {TIDE_SPAN_ALL, true}, true};
	TideShift shift;

	if (value.type == INTERVALOID && !question->is_added)
	{
		Interval negative = negative_of(DatumGetIntervalP(value.datum));

		wanted = (Differences){tide_lengths(comparison, value.datum, INTERVALOID),
							   tide_lengths(tide_comparison_commute(comparison),
											IntervalPGetDatum(&negative), INTERVALOID),
							   false};
	}
	else if (tide_shift(axis, value, &shift))
	{
		wanted = compared_with_shift(comparison, shift);
		wanted.same_infinity =
			question->is_added && comparison != TIDE_LESS && comparison != TIDE_GREATER;
	}

	if (question->subject == TIDE_SUBJECT_BACKWARD)
		wanted = (Differences){wanted.backward, wanted.forward, wanted.same_infinity};
	return with_differences(axis, question->end, wanted);
}

/*
 * Restates which values a bound of a constructed range may have for the same
 * bound in the index.  In a canonical form, either may be a step above the column.
 */
static void
restate_side(const TideAxis *axis, TideSpan *side, bool is_inclusive, bool is_stepped,
			 bool index_is_stepped)
{
	TideSpan values = side[is_inclusive ? TIDE_INCLUSIVE : TIDE_EXCLUSIVE];

	if (!axis->is_timestamp)
	{
		TideSpan other = side[is_inclusive ? TIDE_EXCLUSIVE : TIDE_INCLUSIVE];

		if (tide_span_is_empty(values))
			values = other;
		else if (!tide_span_is_empty(other))
			values = tide_span_hull(values, other);
		if (!tide_span_is_empty(values))
			values = (TideSpan){tide_subtract(values.min, is_stepped),
								tide_add(values.max, index_is_stepped)};
	}
	side[TIDE_INCLUSIVE] = side[TIDE_EXCLUSIVE] = values;
}

/* Covers the rows whose columns, with the question's brackets, make a range that qualifies. */
TideCondition *
tide_constructed_condition(const TideAxis *axis, const TideQuestion *question,
						   const TideCondition *of_range)
{
	bool has_start = question->brackets[0] == '[';
	bool has_end = question->brackets[1] == ']';
	TideCondition *condition = tide_condition_create(of_range->nboxes + MAX_LENGTH_BOXES);
	bool takes_empty = false;

	for (int i = 0; i < of_range->nboxes; i++)
	{
		TideBox box = of_range->boxes[i];

		takes_empty |= (box.flags & EMPTY_FLAG) != 0;
		if (!(box.flags & TIDE_NONEMPTY_FLAGS))
			continue;
		restate_side(axis, box.start, has_start, !has_start, false);
		restate_side(axis, box.end, has_end, has_end, question->end == TIDE_SUBJECT_LAST);
		box.duration = TIDE_SPAN_ALL;
		box.flags = TIDE_ALL_FLAGS;
		box.empty_at = tide_span_intersect(box.start[TIDE_INCLUSIVE], box.end[TIDE_INCLUSIVE]);
		if (axis->is_pair || !has_start || !has_end || tide_span_is_empty(box.empty_at))
			tide_box_only(&box, TIDE_NONEMPTY_FLAGS);
		else
			tide_box_only(&box, TIDE_NONEMPTY_FLAGS | EMPTY_FLAG);
		tide_condition_add(condition, &box);
	}

	if (takes_empty && !(has_start && has_end))
	{
		/* No integer or date lies between two neighbours either. */
		TideSpan lengths = {0, !axis->is_timestamp && !has_start && !has_end};
		const TideCondition *empty = with_differences(
			axis, question->end, (Differences){{lengths, false}, {TIDE_SPAN_NONE, false}, true});

		for (int i = 0; i < empty->nboxes; i++)
			tide_condition_add(condition, &empty->boxes[i]);
	}
	return condition;
}
