/*
 * partial.c
 *	  Totals as the partial states of the server's own aggregates.
 *
 * Those are what parallel workers hand their leader.  The states of sums and
 * averages have layouts that are the server's own; test/pgtap/aggregates.sql
 * would notice a change.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "libpq/pqformat.h"
#include "utils/array.h"
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "executor/aggregate/partial.h"
#include "executor/aggregate/totals.h"

/* The fields before the digits of a numeric that is sent or serialised */
#define NUMERIC_FIELDS 4

static Datum
interval_of(int64 days, int64 time)
{
	Interval *interval = palloc0(sizeof(Interval));

	if (days < PG_INT32_MIN || days > PG_INT32_MAX)
		tide_sum_overflowed();
	interval->day = (int32) days;
	interval->time = time;
	return IntervalPGetDatum(interval);
}

static Datum
length_datum(const TideAxis *axis, int64 length)
{
	if (!axis->is_timestamp)
		return tide_axis_element(axis, tide_coordinate(length));
	if (TIMESTAMP_NOT_FINITE(length))
		return DirectFunctionCall2(timestamp_mi, TimestampGetDatum(length), TimestampGetDatum(0));
	return interval_of(length / USECS_PER_DAY, length % USECS_PER_DAY);
}

/* sum() and avg() of intervals: the count, the sum, and how many were infinite. */
static Datum
interval_state(const TideTotal *total, bool is_average)
{
	Datum both[] = {interval_of(total->units, total->rest), interval_of(0, total->count)};
	StringInfoData state;

	if (!TIDE_HAVE_INFINITE_INTERVALS)
		return is_average ? PointerGetDatum(construct_array(both, 2, INTERVALOID, sizeof(Interval),
															false, TYPALIGN_DOUBLE)) :
							both[0];

	pq_begintypsend(&state);
	pq_sendint64(&state, total->count);
	pq_sendint64(&state, total->rest);
	pq_sendint32(&state, (int32) total->units);
	pq_sendint32(&state, 0);
	pq_sendint64(&state, total->infinite[0]);
	pq_sendint64(&state, total->infinite[1]);
	return PointerGetDatum(pq_endtypsend(&state));
}

/* Those of bigints: the count, and the sum as numeric_send() has it but with wider fields. */
static Datum
bigint_state(const TideTotal *total)
{
	Datum units = DirectFunctionCall2(numeric_mul, NumericGetDatum(int64_to_numeric(total->units)),
									  NumericGetDatum(int64_to_numeric(TIDE_INTEGER_UNIT)));
	Datum sum =
		DirectFunctionCall2(numeric_add, units, NumericGetDatum(int64_to_numeric(total->rest)));
	bytea *sent = DatumGetByteaP(DirectFunctionCall1(numeric_send, sum));
	StringInfoData in = {.data = VARDATA(sent), .len = (int) (VARSIZE(sent) - VARHDRSZ)};
	StringInfoData state;

	pq_begintypsend(&state);
	pq_sendint64(&state, total->count);
	for (int i = 0; i < NUMERIC_FIELDS; i++)
		pq_sendint32(&state, pq_getmsgint(&in, sizeof(int16)));
	pq_sendbytes(&state, in.data + in.cursor, in.len - in.cursor);
	return PointerGetDatum(pq_endtypsend(&state));
}

/* Makes the state in the current memory context. */
Datum
tide_partial_state(const TideTotal *total, const TideMeter *meter, bool *isnull)
{
	const TideMeasure *measure = &meter->measure;
	Datum sum;

	*isnull = measure->function != TIDE_COUNT &&
			  total->count + total->infinite[0] + total->infinite[1] == 0;
	if (*isnull || measure->function == TIDE_COUNT)
		return Int64GetDatum(total->count);
	if (measure->function < TIDE_SUM)
		return measure->operand == TIDE_OF_LENGTH ?
				   length_datum(meter->axis, total->extreme) :
				   tide_axis_element(meter->axis, tide_coordinate(total->extreme));

	if (meter->axis->is_timestamp)
		return interval_state(total, measure->function == TIDE_AVERAGE);
	if (meter->axis->element_type == INT8OID)
		return bigint_state(total);
	sum = Int64GetDatum(total->units * TIDE_INTEGER_UNIT + total->rest);
	if (measure->function == TIDE_SUM)
		return sum;
	return PointerGetDatum(construct_array((Datum[]){Int64GetDatum(total->count), sum}, 2, INT8OID,
										   sizeof(int64), FLOAT8PASSBYVAL, TYPALIGN_DOUBLE));
}
