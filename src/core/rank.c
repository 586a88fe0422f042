/*
 * rank.c
 *	  The order in which a scan returns its entries.
 *
 * An unbounded side counts as NULL, as lower() and upper() have it, unless whole
 * ranges are compared.  Empty and NULL ranges have the flags of both such sides.
 */
#include "c.h"

#include "core/rank.h"

/* Bounds' nudges run from -2 to 2. */
#define NUDGE_OFFSET 2

enum
{
	NULLS_FIRST,
	EMPTY_FIRST,
	VALUES,
	EMPTY_LAST,
	NULLS_LAST
};

static inline TideRank
null_rank(const TideOrdering *ordering)
{
	return (TideRank){.group = ordering->nulls_first ? NULLS_FIRST : NULLS_LAST};
}

static inline TideRank
empty_rank(const TideOrdering *ordering)
{
	return (TideRank){.group = ordering->descending ? EMPTY_LAST : EMPTY_FIRST};
}

/* The rank of a start or an end; for whole ranges, the first of those that start there. */
TideRank
tide_value_rank(const TideOrdering *ordering, uint64 at)
{
	return (TideRank){.group = VALUES, .at = tide_directed(ordering, at)};
}

static inline uint16
directed_nudge(const TideOrdering *ordering, TideBound bound)
{
	return NUDGE_OFFSET + (ordering->descending ? -bound.nudge : bound.nudge);
}

/* The starts, or the ends, of the rows that entries of one form with these bounds stand for. */
static inline TideSpan
values_of(TideForm form, bool of_start, const TideRect *bounds)
{
	if (form == TIDE_FORM_OPEN)
		return of_start ? bounds->end : tide_span_point(TIDE_MAX);
	if (form == TIDE_FORM_STARTLESS)
		return of_start ? tide_span_point(0) : bounds->end;

	/* A reversed row is stored the other way round. */
	if (of_start == (form == TIDE_FORM_EMPTY))
		return bounds->end;
	return tide_span_intersect(bounds->start,
							   (TideSpan){tide_subtract(bounds->end.min, bounds->duration.max),
										  tide_subtract(bounds->end.max, bounds->duration.min)});
}

TideRank
tide_entry_rank(const TideOrdering *ordering, const TideEntry *entry)
{
	TideForm form = tide_flags_form(entry->flags);
	uint64 start = form == TIDE_FORM_STARTLESS ? 0 : tide_entry_start(entry);
	uint64 end = form == TIDE_FORM_OPEN ? TIDE_MAX : entry->end;
	bool of_start = ordering->key == TIDE_SORT_START;
	TideRank rank;

	if (ordering->key != TIDE_SORT_RANGE)
	{
		if (entry->flags &
			(of_start ? TIDE_LOWER_FLAG(TIDE_UNBOUNDED) : TIDE_UPPER_FLAG(TIDE_UNBOUNDED)))
			return null_rank(ordering);
		return tide_value_rank(ordering, of_start == (form == TIDE_FORM_EMPTY) ? end : start);
	}

	if (form == TIDE_FORM_NULL || form == TIDE_FORM_EMPTY)
		return form == TIDE_FORM_NULL ? null_rank(ordering) : empty_rank(ordering);
	rank = tide_value_rank(ordering, start);
	rank.nudge = directed_nudge(ordering, tide_lower_bound(0, tide_flags_lower(entry->flags)));
	rank.second = tide_directed(ordering, end);
	rank.second_nudge =
		directed_nudge(ordering, tide_upper_bound(0, tide_flags_upper(entry->flags)));
	return rank;
}

static inline void
keep_better(TideRank *best, TideRank other)
{
	if (tide_rank_compare(&other, best) < 0)
		*best = other;
}

/* The first nudge that the lower bounds with these flags, or else the upper ones, can have. */
static uint16
best_nudge(const TideOrdering *ordering, uint16 flags, bool of_start)
{
	uint16 best = 2 * NUDGE_OFFSET;

	for (int b = 0; b < TIDE_NBRACKETS; b++)
		if (flags & (of_start ? TIDE_LOWER_FLAG(b) : TIDE_UPPER_FLAG(b)))
			best = Min(best, directed_nudge(ordering, of_start ? tide_lower_bound(0, b) :
																 tide_upper_bound(0, b)));
	return best;
}

/* Each field is at its best, so that a node of equal ranges ties with them and is not read. */
static TideRank
best_of_form(const TideOrdering *ordering, TideForm form, const TideRect *bounds, uint16 flags)
{
	TideSpan values = values_of(form, ordering->key != TIDE_SORT_END, bounds);
	TideRank rank = tide_value_rank(ordering, ordering->descending ? values.max : values.min);

	if (ordering->key == TIDE_SORT_RANGE)
	{
		values = values_of(form, false, bounds);
		rank.nudge = best_nudge(ordering, flags, true);
		rank.second = tide_directed(ordering, ordering->descending ? values.max : values.min);
		rank.second_nudge = best_nudge(ordering, flags, false);
	}
	return rank;
}

/* A rank that no entry with these bounds and flags comes before. */
TideRank
tide_best_rank(const TideOrdering *ordering, const TideRect *bounds, uint16 flags)
{
	bool of_start = ordering->key != TIDE_SORT_END;
	int side = flags & (of_start ? TIDE_LOWER_FLAGS : TIDE_UPPER_FLAGS);
	int unbounded = of_start ? TIDE_LOWER_FLAG(TIDE_UNBOUNDED) : TIDE_UPPER_FLAG(TIDE_UNBOUNDED);
	TideRank best = {.group = NULLS_LAST};

	if (ordering->key == TIDE_SORT_RANGE)
	{
		if (flags & TIDE_FORM_FLAG(TIDE_FORM_NULL))
			keep_better(&best, null_rank(ordering));
		if (flags & TIDE_FORM_FLAG(TIDE_FORM_EMPTY))
			keep_better(&best, empty_rank(ordering));
		flags &= TIDE_NONEMPTY_FLAGS | ~TIDE_FORM_FLAGS;
	}
	else if (side & unbounded)
	{
		keep_better(&best, null_rank(ordering));
		if (side == unbounded)
			return best;
	}

	for (int form = TIDE_FORM_EMPTY; form < TIDE_NFORMS; form++)
		if (flags & TIDE_FORM_FLAG(form))
			keep_better(&best, best_of_form(ordering, form, bounds, flags));
	return best;
}
