/*
 * unwrap.c
 *	  From the results of a function around a bound to the values of the bound.
 *
 * Each answer covers every value for which the function gives one of the results
 * rather than an error.  Nothing here raises an error: sums saturate, and an
 * argument that we do not understand leaves all values.  Every one of the
 * functions returns an infinity as it is.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "parser/scansup.h"
#include "utils/builtins.h"
#include "utils/datetime.h"

#include "condition/compare.h"
#include "condition/unwrap.h"
#include "condition/zone.h"

/* Any run of months is within a week of as many average ones. */
#define MEAN_MONTH_DAYS 30.436875
#define MONTHS_SLACK_DAYS 7

/* Parts of an interval up to this many days can be summed as microseconds. */
#define MAX_SHIFT_DAYS 30000000

static bool
is_finite(uint64 at)
{
	return at != 0 && at != TIDE_MAX;
}

/* Adds an amount to a coordinate, or takes it away. */
static uint64
move(uint64 at, int64 amount, bool subtract)
{
	uint64 size = amount < 0 ? 0 - (uint64) amount : (uint64) amount;

	return (amount < 0) == subtract ? tide_add(at, size) : tide_subtract(at, size);
}

/* Likewise for an end of a span of times, which stays if it is an infinity. */
static uint64
move_time(uint64 at, int64 amount)
{
	return is_finite(at) ? move(at, amount, false) : at;
}

/* Can this type be added to the values of an axis? */
bool
tide_is_addend(const TideAxis *axis, Oid type)
{
	return axis->is_timestamp ? type == INTERVALOID :
								tide_is_comparable(tide_pair_axis(INT8OID), type);
}

/*
 * Bounds what an addend adds to a finite value; subtracting it takes away as much.
 * Returns false for an interval that is infinite or nearly so.
 */
bool
tide_shift(const TideAxis *axis, TideValue addend, TideShift *shift)
{
	const Interval *interval;
	int64 months;
	int64 mean;
	int64 slack = 0;

	if (addend.type != INTERVALOID)
	{
		shift->least = shift->greatest = tide_integer_value(addend.datum, addend.type);
		return true;
	}

	interval = DatumGetIntervalP(addend.datum);
	months = interval->month;
	mean = (int64) ((double) months * MEAN_MONTH_DAYS);
	if (Max(llabs(mean), Max(llabs(interval->day), llabs(interval->time / USECS_PER_DAY))) >
		MAX_SHIFT_DAYS)
		return false;

	/* The months and the days are each added in local time. */
	if (axis->element_type == TIMESTAMPTZOID && (months != 0 || interval->day != 0))
		slack = tide_zone_spread() * ((months != 0) + (interval->day != 0));
	shift->least = Max(Min(28 * months, 31 * months), mean - MONTHS_SLACK_DAYS);
	shift->greatest = Min(Max(28 * months, 31 * months), mean + MONTHS_SLACK_DAYS);
	shift->least = (shift->least + interval->day) * USECS_PER_DAY + interval->time - slack;
	shift->greatest = (shift->greatest + interval->day) * USECS_PER_DAY + interval->time + slack;
	return true;
}

static TideSpan
before_shift(const TideAxis *axis, TideValue addend, bool is_plus, TideSpan span)
{
	TideShift shift;

	if (!tide_shift(axis, addend, &shift))
		return TIDE_SPAN_ALL;
	if (!axis->has_infinity || is_finite(span.min))
		span.min = move(span.min, is_plus ? shift.greatest : shift.least, is_plus);
	if (!axis->has_infinity || is_finite(span.max))
		span.max = move(span.max, is_plus ? shift.least : shift.greatest, is_plus);
	return span;
}

/* The offsets that matter near a time, local or not.  A NULL zone could be any. */
static TideOffsets
offsets_near(const pg_tz *zone, uint64 at)
{
	if (zone == NULL || !IS_VALID_TIMESTAMP(tide_value(at)))
		return (TideOffsets){-TIDE_MAX_ZONE_OFFSET, TIDE_MAX_ZONE_OFFSET};
	return tide_zone_offsets_in(zone, tide_value(at), 2 * TIDE_MAX_ZONE_OFFSET);
}

static TideSpan
local_times(const pg_tz *zone, TideSpan instants)
{
	return (TideSpan){move_time(instants.min, offsets_near(zone, instants.min).least),
					  move_time(instants.max, offsets_near(zone, instants.max).greatest)};
}

static TideSpan
instants_of(const pg_tz *zone, TideSpan local)
{
	return (TideSpan){move_time(local.min, -offsets_near(zone, local.min).greatest),
					  move_time(local.max, -offsets_near(zone, local.max).least)};
}

/* The start of a day, or of one that is as surely outside the range of timestamps. */
static uint64
midnight(uint64 day)
{
	int64 days = Max(Min(tide_value(day), END_TIMESTAMP / USECS_PER_DAY + 7),
					 MIN_TIMESTAMP / USECS_PER_DAY - 8);

	return is_finite(day) ? tide_coordinate(days * USECS_PER_DAY) : day;
}

static uint64
day_of(uint64 time, bool round_up)
{
	int64 rest = tide_value(time) % USECS_PER_DAY;

	if (!is_finite(time))
		return time;
	return tide_coordinate(tide_value(time) / USECS_PER_DAY + (round_up ? rest > 0 : -(rest < 0)));
}

static TideSpan
before_cast(Oid from, Oid to, TideSpan span)
{
	if (to == DATEOID)
		span = (TideSpan){midnight(span.min), move_time(midnight(span.max), USECS_PER_DAY - 1)};
	if (to == TIMESTAMPTZOID)
		span = local_times(session_timezone, span);
	if (from == TIMESTAMPTZOID)
		span = instants_of(session_timezone, span);
	if (from == DATEOID)
		span = (TideSpan){day_of(span.min, true), day_of(span.max, false)};
	return span;
}

/* The greatest length of a unit of date_trunc() in local time, or 0 if it is none. */
static int64
unit_length(Datum unit)
{
	static const struct
	{
		int code;
		int64 length;
	} units[] = {{DTK_MICROSEC, 1},
				 {DTK_MILLISEC, 1000},
				 {DTK_SECOND, USECS_PER_SEC},
				 {DTK_MINUTE, USECS_PER_MINUTE},
				 {DTK_HOUR, USECS_PER_HOUR},
				 {DTK_DAY, USECS_PER_DAY},
				 {DTK_WEEK, 7 * USECS_PER_DAY},
				 {DTK_MONTH, 31 * USECS_PER_DAY},
				 {DTK_QUARTER, 92 * USECS_PER_DAY},
				 {DTK_YEAR, 366 * USECS_PER_DAY},
				 {DTK_DECADE, 3660 * USECS_PER_DAY},
				 {DTK_CENTURY, 36600 * USECS_PER_DAY},
				 {DTK_MILLENNIUM, 366000 * USECS_PER_DAY}};
	char *name = TextDatumGetCString(unit);
	int code;

	if (DecodeUnits(0, downcase_truncate_identifier(name, (int) strlen(name), false), &code) !=
		UNITS)
		return 0;
	for (size_t i = 0; i < lengthof(units); i++)
		if (units[i].code == code)
			return units[i].length;
	return 0;
}

/* Is a time so far from the ends of the calendar that no unit around it passes them? */
static bool
is_ordinary(uint64 at)
{
	return tide_value(at) > -USECS_PER_DAY * 365 * 1900 && tide_value(at) < END_TIMESTAMP / 2;
}

/* The start of the unit after the one that an ordinary local time is in. */
static uint64
next_unit(Datum unit, int64 length, uint64 at)
{
	Timestamp start = DatumGetTimestamp(
		DirectFunctionCall2(timestamp_trunc, unit, TimestampGetDatum(tide_value(at))));

	return tide_coordinate(DatumGetTimestamp(
		DirectFunctionCall2(timestamp_trunc, unit, TimestampGetDatum(start + length))));
}

static TideSpan
before_trunc(Datum unit, bool is_zoned, const pg_tz *zone, TideSpan span)
{
	int64 length = unit_length(unit);

	if (length == 0)
		return TIDE_SPAN_ALL;
	if (is_zoned)
		span = local_times(zone, span);
	if (is_ordinary(span.min))
		span.min = next_unit(unit, length, span.min - 1);
	span.max =
		is_ordinary(span.max) ? next_unit(unit, length, span.max) - 1 : move_time(span.max, length);
	return is_zoned ? instants_of(zone, span) : span;
}

/* The zone of a name, or NULL.  The server would first take a plain word for an abbreviation. */
static const pg_tz *
named_zone(Datum datum)
{
	char *name = TextDatumGetCString(datum);

	return strchr(name, '/') || pg_strcasecmp(name, "UTC") == 0 ? pg_tzset(name) : NULL;
}

/* Whatever its origin, a bin starts no more than a stride before the value. */
static TideSpan
before_bin(TideValue stride, TideSpan span)
{
	TideShift shift;

	if (!tide_shift(tide_pair_axis(TIMESTAMPOID), stride, &shift) || shift.least <= 0)
		return TIDE_SPAN_ALL;
	return (TideSpan){span.min, move_time(span.max, shift.greatest)};
}

/* How many arguments tide_unwrap() needs. */
int
tide_wrapper_nargs(TideWrapperKind kind)
{
	return (kind != TIDE_WRAPPER_CAST) + (kind == TIDE_WRAPPER_TRUNC_IN);
}

/* Is there such a function?  Anyone can call tide_where() with anything. */
bool
tide_wrapper_suits(TideWrapper wrapper, const TideAxis *input, const TideValue *args)
{
	if (!tide_is_comparable(input, wrapper.result->type))
		return false;
	if (wrapper.kind == TIDE_WRAPPER_CAST)
		return true;
	if (wrapper.kind <= TIDE_WRAPPER_MINUS)
		return tide_is_addend(wrapper.result, args[0].type);
	return input->is_timestamp &&
		   args[0].type == (wrapper.kind == TIDE_WRAPPER_BIN ? INTERVALOID : TEXTOID) &&
		   (wrapper.kind != TIDE_WRAPPER_TRUNC_IN || args[1].type == TEXTOID);
}

/* Covers the inputs for which a suitable function gives one of some results. */
TideSpan
tide_unwrap(TideWrapper wrapper, const TideAxis *input, const TideValue *args, TideSpan results)
{
	Oid from = input->element_type;
	Oid to = wrapper.result->element_type;

	if (tide_span_is_empty(results))
		return results;
	switch (wrapper.kind)
	{
		case TIDE_WRAPPER_PLUS:
		case TIDE_WRAPPER_MINUS:
			results =
				before_shift(wrapper.result, args[0], wrapper.kind == TIDE_WRAPPER_PLUS, results);
			break;
		case TIDE_WRAPPER_BIN:
			return before_bin(args[0], results);
		case TIDE_WRAPPER_TRUNC:
			return before_trunc(args[0].datum, from == TIMESTAMPTZOID, session_timezone, results);
		case TIDE_WRAPPER_TRUNC_IN:
			return before_trunc(args[0].datum, true, named_zone(args[1].datum), results);
		case TIDE_WRAPPER_CAST:
			break;
	}

	/* A date becomes a timestamp also when an interval is added to it. */
	return from == to ? results : before_cast(from, to, results);
}
