/*
 * box.h
 *	  Conditions on ranges and keys, as bounds on their coordinates.
 */
#ifndef TIDE_BOX_H
#define TIDE_BOX_H

#include "core/entry.h"

/*
 * A range's bound.  Bounds at one coordinate are ordered by their nudge:
 * unbounded lower, exclusive upper, inclusive, exclusive lower, unbounded
 * upper.  An unbounded bound has the extreme coordinate of its side.  The size
 * of the nudge is the number of the bracket.
 */
typedef struct TideBound
{
	uint64 at;
	int nudge;
} TideBound;

/*
 * The rows that satisfy a conjunction.  Which starts and ends qualify depends
 * on their brackets, so there is a span for each bracket.  The spans do not
 * apply to empty and NULL ranges, nor "duration" to any but closed ones.  The
 * start and the end of a reversed row are those of its columns, not as stored.
 */
typedef struct TideBox
{
	TideSpan key[TIDE_MAX_KEYS];
	TideSpan start[TIDE_NBRACKETS];
	TideSpan end[TIDE_NBRACKETS];
	TideSpan duration;
	TideSpan backward; /* by how much a reversed row may end before it starts */

	/*
	 * For a range made of two columns, the values at which equal columns
	 * qualify.  The index cannot see them, as their range is empty; but it can
	 * leave out all empty ranges once no value is left.
	 */
	TideSpan empty_at;

	uint16 flags; /* those that an entry may have */
} TideBox;

/* Bounds on the coordinates of entries as they are stored */
typedef struct TideRect
{
	TideSpan key[TIDE_MAX_KEYS];
	TideSpan start;
	TideSpan end;
	TideSpan duration;
} TideRect;

#define TIDE_RECT_OF(span) ((TideRect){{span, span}, span, span, span})

static inline TideBound
tide_lower_bound(uint64 at, TideBracket bracket)
{
	return bracket == TIDE_UNBOUNDED ? (TideBound){0, -2} :
									   (TideBound){at, bracket == TIDE_EXCLUSIVE};
}

static inline TideBound
tide_upper_bound(uint64 at, TideBracket bracket)
{
	return bracket == TIDE_UNBOUNDED ? (TideBound){TIDE_MAX, 2} :
									   (TideBound){at, -(bracket == TIDE_EXCLUSIVE)};
}

/* In the order of the btree strategy numbers */
typedef enum TideComparison
{
	TIDE_LESS,
	TIDE_LESS_EQUAL,
	TIDE_EQUAL,
	TIDE_GREATER_EQUAL,
	TIDE_GREATER
} TideComparison;

static inline TideComparison
tide_comparison_commute(TideComparison comparison)
{
	return (TideComparison) (TIDE_GREATER - comparison);
}

static inline bool
tide_rect_covers(const TideRect *outer, const TideRect *inner)
{
	return tide_span_covers(outer->start, inner->start) &&
		   tide_span_covers(outer->end, inner->end) &&
		   tide_span_covers(outer->duration, inner->duration) &&
		   tide_span_covers(outer->key[0], inner->key[0]) &&
		   tide_span_covers(outer->key[1], inner->key[1]);
}

/*
 * Intersects two rects, and narrows the ends to those that the starts and
 * durations allow.  Returns false if no entry can lie in both.
 */
static inline bool
tide_rect_meet(const TideRect *a, const TideRect *b, TideRect *out)
{
	out->start = tide_span_intersect(a->start, b->start);
	out->duration = tide_span_intersect(a->duration, b->duration);
	out->end = tide_span_intersect(tide_span_intersect(a->end, b->end),
								   (TideSpan){tide_add(out->start.min, out->duration.min),
											  tide_add(out->start.max, out->duration.max)});
	out->key[0] = tide_span_intersect(a->key[0], b->key[0]);
	out->key[1] = tide_span_intersect(a->key[1], b->key[1]);

	return !(tide_span_is_empty(out->start) || tide_span_is_empty(out->end) ||
			 tide_span_is_empty(out->duration) || tide_span_is_empty(out->key[0]) ||
			 tide_span_is_empty(out->key[1]));
}

extern TideSpan tide_span_compared(TideComparison comparison, uint64 at, int nudge);

extern void tide_box_init(TideBox *box);
extern void tide_box_only(TideBox *box, int form_flags);
extern void tide_box_compare_start(TideBox *box, TideComparison comparison, TideBound bound);
extern void tide_box_compare_end(TideBox *box, TideComparison comparison, TideBound bound);
extern bool tide_box_intersect(TideBox *box, const TideBox *other);
extern bool tide_box_has(const TideBox *box, const TideEntry *entry);
extern void tide_box_project(const TideBox *box, uint16 flags, TideRect *may, TideRect *must);
extern void tide_rect_extend(TideRect *rect, const TideRect *other);

/* The forms that have bounds */
#define TIDE_NONEMPTY_FLAGS                                                                        \
	(TIDE_FORM_FLAG(TIDE_FORM_STARTLESS) | TIDE_FORM_FLAG(TIDE_FORM_OPEN) |                        \
	 TIDE_FORM_FLAG(TIDE_FORM_CLOSED))

#endif /* TIDE_BOX_H */
