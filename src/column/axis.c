/*
 * axis.c
 *	  The supported types of ranges and of pairs of columns, and their values as coordinates.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "common/int.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/timestamp.h"

#include "column/axis.h"
#include "compat.h"

/* Old servers let a canonical range end one day after the last date. */
#define DATES                                                                                      \
	false, true, false, DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE,                                \
		DATE_END_JULIAN - POSTGRES_EPOCH_JDATE
#define TIMESTAMPS true, true, false, MIN_TIMESTAMP, END_TIMESTAMP - 1

static const TideAxis axes[] = {
	{TSRANGEOID, TSRANGEOID, TIMESTAMPOID, false, TIMESTAMPS},
	{TSTZRANGEOID, TSTZRANGEOID, TIMESTAMPTZOID, false, TIMESTAMPS},
	{DATERANGEOID, DATERANGEOID, DATEOID, false, DATES},
	{INT4RANGEOID, INT4RANGEOID, INT4OID, false, false, false, false, PG_INT32_MIN, PG_INT32_MAX},
	{INT8RANGEOID, INT8RANGEOID, INT8OID, false, false, false, false, PG_INT64_MIN, PG_INT64_MAX},
};

static const TideAxis pair_axes[] = {
	{TIMESTAMPOID, TSRANGEOID, TIMESTAMPOID, true, TIMESTAMPS},
	{TIMESTAMPTZOID, TSTZRANGEOID, TIMESTAMPTZOID, true, TIMESTAMPS},
	{DATEOID, DATERANGEOID, DATEOID, true, DATES},
	{INT2OID, INT4RANGEOID, INT2OID, true, false, false, false, PG_INT16_MIN, PG_INT16_MAX},
	{INT4OID, INT4RANGEOID, INT4OID, true, false, false, false, PG_INT32_MIN, PG_INT32_MAX},
	{INT8OID, INT8RANGEOID, INT8OID, true, false, false, false, PG_INT64_MIN, PG_INT64_MAX},
};

/* The axis of a start and an end of this type, if they are stored exactly; else NULL. */
const TideAxis *
tide_pair_axis(Oid element_type)
{
	for (const TideAxis *axis = pair_axes; axis < pair_axes + lengthof(pair_axes); axis++)
		if (axis->type == element_type)
			return axis;
	return NULL;
}

/* Returns NULL for any other type. */
const TideAxis *
tide_axis_lookup(Oid range_type)
{
	for (const TideAxis *axis = axes; axis < axes + lengthof(axes); axis++)
		if (axis->range_type == range_type)
			return axis;
	return NULL;
}

const TideAxis *
tide_axis(Oid range_type)
{
	const TideAxis *axis = tide_axis_lookup(range_type);

	if (axis == NULL)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("tide does not support type %s", format_type_be(range_type)),
						errhint("Use tsrange, tstzrange, daterange, int4range or int8range.")));
	return axis;
}

/* Type cache entries last as long as the backend. */
static TypeCacheEntry *
axis_typcache(const TideAxis *axis)
{
	static TypeCacheEntry *entries[lengthof(axes)];
	TypeCacheEntry **entry = &entries[axis - axes];

	if (unlikely(*entry == NULL))
		*entry = lookup_type_cache(axis->range_type, TYPECACHE_RANGE_INFO);
	return *entry;
}

uint64
tide_axis_coordinate(const TideAxis *axis, Datum element)
{
	if (axis->element_type == DATEOID && DATE_NOT_FINITE(DatumGetDateADT(element)))
		return DATE_IS_NOEND(DatumGetDateADT(element)) ? TIDE_MAX : 0;
	if (axis->element_type == DATEOID || axis->element_type == INT4OID)
		return tide_coordinate(DatumGetInt32(element));
	if (axis->element_type == INT2OID)
		return tide_coordinate(DatumGetInt16(element));
	return tide_coordinate(DatumGetInt64(element));
}

Datum
tide_axis_element(const TideAxis *axis, uint64 coordinate)
{
	int64 value = tide_value(coordinate);

	if (axis->element_type == DATEOID || axis->element_type == INT4OID)
		return Int32GetDatum((int32) Max(Min(value, PG_INT32_MAX), PG_INT32_MIN));
	return axis->element_type == INT2OID ? Int16GetDatum((int16) value) : Int64GetDatum(value);
}

/* Is this the coordinate of a value? */
bool
tide_axis_has(const TideAxis *axis, uint64 coordinate)
{
	return (axis->min <= tide_value(coordinate) && tide_value(coordinate) <= axis->max) ||
		   (axis->has_infinity && (coordinate == 0 || coordinate == TIDE_MAX));
}

static TideBracket
bracket_of(const RangeBound *bound)
{
	if (bound->infinite)
		return TIDE_UNBOUNDED;
	return bound->inclusive ? TIDE_INCLUSIVE : TIDE_EXCLUSIVE;
}

TideRange
tide_range_of_bounds(const TideAxis *axis, const RangeBound *lower, const RangeBound *upper)
{
	return (TideRange){
		.lower = tide_lower_bound(lower->infinite ? 0 : tide_axis_coordinate(axis, lower->val),
								  bracket_of(lower)),
		.upper = tide_upper_bound(upper->infinite ? 0 : tide_axis_coordinate(axis, upper->val),
								  bracket_of(upper))};
}

/* Takes a range apart, leaving no memory behind, and returns its axis. */
const TideAxis *
tide_range_read(Datum datum, TideRange *range)
{
	RangeType *value = DatumGetRangeTypeP(datum);
	const TideAxis *axis = tide_axis(RangeTypeGetOid(value));
	RangeBound lower;
	RangeBound upper;
	bool empty;

	range_deserialize(axis_typcache(axis), value, &lower, &upper, &empty);
	*range = empty ? (TideRange){.empty = true} : tide_range_of_bounds(axis, &lower, &upper);
	if (PointerGetDatum(value) != datum)
		pfree(value);
	return axis;
}

static TideEntry
timeless_entry(TideForm form)
{
	return (TideEntry){.flags = TIDE_FORM_FLAG(form) | TIDE_LOWER_FLAG(TIDE_UNBOUNDED) |
								TIDE_UPPER_FLAG(TIDE_UNBOUNDED)};
}

/* Makes the entry of an empty range or of two bounds in order, with no keys and no TID. */
void
tide_bounds_entry(const TideAxis *axis, const TideRange *range, TideEntry *entry)
{
	TideBracket lower = (TideBracket) abs(range->lower.nudge);
	TideBracket upper = (TideBracket) abs(range->upper.nudge);
	TideForm form = TIDE_FORM_CLOSED;

	if (range->empty)
	{
		*entry = timeless_entry(TIDE_FORM_EMPTY);
		return;
	}
	if (upper == TIDE_UNBOUNDED || (axis->has_infinity && range->upper.at == TIDE_MAX))
		form = TIDE_FORM_OPEN;
	else if (lower == TIDE_UNBOUNDED || (axis->has_infinity && range->lower.at == 0))
		form = TIDE_FORM_STARTLESS;

	*entry = (TideEntry){
		.end = form == TIDE_FORM_OPEN ? range->lower.at : range->upper.at,
		.duration = form == TIDE_FORM_CLOSED ? range->upper.at - range->lower.at : 0,
		.flags = TIDE_FORM_FLAG(form) | TIDE_LOWER_FLAG(lower) | TIDE_UPPER_FLAG(upper)};
}

/* Likewise of a range. */
void
tide_range_entry(Datum datum, bool isnull, TideEntry *entry)
{
	TideRange range;

	if (isnull)
		*entry = timeless_entry(TIDE_FORM_NULL);
	else
		tide_bounds_entry(tide_range_read(datum, &range), &range, entry);
}

/* Appends a bound's value to a range, and returns where the next part goes. */
static inline char *
write_bound(const TideAxis *axis, uint64 at, char *to)
{
	int64 wide = tide_value(at);
	int32 narrow;

	if (axis->element_type != DATEOID && axis->element_type != INT4OID)
	{
		memcpy(to, &wide, sizeof(wide));
		return to + sizeof(wide);
	}
	narrow = DatumGetInt32(tide_axis_element(axis, at));
	memcpy(to, &narrow, sizeof(narrow));
	return to + sizeof(narrow);
}

/*
 * Writes the range of a valid entry that is not NULL, in at most TIDE_RANGE_SIZE
 * bytes.  Returns false if the type has no such range, which means that the
 * entry is damaged.
 *
 * range_serialize() would allocate, and compare the bounds through a function
 * call.  The layout is that on disk, so it cannot change: the header, the values
 * of the bounds that have one, and the flags.  Our types need no padding.
 */
bool
tide_entry_range(const TideAxis *axis, const TideEntry *entry, RangeType *range)
{
	TideForm form = tide_flags_form(entry->flags);
	TideBracket lower = tide_flags_lower(entry->flags);
	TideBracket upper = tide_flags_upper(entry->flags);
	char *to = (char *) (range + 1);
	int flags = RANGE_EMPTY;

	if (form != TIDE_FORM_EMPTY)
	{
		uint64 start = form == TIDE_FORM_STARTLESS ? 0 : tide_entry_start(entry);
		uint64 end = form == TIDE_FORM_OPEN ? TIDE_MAX : entry->end;

		flags = (lower == TIDE_INCLUSIVE ? RANGE_LB_INC : 0) |
				(upper == TIDE_INCLUSIVE ? RANGE_UB_INC : 0);
		if (lower == TIDE_UNBOUNDED)
			flags |= RANGE_LB_INF;
		else if (tide_axis_has(axis, start))
			to = write_bound(axis, start, to);
		else
			return false;

		if (upper == TIDE_UNBOUNDED)
			flags |= RANGE_UB_INF;
		else if (tide_axis_has(axis, end))
			to = write_bound(axis, end, to);
		else
			return false;
	}

	*to++ = (char) flags;
	range->rangetypid = axis->range_type;
	SET_VARSIZE(range, to - (char *) range);
	return true;
}

/*
 * A shortcut for a closed entry, given the range written for another with the
 * same flags.  Returns false, having changed nothing, unless the bounds are
 * distinct finite values.
 */
bool
tide_entry_replace_bounds(const TideAxis *axis, const TideEntry *entry, RangeType *range)
{
	uint64 start = tide_entry_start(entry);

	if (start >= entry->end || tide_value(start) < axis->min || tide_value(entry->end) > axis->max)
		return false;
	write_bound(axis, entry->end, write_bound(axis, start, (char *) (range + 1)));
	return true;
}

/* An interval's whole days, 30 to a month as in its comparisons; the rest is never negative. */
int64
tide_interval_days(const Interval *interval, int64 *rest)
{
	int64 days =
		(int64) interval->month * DAYS_PER_MONTH + interval->day + interval->time / USECS_PER_DAY;

	*rest = interval->time % USECS_PER_DAY;
	if (*rest < 0)
	{
		*rest += USECS_PER_DAY;
		days--;
	}
	return days;
}

/* An interval in microseconds. */
static TideBound
interval_length(const Interval *interval)
{
	int64 rest;
	int64 days = tide_interval_days(interval, &rest);
	uint64 length;

	if (days < 0)
		return (TideBound){0, -1};
	if (pg_mul_u64_overflow(days, USECS_PER_DAY, &length) ||
		pg_add_u64_overflow(length, rest, &length))
		return (TideBound){TIDE_MAX, 1};
	return (TideBound){length, 0};
}

/* The durations that compare as asked with an interval or a bigint. */
TideLengths
tide_lengths(TideComparison comparison, Datum length, Oid type)
{
	TideBound bound;
	bool endless = false;

	if (type == INTERVALOID)
	{
		/* The infinite intervals have every field at an extreme. */
		bound = interval_length(DatumGetIntervalP(length));
		endless = TIDE_INTERVAL_IS_ENDLESS(DatumGetIntervalP(length));
	}
	else if (DatumGetInt64(length) < 0)
		bound = (TideBound){0, -1};
	else
		bound = (TideBound){DatumGetInt64(length), 0};

	return (TideLengths){tide_span_compared(comparison, bound.at, bound.nudge),
						 endless ? comparison != TIDE_LESS && comparison != TIDE_GREATER :
								   comparison >= TIDE_GREATER_EQUAL};
}
