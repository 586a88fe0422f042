/*
 * entry.c
 *	  Index entries, their order, and summaries of sets of them.
 */
#include "c.h"

#include "core/entry.h"

#define ST_SORT tide_entries_sort
#define ST_ELEMENT_TYPE TideEntry
#define ST_COMPARE(a, b) tide_entry_compare(a, b)
#define ST_SCOPE
#define ST_DEFINE
#include "lib/sort_template.h"

TideForm
tide_flags_form(uint16 flags)
{
	int form = TIDE_FORM_CLOSED;

	while (form > TIDE_FORM_NULL && !(flags & TIDE_FORM_FLAG(form)))
		form--;
	return (TideForm) form;
}

TideBracket
tide_flags_lower(uint16 flags)
{
	if (flags & TIDE_LOWER_FLAG(TIDE_INCLUSIVE))
		return TIDE_INCLUSIVE;
	return (flags & TIDE_LOWER_FLAG(TIDE_EXCLUSIVE)) ? TIDE_EXCLUSIVE : TIDE_UNBOUNDED;
}

TideBracket
tide_flags_upper(uint16 flags)
{
	/* Each upper flag lies one bit above its lower twin. */
	return tide_flags_lower(flags >> 1);
}

/* Could this entry have been made from a row? */
bool
tide_entry_is_valid(const TideEntry *entry, int nkeys)
{
	TideForm form = tide_flags_form(entry->flags);
	TideBracket lower = tide_flags_lower(entry->flags);
	TideBracket upper = tide_flags_upper(entry->flags);
	int expected = TIDE_FORM_FLAG(form) | TIDE_LOWER_FLAG(lower) | TIDE_UPPER_FLAG(upper);

	for (int k = 0; k < nkeys; k++)
	{
		if (entry->key[k] == 0 && (entry->flags & TIDE_KEY_NULL_FLAG(k)))
			expected |= TIDE_KEY_NULL_FLAG(k);
		else
			expected |= TIDE_KEY_SET_FLAG(k);
	}
	if (entry->flags != expected)
		return false;

	switch (form)
	{
		case TIDE_FORM_CLOSED:
			if (entry->duration == 0)
				return lower == TIDE_INCLUSIVE && upper == TIDE_INCLUSIVE;
			return entry->duration <= entry->end && lower != TIDE_UNBOUNDED &&
				   upper != TIDE_UNBOUNDED;
		case TIDE_FORM_OPEN:
			return entry->duration == 0 && (lower != TIDE_UNBOUNDED || entry->end == 0);
		case TIDE_FORM_STARTLESS:
			return entry->duration == 0 && upper != TIDE_UNBOUNDED;
		default:
			if ((entry->flags & TIDE_REVERSED_FLAGS) == TIDE_REVERSED_FLAGS)
				return entry->duration > 0 && entry->duration <= entry->end;
			return entry->duration == 0 && entry->end == 0;
	}
}

/* The number of sorted entries that come before the position. */
int
tide_entries_rank(const TideEntry *entries, int count, const TidePosition *position)
{
	int low = 0;

	while (low < count)
	{
		int middle = low + (count - low) / 2;
		TidePosition here = tide_entry_position(&entries[middle]);

		if (tide_position_compare(&here, position) < 0)
			low = middle + 1;
		else
			count = middle;
	}
	return low;
}

/* The sealed summary of no entries. */
void
tide_summary_init(TideSummary *summary)
{
	*summary = (TideSummary){.start = TIDE_SPAN_NONE,
							 .end = TIDE_SPAN_NONE,
							 .duration = TIDE_SPAN_NONE,
							 .heap_min = PG_UINT32_MAX,
							 .sealed = true};
}

void
tide_summary_add(TideSummary *summary, const TideEntry *entry)
{
	TideSummary one = {.start = tide_span_point(tide_entry_start(entry)),
					   .end = tide_span_point(entry->end),
					   .duration = tide_span_point(entry->duration),
					   .count = 1,
					   .heap_min = entry->heap_block,
					   .heap_max = entry->heap_block,
					   .flags = entry->flags,
					   .sealed = true};

	tide_summary_merge(summary, &one);
}

void
tide_summary_merge(TideSummary *summary, const TideSummary *other)
{
	summary->start = tide_span_hull(summary->start, other->start);
	summary->end = tide_span_hull(summary->end, other->end);
	summary->duration = tide_span_hull(summary->duration, other->duration);
	summary->count += other->count;
	summary->heap_min = Min(summary->heap_min, other->heap_min);
	summary->heap_max = Max(summary->heap_max, other->heap_max);
	summary->flags |= other->flags;
	summary->sealed = summary->sealed && other->sealed;
	summary->has_sums = false;
}

/* Unseals and widens a summary.  Returns whether that changed it. */
bool
tide_summary_unseal(TideSummary *summary, TideSpan duration, uint16 flags)
{
	if (!summary->sealed && tide_span_covers(summary->duration, duration) &&
		(flags & ~summary->flags) == 0)
		return false;

	summary->start = TIDE_SPAN_ALL;
	summary->end = TIDE_SPAN_ALL;
	summary->duration = tide_span_hull(summary->duration, duration);
	summary->flags |= flags;
	summary->sealed = false;
	summary->has_sums = false;
	return true;
}

/* May a branch hold "outer" for a subtree whose own summary is "inner"? */
bool
tide_summary_covers(const TideSummary *outer, const TideSummary *inner)
{
	if (outer->sealed)
		return memcmp(outer, inner, offsetof(TideSummary, has_sums)) == 0;

	return tide_span_covers(outer->start, TIDE_SPAN_ALL) &&
		   tide_span_covers(outer->end, TIDE_SPAN_ALL) &&
		   tide_span_covers(outer->duration, inner->duration) &&
		   (inner->flags & ~outer->flags) == 0;
}
