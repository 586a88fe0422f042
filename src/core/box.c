/*
 * box.c
 *	  Conditions on ranges and keys, as bounds on their coordinates.
 */
#include "c.h"

#include "core/box.h"

/*
 * The coordinates that compare as asked with a value at the given coordinate
 * (nudge 0), just below it (negative) or just above it (positive).
 */
TideSpan
tide_span_compared(TideComparison comparison, uint64 at, int nudge)
{
	switch (comparison)
	{
		case TIDE_LESS:
			return tide_span_below(at, nudge > 0);
		case TIDE_LESS_EQUAL:
			return tide_span_below(at, nudge >= 0);
		case TIDE_GREATER_EQUAL:
			return tide_span_above(at, nudge <= 0);
		case TIDE_GREATER:
			return tide_span_above(at, nudge < 0);
		default:
			return nudge == 0 ? tide_span_point(at) : TIDE_SPAN_NONE;
	}
}

/* The box of all rows. */
void
tide_box_init(TideBox *box)
{
	*box = (TideBox){.key = {TIDE_SPAN_ALL, TIDE_SPAN_ALL},
					 .start = {TIDE_SPAN_ALL, TIDE_SPAN_ALL, {0, 0}},
					 .end = {TIDE_SPAN_ALL, TIDE_SPAN_ALL, {TIDE_MAX, TIDE_MAX}},
					 .duration = TIDE_SPAN_ALL,
					 .backward = TIDE_SPAN_ALL,
					 .empty_at = TIDE_SPAN_ALL,
					 .flags = TIDE_ALL_FLAGS};
}

/* Leaves only the given forms. */
void
tide_box_only(TideBox *box, int form_flags)
{
	box->flags &= form_flags | ~TIDE_FORM_FLAGS;
}

/* Leaves only the rows whose lower bound compares as asked with a bound. */
void
tide_box_compare_start(TideBox *box, TideComparison comparison, TideBound bound)
{
	for (int b = 0; b < TIDE_NBRACKETS; b++)
		box->start[b] = tide_span_intersect(
			box->start[b],
			tide_span_compared(comparison, bound.at, bound.nudge - tide_lower_bound(0, b).nudge));
}

/* Likewise for the upper bound. */
void
tide_box_compare_end(TideBox *box, TideComparison comparison, TideBound bound)
{
	for (int b = 0; b < TIDE_NBRACKETS; b++)
		box->end[b] = tide_span_intersect(
			box->end[b],
			tide_span_compared(comparison, bound.at, bound.nudge - tide_upper_bound(0, b).nudge));
}

/* Returns false if it is plain that no row is left. */
bool
tide_box_intersect(TideBox *box, const TideBox *other)
{
	bool some_start = false;
	bool some_end = false;

	box->flags &= other->flags;
	box->duration = tide_span_intersect(box->duration, other->duration);
	box->backward = tide_span_intersect(box->backward, other->backward);
	box->empty_at = tide_span_intersect(box->empty_at, other->empty_at);
	for (int b = 0; b < TIDE_NBRACKETS; b++)
	{
		box->start[b] = tide_span_intersect(box->start[b], other->start[b]);
		box->end[b] = tide_span_intersect(box->end[b], other->end[b]);
		some_start |= !tide_span_is_empty(box->start[b]);
		some_end |= !tide_span_is_empty(box->end[b]);
	}
	for (int k = 0; k < TIDE_MAX_KEYS; k++)
	{
		box->key[k] = tide_span_intersect(box->key[k], other->key[k]);
		if (tide_span_is_empty(box->key[k]))
			tide_box_only(box, 0);
	}

	if (!some_start || !some_end)
		box->flags &= ~TIDE_NONEMPTY_FLAGS;
	if (tide_span_is_empty(box->empty_at))
		box->flags &= ~TIDE_FORM_FLAG(TIDE_FORM_EMPTY);
	return (box->flags & TIDE_FORM_FLAGS) != 0;
}

/*
 * The stored coordinates that qualify for one form and one pair of brackets.
 * Returns false if there are none.
 */
static bool
project_one(const TideBox *box, TideForm form, TideBracket lower, TideBracket upper, TideRect *rect)
{
	*rect = TIDE_RECT_OF(TIDE_SPAN_ALL);
	rect->key[0] = box->key[0];
	rect->key[1] = box->key[1];

	switch (form)
	{
		case TIDE_FORM_CLOSED:
			rect->start = box->start[lower];
			rect->end = box->end[upper];
			rect->duration = box->duration;
			break;
		case TIDE_FORM_OPEN:
			if (tide_span_has(box->end[upper], TIDE_MAX))
				rect->end = box->start[lower];
			else
				return false;
			break;
		case TIDE_FORM_STARTLESS:
			if (tide_span_has(box->start[lower], 0))
				rect->end = box->end[upper];
			else
				return false;
			break;
		case TIDE_FORM_EMPTY:
			if (lower == TIDE_INCLUSIVE && upper == TIDE_INCLUSIVE)
			{
				rect->start = box->end[upper];
				rect->end = box->start[lower];
				rect->duration = box->backward;
			}
			break;
		default:
			break;
	}
	return (box->flags & TIDE_FORM_FLAG(form)) && !tide_span_is_empty(rect->start) &&
		   !tide_span_is_empty(rect->end) && !tide_span_is_empty(rect->duration);
}

bool
tide_box_has(const TideBox *box, const TideEntry *entry)
{
	TideRect rect;

	return (entry->flags & ~box->flags) == 0 &&
		   project_one(box, tide_flags_form(entry->flags), tide_flags_lower(entry->flags),
					   tide_flags_upper(entry->flags), &rect) &&
		   tide_span_has(rect.start, tide_entry_start(entry)) &&
		   tide_span_has(rect.end, entry->end) && tide_span_has(rect.duration, entry->duration) &&
		   tide_span_has(rect.key[0], entry->key[0]) && tide_span_has(rect.key[1], entry->key[1]);
}

void
tide_rect_extend(TideRect *rect, const TideRect *other)
{
	rect->start = tide_span_hull(rect->start, other->start);
	rect->end = tide_span_hull(rect->end, other->end);
	rect->duration = tide_span_hull(rect->duration, other->duration);
	for (int k = 0; k < TIDE_MAX_KEYS; k++)
		rect->key[k] = tide_span_hull(rect->key[k], other->key[k]);
}

/*
 * For entries whose flags are among the given ones, finds the rect in which
 * they may qualify and the one in which they must.  The two are the same when
 * the entries all have the same flags, which is the usual case.
 */
void
tide_box_project(const TideBox *box, uint16 flags, TideRect *may, TideRect *must)
{
	bool all_allowed = (flags & ~box->flags) == 0;

	*may = *must = TIDE_RECT_OF(TIDE_SPAN_NONE);
	for (int k = 0; k < TIDE_MAX_KEYS; k++)
		if ((flags & TIDE_KEY_FLAGS(k)) && !(flags & TIDE_KEY_FLAGS(k) & box->flags))
			return;

	*must = TIDE_RECT_OF(TIDE_SPAN_ALL);
	for (int form = 0; form < TIDE_NFORMS; form++)
	{
		for (int lower = 0; lower < TIDE_NBRACKETS && (flags & TIDE_FORM_FLAG(form)); lower++)
		{
			for (int upper = 0; upper < TIDE_NBRACKETS && (flags & TIDE_LOWER_FLAG(lower)); upper++)
			{
				TideRect rect;

				if (!(flags & TIDE_UPPER_FLAG(upper)))
					continue;
				if (!project_one(box, form, lower, upper, &rect))
				{
					all_allowed = false;
					continue;
				}
				tide_rect_extend(may, &rect);
				must->start = tide_span_intersect(must->start, rect.start);
				must->end = tide_span_intersect(must->end, rect.end);
				must->duration = tide_span_intersect(must->duration, rect.duration);
				must->key[0] = rect.key[0];
				must->key[1] = rect.key[1];
			}
		}
	}
	if (!all_allowed)
		*must = TIDE_RECT_OF(TIDE_SPAN_NONE);
}
