/*
 * partial.c
 *	  Totals as the partial states of the server's own aggregates, or as their results.
 *
 * Those are what parallel workers hand their leader.  The states of sums and
 * averages have layouts that are the server's own; test/pgtap/reports.sql
 * would notice a change.  A sum that is too great for its type is handed to the
 * server's addition, which fails or wraps around as it would have for the query.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type_d.h"
#include "libpq/pqformat.h"
#include "utils/array.h"
#include "utils/float.h"
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "executor/aggregate/partial.h"
#include "executor/formula/value.h"

/* The fields before the digits of a numeric that is sent or serialised */
#define NUMERIC_FIELDS 4

/* Most states are smaller; the server's own buffer starts with a kilobyte. */
#define STATE_SIZE 128

static StringInfoData
begin_state(int64 count)
{
	StringInfoData state = {.data = palloc(STATE_SIZE), .len = VARHDRSZ, .maxlen = STATE_SIZE};

	pq_sendint64(&state, count);
	return state;
}

static Datum
summed_intervals(const TideTotal *total)
{
	Interval *interval = palloc0(sizeof(Interval));

	interval->day = (int32) total->days;
	interval->time = (int64) total->sum;
	if (interval->day != total->days || interval->time != total->sum)
		ereport(ERROR,
				(errcode(ERRCODE_DATETIME_VALUE_OUT_OF_RANGE), errmsg("interval out of range"),
				 errhint("Sum their seconds, from extract(epoch FROM ...).")));
	return total->has_extra ?
			   DirectFunctionCall2(interval_pl, IntervalPGetDatum(interval), total->extra) :
			   IntervalPGetDatum(interval);
}

/* sum() and avg() of intervals: the count, the sum, and how many were infinite. */
static Datum
interval_state(const TideTotal *total, bool is_average)
{
	Interval count = {.time = total->count};
	Datum both[] = {summed_intervals(total), IntervalPGetDatum(&count)};
	const Interval *sum;
	bool is_finite;
	StringInfoData state;

	if (!TIDE_HAVE_INFINITE_INTERVALS)
		return is_average ? PointerGetDatum(construct_array(both, 2, INTERVALOID, sizeof(Interval),
															false, TYPALIGN_DOUBLE)) :
							both[0];

	sum = DatumGetIntervalP(both[0]);
	is_finite = !TIDE_INTERVAL_IS_INFINITE(sum);
	state = begin_state(is_finite ? total->count : 0);
	pq_sendint64(&state, is_finite ? sum->time : 0);
	pq_sendint32(&state, is_finite ? sum->day : 0);
	pq_sendint32(&state, is_finite ? sum->month : 0);
	pq_sendint64(&state, !is_finite && sum->time > 0);
	pq_sendint64(&state, !is_finite && sum->time < 0);
	return PointerGetDatum(pq_endtypsend(&state));
}

/* A state has a finite numeric as numeric_send() does, but with wider fields. */
static void
send_numeric(StringInfo state, Datum numeric)
{
	bytea *sent = DatumGetByteaP(DirectFunctionCall1(numeric_send, numeric));
	StringInfoData in = {.data = VARDATA(sent), .len = (int) (VARSIZE(sent) - VARHDRSZ)};

	for (int i = 0; i < NUMERIC_FIELDS; i++)
		pq_sendint32(state, (int16) pq_getmsgint(&in, sizeof(int16)));
	pq_sendbytes(state, in.data + in.cursor, in.len - in.cursor);
}

/*
 * Those of bigints: the count and the sum.  Those of numerics go on with two fields that
 * only windows need, and with how many were NaN and infinite.
 */
static Datum
numeric_state(const TideTotal *total, bool of_bigints)
{
	TideDecimal words = {total->sum, total->scale, total->shown};
	StringInfoData state = begin_state(total->count);
	double odd = 0;
	Datum sum = 0;

	if (total->has_extra)
		sum = DirectFunctionCall2(numeric_add, total->extra,
								  tide_decimal_numeric(words, palloc(TIDE_NUMERIC_SIZE)));
	if (total->has_extra && tide_numeric_places(sum) < 0)
		odd = DatumGetFloat8(DirectFunctionCall1(numeric_float8, sum));
	if (total->has_extra && isfinite(odd))
		send_numeric(&state, sum);
	else
		tide_decimal_send(&state, words);

	if (!of_bigints)
	{
		pq_sendint32(&state, total->shown);
		pq_sendint64(&state, 1);
		pq_sendint64(&state, isnan(odd) != 0);
		pq_sendint64(&state, odd > 0);
		pq_sendint64(&state, odd < 0);
	}
	return PointerGetDatum(pq_endtypsend(&state));
}

static Datum
float_state(const TideMeter *meter, const TideTotal *total)
{
	Datum fields[] = {Float8GetDatum((double) total->count), Float8GetDatum(total->floats.sum),
					  Float8GetDatum(total->floats.squares)};

	if (meter->measure.function == TIDE_AVERAGE)
		return PointerGetDatum(construct_array(fields, lengthof(fields), FLOAT8OID, sizeof(float8),
											   FLOAT8PASSBYVAL, TYPALIGN_DOUBLE));
	if (meter->operand->term->type == FLOAT8OID)
		return fields[1];
	if (isinf((float) total->floats.sum) && !isinf(total->floats.sum))
		float_overflow_error();
	return Float4GetDatum((float) total->floats.sum);
}

static Datum
extreme_state(TideMeter *meter, const TideTotal *total)
{
	Datum value = Int64GetDatum(total->extreme);

	if (!total->has_extreme)
		return total->extra;
	if (meter->operand->term->kind == TIDE_LENGTH)
		value = tide_length_interval(total->extreme);
	else if (meter->operand->term->kind == TIDE_DECIMAL)
		value = tide_decimal_numeric((TideDecimal){total->extreme, total->scale, total->shown},
									 palloc(TIDE_NUMERIC_SIZE));
	return total->has_extra ? FunctionCall2Coll(&meter->transition, meter->measure.collation, value,
												total->extra) :
							  value;
}

/* Makes the state in the current memory context.  It may point at the total's extra. */
Datum
tide_partial_state(TideMeter *meter, const TideTotal *total, bool *isnull)
{
	TideFunction function = meter->measure.function;
	Datum both[2];
	Oid type;

	*isnull = false;
	if (function <= TIDE_COUNT_DISTINCT)
		return Int64GetDatum(total->count);
	*isnull = total->count == 0 && !total->has_extreme && !total->has_extra;
	if (*isnull || function < TIDE_SUM)
		return *isnull ? 0 : extreme_state(meter, total);

	type = meter->operand->term->type;
	if (type == INTERVALOID)
		return interval_state(total, function == TIDE_AVERAGE);
	if (type == NUMERICOID || type == INT8OID)
		return numeric_state(total, type == INT8OID);
	if (type == FLOAT4OID || type == FLOAT8OID)
		return float_state(meter, total);

	both[0] = Int64GetDatum(total->count);
	both[1] = Int64GetDatum((int64) total->sum);
	if (type == MONEYOID && (int64) total->sum != total->sum)
		(void) DirectFunctionCall2(cash_pl, Int64GetDatum(PG_INT64_MAX), Int64GetDatum(1));
	return function == TIDE_SUM ?
			   both[1] :
			   PointerGetDatum(construct_array(both, 2, INT8OID, sizeof(int64), FLOAT8PASSBYVAL,
											   TYPALIGN_DOUBLE));
}

/* Makes the aggregate's result, as its final function would from that state. */
Datum
tide_final_value(TideMeter *meter, const TideTotal *total, bool *isnull)
{
	bool is_average = meter->measure.function == TIDE_AVERAGE;
	Oid type = meter->measure.function >= TIDE_SUM ? meter->operand->term->type : InvalidOid;
	Datum sum;

	if (!OidIsValid(type) || total->count == 0 ||
		(!is_average && type != INTERVALOID && type != NUMERICOID && type != INT8OID))
		return tide_partial_state(meter, total, isnull);

	*isnull = false;
	if (type == FLOAT4OID || type == FLOAT8OID)
		return Float8GetDatum(total->floats.sum / (double) total->count);
	if (type == INTERVALOID)
		return is_average ? DirectFunctionCall2(interval_div, summed_intervals(total),
												Float8GetDatum((double) total->count)) :
							summed_intervals(total);
	sum = tide_decimal_numeric((TideDecimal){total->sum, total->scale, total->shown},
							   palloc(TIDE_NUMERIC_SIZE));
	if (total->has_extra)
		sum = DirectFunctionCall2(numeric_add, total->extra, sum);
	return is_average ? DirectFunctionCall2(numeric_div, sum,
											NumericGetDatum(int64_to_numeric(total->count))) :
						sum;
}
