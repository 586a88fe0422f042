/*
 * pair.c
 *	  A start column and an end column as one entry.
 *
 * The row is stored as the range between its columns with both included, so an
 * instant is closed like any other.  A NULL is an unbounded side.  A row that ends
 * before it starts has the form of an empty range, and so a tree of its own in
 * which it loosens no other row's bounds; but it keeps its values, swapped.
 *
 * A mapped pair goes by its coordinates, so a reversed row whose values the map merges
 * is stored as an instant.
 */
#include "postgres.h"

#include "column/map.h"
#include "column/pair.h"

/* Makes the entry of two values, with no keys and no TID. */
void
tide_pair_entry(const TideAxis *axis, const Datum *values, const bool *isnull, TideEntry *entry)
{
	RangeBound start = {.val = values[0], .infinite = isnull[0], .inclusive = true};
	RangeBound end = {.val = values[1], .infinite = isnull[1], .inclusive = true};
	TideRange range = axis->is_mapped ? tide_map_between(axis->type, &start, &end) :
										tide_range_of_bounds(axis, &start, &end);

	if (range.lower.at <= range.upper.at)
		tide_bounds_entry(axis, &range, entry);
	else
		*entry = (TideEntry){.end = range.lower.at,
							 .duration = range.lower.at - range.upper.at,
							 .flags = TIDE_REVERSED_FLAGS};
}

/* The values that an entry was made from, or what lower() and upper() give for its range. */
TidePair
tide_entry_pair(const TideEntry *entry)
{
	uint64 start = tide_entry_start(entry);

	if ((entry->flags & TIDE_REVERSED_FLAGS) == TIDE_REVERSED_FLAGS)
		return (TidePair){.at = {entry->end, start}};
	return (TidePair){
		.at = {(entry->flags & TIDE_FORM_FLAG(TIDE_FORM_STARTLESS)) ? 0 : start,
			   (entry->flags & TIDE_FORM_FLAG(TIDE_FORM_OPEN)) ? TIDE_MAX : entry->end},
		.isnull = {(entry->flags & TIDE_LOWER_FLAG(TIDE_UNBOUNDED)) != 0,
				   (entry->flags & TIDE_UPPER_FLAG(TIDE_UNBOUNDED)) != 0}};
}

/* Leaves the rows in which a column has one of the given values. */
void
tide_box_limit_column(TideBox *box, bool is_start, TideSpan values)
{
	TideSpan *side = is_start ? box->start : box->end;

	side[TIDE_INCLUSIVE] = tide_span_intersect(side[TIDE_INCLUSIVE], values);
	side[TIDE_EXCLUSIVE] = side[TIDE_UNBOUNDED] = TIDE_SPAN_NONE;
}

/* Leaves the rows in which a column is NULL. */
void
tide_box_null_column(TideBox *box, bool is_start)
{
	TideSpan *side = is_start ? box->start : box->end;

	side[TIDE_INCLUSIVE] = side[TIDE_EXCLUSIVE] = TIDE_SPAN_NONE;
	tide_box_only(box, TIDE_NONEMPTY_FLAGS);
}
