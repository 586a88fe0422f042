/*
 * span.h
 *	  Closed intervals of coordinates.
 *
 * Every indexed value is mapped to an unsigned 64-bit coordinate in a way that
 * keeps its order.  The difference of any two coordinates then fits the same
 * type, so durations and centres cannot overflow.
 */
#ifndef TIDE_SPAN_H
#define TIDE_SPAN_H

#define TIDE_MAX PG_UINT64_MAX

/* Both ends are included; a span with min > max is empty. */
typedef struct TideSpan
{
	uint64 min;
	uint64 max;
} TideSpan;

#define TIDE_SPAN_ALL ((TideSpan){0, TIDE_MAX})
#define TIDE_SPAN_NONE ((TideSpan){TIDE_MAX, 0})

static inline uint64
tide_coordinate(int64 value)
{
	return (uint64) value ^ (UINT64CONST(1) << 63);
}

static inline int64
tide_value(uint64 coordinate)
{
	return (int64) (coordinate ^ (UINT64CONST(1) << 63));
}

/* Saturating addition and subtraction */
static inline uint64
tide_add(uint64 a, uint64 b)
{
	return a + b < a ? TIDE_MAX : a + b;
}

static inline uint64
tide_subtract(uint64 a, uint64 b)
{
	return a < b ? 0 : a - b;
}

static inline TideSpan
tide_span_point(uint64 value)
{
	return (TideSpan){value, value};
}

static inline bool
tide_span_is_empty(TideSpan span)
{
	return span.min > span.max;
}

static inline bool
tide_span_has(TideSpan span, uint64 value)
{
	return span.min <= value && value <= span.max;
}

static inline bool
tide_span_covers(TideSpan outer, TideSpan inner)
{
	return outer.min <= inner.min && inner.max <= outer.max;
}

static inline TideSpan
tide_span_intersect(TideSpan a, TideSpan b)
{
	return (TideSpan){Max(a.min, b.min), Min(a.max, b.max)};
}

/* The least span that covers both; TIDE_SPAN_NONE is its identity. */
static inline TideSpan
tide_span_hull(TideSpan a, TideSpan b)
{
	return (TideSpan){Min(a.min, b.min), Max(a.max, b.max)};
}

/* The coordinates above, or below, the given one. */
static inline TideSpan
tide_span_above(uint64 value, bool inclusive)
{
	if (!inclusive && value == TIDE_MAX)
		return TIDE_SPAN_NONE;
	return (TideSpan){value + !inclusive, TIDE_MAX};
}

static inline TideSpan
tide_span_below(uint64 value, bool inclusive)
{
	if (!inclusive && value == 0)
		return TIDE_SPAN_NONE;
	return (TideSpan){0, value - !inclusive};
}

#endif /* TIDE_SPAN_H */
