/*
 * totals.c
 *	  The running state of one aggregate over entries.
 *
 * The server subtracts timestamps into days and a rest, and sums each apart, so
 * we do.  A length that is infinite or overflows is left to the server's own
 * function, which on most versions raises the error that the query would.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "common/int.h"
#include "utils/fmgrprotos.h"
#include "utils/timestamp.h"

#include "executor/aggregate/totals.h"

#define CLOSED_FLAG TIDE_FORM_FLAG(TIDE_FORM_CLOSED)

void
tide_sum_overflowed(void)
{
	ereport(ERROR,
			(errcode(ERRCODE_DATETIME_VALUE_OUT_OF_RANGE), errmsg("sum of lengths is out of range"),
			 errhint("Sum their seconds, from extract(epoch FROM ...).")));
	pg_unreachable();
}

/* The greatest length that the type's subtraction returns. */
static inline uint64
longest(const TideAxis *axis)
{
	return axis->has_infinity ? PG_INT64_MAX - 1 : (uint64) axis->max;
}

static pg_noinline int64
odd_length(const TideAxis *axis, uint64 start, uint64 end)
{
	Datum first = tide_axis_element(axis, end);
	Datum second = tide_axis_element(axis, start);
	Interval *interval;
	int64 length;

	switch (axis->element_type)
	{
		case INT2OID:
			return DatumGetInt16(DirectFunctionCall2(int2mi, first, second));
		case INT4OID:
			return DatumGetInt32(DirectFunctionCall2(int4mi, first, second));
		case INT8OID:
			return DatumGetInt64(DirectFunctionCall2(int8mi, first, second));
		case DATEOID:
			return DatumGetInt32(DirectFunctionCall2(date_mi, first, second));
		default:
			/* An infinite interval has the extreme integer for its time. */
			interval = DatumGetIntervalP(DirectFunctionCall2(timestamp_mi, first, second));
			length = interval->time + (interval->month == 0 ? interval->day * USECS_PER_DAY : 0);
			pfree(interval);
			return length;
	}
}

static inline int64
length_of(const TideAxis *axis, uint64 start, uint64 end)
{
	if (unlikely((end > start ? end - start : start - end) > longest(axis) ||
				 (axis->has_infinity && (Min(start, end) == 0 || Max(start, end) == TIDE_MAX))))
		return odd_length(axis, start, end);
	return (int64) (end - start);
}

static inline void
add_extreme(TideTotal *total, const TideMeter *meter, int64 value, int64 count)
{
	if (total->count == 0 ||
		(meter->measure.function == TIDE_LEAST ? value < total->extreme : value > total->extreme))
		total->extreme = value;
	total->count += count;
}

/* Inlined with a constant unit, the division becomes a multiplication. */
static inline void
add_sum(TideTotal *total, const int64 *values, int count, int64 unit)
{
	int64 units = 0;
	int64 rest = 0;

	for (int i = 0; i < count; i++)
	{
		units += values[i] / unit;
		rest += values[i] % unit;
	}
	if (pg_add_s64_overflow(total->units, units, &total->units) ||
		pg_add_s64_overflow(total->rest, rest, &total->rest))
		tide_sum_overflowed();
	total->count += count;
}

/* Adds values to a measure that is no count.  Those of a sum are finite. */
static inline void
add_values(TideTotal *total, const TideMeter *meter, const int64 *values, int count)
{
	if (meter->measure.function < TIDE_SUM)
	{
		for (int i = 0; i < count; i++)
			add_extreme(total, meter, values[i], 1);
	}
	else if (meter->axis->is_timestamp)
		add_sum(total, values, count, USECS_PER_DAY);
	else
	{
		add_sum(total, values, count, TIDE_INTEGER_UNIT);
		total->units += total->rest / TIDE_INTEGER_UNIT;
		total->rest %= TIDE_INTEGER_UNIT;
	}
}

/* The flags of the entries for which an operand is NULL, limits aside. */
static int
null_flags(const TideMeasure *measure)
{
	switch (measure->operand)
	{
		case TIDE_OF_RANGE:
			return TIDE_FORM_FLAG(TIDE_FORM_NULL);
		case TIDE_OF_KEY:
			return TIDE_KEY_NULL_FLAG(measure->key);
		case TIDE_OF_START:
			return TIDE_LOWER_FLAG(TIDE_UNBOUNDED);
		case TIDE_OF_END:
			return TIDE_UPPER_FLAG(TIDE_UNBOUNDED);
		case TIDE_OF_LENGTH:
			return TIDE_LOWER_FLAG(TIDE_UNBOUNDED) | TIDE_UPPER_FLAG(TIDE_UNBOUNDED);
		default:
			return 0;
	}
}

/* Is the operand NULL for all entries with these flags? */
static bool
is_always_null(const TideMeasure *measure, uint16 flags)
{
	const int groups[] = {TIDE_FORM_FLAGS, TIDE_LOWER_FLAGS, TIDE_UPPER_FLAGS,
						  TIDE_KEY_FLAGS(measure->key)};
	int nulls = null_flags(measure);

	if (measure->limit[0] != TIDE_AS_IS || measure->limit[1] != TIDE_AS_IS)
		return false;
	for (size_t i = 0; i < lengthof(groups); i++)
		if ((nulls & groups[i]) && (flags & groups[i]) == (nulls & groups[i]))
			return true;
	return false;
}

/*
 * Can entries be added knowing only their number and the OR of their flags?  Their
 * bounds are given if those are exact, and are else NULL.
 */
bool
tide_total_fits(const TideMeter *meter, const TideRect *bounds, uint16 flags)
{
	const TideMeasure *measure = &meter->measure;

	if (flags & null_flags(measure))
		return is_always_null(measure, flags);
	if (measure->function == TIDE_COUNT)
		return true;
	return measure->function < TIDE_SUM && bounds && (flags & TIDE_FORM_FLAGS) == CLOSED_FLAG &&
		   measure->limit[0] != TIDE_CLIPPED && measure->limit[1] != TIDE_CLIPPED &&
		   bounds->duration.max <= longest(meter->axis);
}

/* Adds entries that fit. */
void
tide_total_add_whole(TideTotal *total, const TideMeter *meter, const TideRect *bounds, uint16 flags,
					 uint64 count)
{
	const TideMeasure *measure = &meter->measure;
	TideSpan span;
	uint64 extreme;

	if (flags & null_flags(measure))
		return;
	if (measure->function == TIDE_COUNT)
	{
		total->count += (int64) count;
		return;
	}

	span = measure->operand == TIDE_OF_START ? bounds->start : bounds->end;
	if (measure->operand == TIDE_OF_LENGTH)
		span = bounds->duration;
	extreme = measure->function == TIDE_LEAST ? span.min : span.max;
	add_extreme(total, meter,
				measure->operand == TIDE_OF_LENGTH ? (int64) extreme : tide_value(extreme),
				(int64) count);
}

/* Adds closed entries, none of which has a NULL key. */
void
tide_total_add_lot(TideTotal *total, const TideMeter *meter, const TideLot *lot)
{
	const TideMeasure *measure = &meter->measure;
	bool clips_start = measure->limit[0] == TIDE_CLIPPED && !meter->limits.isnull[0];
	bool clips_end = measure->limit[1] == TIDE_CLIPPED && !meter->limits.isnull[1];
	uint64 from = clips_start ? meter->limits.at[0] : 0;
	uint64 to = clips_end ? meter->limits.at[1] : TIDE_MAX;
	const uint8 *numbers = lot->numbers;
	int64 values[TIDE_BLOCK_ENTRIES];
	const uint64 *starts;
	const uint64 *ends;

	if (measure->function == TIDE_COUNT)
	{
		total->count += lot->count;
		return;
	}

	if (measure->operand == TIDE_OF_LENGTH && from <= lot->batch->bounds.start.min &&
		to >= lot->batch->bounds.end.max && lot->batch->bounds.duration.max <= longest(meter->axis))
	{
		const uint64 *durations = tide_batch_column(lot->batch, TIDE_COLUMN_DURATION);

		for (int i = 0; i < lot->count; i++)
			values[i] = (int64) durations[numbers[i]];
		add_values(total, meter, values, lot->count);
		return;
	}

	starts = tide_batch_column(lot->batch, TIDE_COLUMN_START);
	ends = tide_batch_column(lot->batch, TIDE_COLUMN_END);

	/* A limit at the far infinity makes an infinite length. */
	if (measure->operand == TIDE_OF_LENGTH && from < TIDE_MAX && to > 0)
	{
		for (int i = 0; i < lot->count; i++)
			values[i] =
				length_of(meter->axis, Max(starts[numbers[i]], from), Min(ends[numbers[i]], to));
		add_values(total, meter, values, lot->count);
		return;
	}
	for (int i = 0; i < lot->count; i++)
		tide_total_add_row(total, meter, CLOSED_FLAG,
						   &(TidePair){.at = {starts[numbers[i]], ends[numbers[i]]}});
}

/* Applies a limit to one side.  Returns false if that is NULL then. */
static inline bool
limited(const TideMeter *meter, const TidePair *bounds, int side, uint64 *at)
{
	TideLimit limit = meter->limits.isnull[side] ? TIDE_AS_IS : meter->measure.limit[side];
	uint64 other = meter->limits.at[side];

	if (bounds->isnull[side])
		*at = other;
	else if (limit == TIDE_CLIPPED)
		*at = side == 0 ? Max(bounds->at[side], other) : Min(bounds->at[side], other);
	else
		*at = bounds->at[side];
	return !bounds->isnull[side] || limit != TIDE_AS_IS;
}

/* Adds one row of any kind, given its entry's flags and its bounds as the measure sees them. */
void
tide_total_add_row(TideTotal *total, const TideMeter *meter, uint16 flags, const TidePair *bounds)
{
	const TideMeasure *measure = &meter->measure;
	uint64 start = 0;
	uint64 end = 0;
	int64 value;

	if (measure->operand < TIDE_OF_START)
	{
		total->count += !(flags & null_flags(measure));
		return;
	}
	if ((measure->operand != TIDE_OF_END && !limited(meter, bounds, 0, &start)) ||
		(measure->operand != TIDE_OF_START && !limited(meter, bounds, 1, &end)))
		return;
	if (measure->function == TIDE_COUNT)
	{
		total->count++;
		return;
	}

	value = measure->operand == TIDE_OF_LENGTH ?
				length_of(meter->axis, start, end) :
				tide_value(measure->operand == TIDE_OF_START ? start : end);
	if (measure->function >= TIDE_SUM && meter->axis->is_timestamp && TIMESTAMP_NOT_FINITE(value))
		total->infinite[value < 0]++;
	else
		add_values(total, meter, &value, 1);
}
