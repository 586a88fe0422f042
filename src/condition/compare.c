/*
 * compare.c
 *	  Comparisons with a value of any comparable type, as spans of coordinates.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "utils/date.h"
#include "utils/timestamp.h"

#include "column/map.h"
#include "condition/compare.h"
#include "condition/zone.h"

static bool
is_float(Oid type)
{
	return type == FLOAT4OID || type == FLOAT8OID;
}

/* Besides its own type, an integer, a float, and a date or timestamp each compare with their kind.
 */
bool
tide_is_comparable(const TideAxis *axis, Oid value_type)
{
	const TideAxis *other = tide_pair_axis(value_type);

	if (axis->is_mapped)
		return value_type == axis->type || (is_float(value_type) && is_float(axis->type));
	return other && other->has_infinity == axis->has_infinity;
}

int64
tide_integer_value(Datum value, Oid type)
{
	if (type == INT2OID)
		return DatumGetInt16(value);
	return type == INT4OID ? DatumGetInt32(value) : DatumGetInt64(value);
}

/*
 * To compare a local time with a timestamptz, the server gives it a zone.  That
 * does not keep the order around changes of offset, so there we can only draw a
 * margin and leave the rest to the original condition.
 */
bool
tide_comparison_is_exact(const TideAxis *axis, Oid value_type)
{
	return value_type != TIMESTAMPTZOID || axis->element_type == TIMESTAMPTZOID;
}

/* Where a date or a timestamp falls among the values of a timestamp axis. */
static TideBound
locate_time(Datum value, Oid type, bool zoned)
{
	int overflow = 0;
	Timestamp time;

	if (type == DATEOID)
		time = zoned ? date2timestamptz_opt_overflow(DatumGetDateADT(value), &overflow) :
					   date2timestamp_opt_overflow(DatumGetDateADT(value), &overflow);
	else if (type == TIMESTAMPOID && zoned)
		time = timestamp2timestamptz_opt_overflow(DatumGetTimestamp(value), &overflow);
	else
		time = DatumGetTimestamp(value);

	/* Beyond every finite value is still short of infinity. */
	return (TideBound){tide_coordinate(time), -overflow};
}

static TideBound
time_to_day(TideBound time)
{
	int64 microseconds = tide_value(time.at);
	int64 rest = microseconds % USECS_PER_DAY;

	if (TIMESTAMP_NOT_FINITE(microseconds))
		return time;
	return (TideBound){tide_coordinate(microseconds / USECS_PER_DAY - (rest < 0)), rest != 0};
}

/*
 * Finds two places on the axis, such that what is below the first is less than
 * a value of any comparable type, and what is above the second is greater.
 * They are the same place if the comparison is exact.
 */
static void
locate(const TideAxis *axis, Datum value, Oid type, TideBound *sides)
{
	if (axis->is_mapped)
	{
		/* Values on either side may have the same coordinate. */
		sides[0] = (TideBound){tide_map_value(value, type), -1};
		sides[1] = (TideBound){sides[0].at, 1};
		return;
	}
	if (!axis->has_infinity)
	{
		sides[0] = sides[1] = (TideBound){tide_coordinate(tide_integer_value(value, type)), 0};
		return;
	}
	if (type == axis->element_type)
	{
		sides[0] = sides[1] = (TideBound){tide_axis_coordinate(axis, value), 0};
		return;
	}

	sides[0] = sides[1] = locate_time(value, type, axis->element_type == TIMESTAMPTZOID);
	if (!tide_comparison_is_exact(axis, type) && !TIMESTAMP_NOT_FINITE(DatumGetTimestampTz(value)))
	{
		TimestampTz instant = DatumGetTimestampTz(value);
		TideOffsets offsets = tide_zone_local_offsets(instant);

		StaticAssertStmt(END_TIMESTAMP < PG_INT64_MAX - TIDE_MAX_ZONE_OFFSET,
						 "adding an offset must not overflow");

		/* In any zone, a date beyond the last timestamp is after every finite instant. */
		sides[0].at = tide_coordinate(Min(instant + offsets.least, END_TIMESTAMP - 1));
		sides[1].at = tide_coordinate(instant + offsets.greatest);
	}
	for (int i = 0; i < 2 && !axis->is_timestamp; i++)
		sides[i] = time_to_day(sides[i]);
}

/*
 * The coordinates that compare as asked with a value of a comparable type, or a
 * few more if that is not exact.  With "step_up", those one step above them.
 */
TideSpan
tide_compared(const TideAxis *axis, TideComparison comparison, Datum value, Oid type, bool step_up)
{
	TideBound sides[2];
	TideSpan span = TIDE_SPAN_ALL;

	locate(axis, value, type, sides);
	for (int i = 0; i < 2 && step_up; i++)
	{
		if (axis->has_infinity && (sides[i].at == 0 || sides[i].at == TIDE_MAX))
			continue;
		if (sides[i].at == TIDE_MAX)
			sides[i].nudge = 1;
		else
			sides[i].at++;
	}

	if (comparison >= TIDE_EQUAL)
		span = tide_span_compared(Max(comparison, TIDE_GREATER_EQUAL), sides[0].at, sides[0].nudge);
	if (comparison <= TIDE_EQUAL)
		span = tide_span_intersect(span, tide_span_compared(Min(comparison, TIDE_LESS_EQUAL),
															sides[1].at, sides[1].nudge));
	return span;
}
