/*
 * totals.c
 *	  The running state of one aggregate.
 *
 * Each way of keeping one is a few functions.  Sums of words are 128 bits wide, and so
 * cannot overflow.  A value that no word holds goes by the server's own arithmetic.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type_d.h"
#include "utils/datum.h"
#include "utils/float.h"
#include "utils/fmgrprotos.h"
#include "utils/timestamp.h"

#include "executor/aggregate/totals.h"
#include "executor/formula/run.h"
#include "executor/formula/value.h"

/* A decimal sum that has grown beyond this moves to the extra, so that words still fit. */
#define WIDEST_SUM ((int128) 1 << 125)

#define FOR_SELECTED(lane, selection)                                                              \
	for (int k_ = 0, lane; k_ < (selection)->count && ((lane) = (selection)->lanes[k_], true); k_++)

static inline TideTotal *
total_of(const TideMeter *meter, TideTargets targets, int lane)
{
	return tide_total_in(meter, targets.rows +
									(targets.numbers ? targets.numbers[lane] * targets.stride : 0));
}

/* Makes a value the extra, or combines it with that by one of the server's functions. */
static void
add_extra(const TideMeter *meter, TideTotal *total, PGFunction add, Datum value)
{
	const TideTerm *term = meter->operand->term;
	MemoryContext caller;

	if (total->has_extra)
		value = add ? DirectFunctionCall2(add, total->extra, value) :
					  FunctionCall2Coll(unconstify(FmgrInfo *, &meter->transition),
										meter->measure.collation, total->extra, value);
	if (total->has_extra && value == total->extra)
		return;

	caller = MemoryContextSwitchTo(meter->memory);
	value = datumCopy(value, term->by_value, term->length);
	MemoryContextSwitchTo(caller);
	if (total->has_extra && !term->by_value)
		pfree(DatumGetPointer(total->extra));
	total->extra = value;
	total->has_extra = true;
}

/* Counts */

static void
count_words(const TideMeter *meter, const TideVector *vector, const TideSelection *selection,
			TideTargets targets)
{
	if (targets.numbers == NULL)
		tide_total_in(meter, targets.rows)->count += selection->count;
	else
		FOR_SELECTED(lane, selection)
			total_of(meter, targets, lane)->count++;
}

static void
count_value(TideMeter *meter, TideTotal *total, Datum value)
{
	total->count++;
}

static bool
count_extent(TideMeter *meter, TideTotal *total, const TideExtent *extent, uint64 count)
{
	if (total)
		total->count += extent->sums ? extent->sums->count : (int64) count;
	return extent->no_nulls || extent->sums;
}

/* Sums of integers and of money */

static void
sum_words(const TideMeter *meter, const TideVector *vector, const TideSelection *selection,
		  TideTargets targets)
{
	int128 sum = 0;

	if (targets.numbers)
	{
		FOR_SELECTED(lane, selection)
		{
			TideTotal *total = total_of(meter, targets, lane);

			total->count++;
			total->sum += vector->words[lane];
		}
		return;
	}
	FOR_SELECTED(lane, selection)
		sum += vector->words[lane];
	tide_total_in(meter, targets.rows)->count += selection->count;
	tide_total_in(meter, targets.rows)->sum += sum;
}

static void
sum_integer(TideMeter *meter, TideTotal *total, Datum value)
{
	total->count++;
	total->sum += tide_value_word(NULL, meter->operand->term, value);
}

/* Sums of decimals */

static void
add_as_numeric(const TideMeter *meter, TideTotal *total, TideDecimal decimal)
{
	add_extra(meter, total, numeric_add, tide_decimal_numeric(decimal, palloc(TIDE_NUMERIC_SIZE)));
}

static bool
rescale(int128 *units, int places)
{
	int128 result = *units;

	for (; places > 0; places--, result *= 10)
		if (result > WIDEST_SUM / 10 || result < -WIDEST_SUM / 10)
			return false;
	*units = result;
	return true;
}

/* Adds a decimal of any scale, which is less than WIDEST_SUM.  The caller counts it. */
static pg_noinline void
add_decimal(const TideMeter *meter, TideTotal *total, TideDecimal decimal)
{
	if (!rescale(&total->sum, decimal.scale - total->scale) || total->sum > WIDEST_SUM ||
		total->sum < -WIDEST_SUM)
	{
		add_as_numeric(meter, total, (TideDecimal){total->sum, total->scale, total->shown});
		total->sum = 0;
	}
	total->scale = (uint8) Max(total->scale, decimal.scale);
	total->shown = (uint8) Max(total->shown, decimal.shown);
	if (rescale(&decimal.units, total->scale - decimal.scale))
		total->sum += decimal.units;
	else
		add_as_numeric(meter, total, decimal);
}

static void
sum_decimals(const TideMeter *meter, const TideVector *vector, const TideSelection *selection,
			 TideTargets targets)
{
	TideDecimal sum = {.scale = vector->scale};

	if (targets.numbers == NULL)
	{
		FOR_SELECTED(lane, selection)
		{
			sum.units += vector->words[lane];
			sum.shown = Max(sum.shown, vector->shown[lane]);
		}
		tide_total_in(meter, targets.rows)->count += selection->count;
		add_decimal(meter, tide_total_in(meter, targets.rows), sum);
		return;
	}
	FOR_SELECTED(lane, selection)
	{
		TideTotal *total = total_of(meter, targets, lane);

		total->count++;
		if (likely(total->scale == sum.scale && total->shown >= vector->shown[lane]))
			total->sum += vector->words[lane];
		else
			add_decimal(meter, total,
						(TideDecimal){vector->words[lane], sum.scale, vector->shown[lane]});
	}
}

static void
sum_numeric(TideMeter *meter, TideTotal *total, Datum value)
{
	TideDecimal decimal;

	total->count++;
	value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));
	if (tide_numeric_decimal(value, &decimal))
		add_decimal(meter, total, decimal);
	else
		add_extra(meter, total, numeric_add, value);
}

static bool
sum_extent(TideMeter *meter, TideTotal *total, const TideExtent *extent, uint64 count)
{
	const TideSums *sums = extent->sums;
	int128 sum;

	if (total == NULL)
		return extent->has_words && (sums || tide_extent_is_point(extent)) &&
			   (sums || !extent->shown_varies);
	sum = sums ? (int128) ((uint128) sums->sum.high << 64 | sums->sum.low) :
				 (int128) extent->words.min * count;
	total->count += sums ? sums->count : (int64) count;
	if (meter->operand->term->kind == TIDE_DECIMAL)
		add_decimal(meter, total, (TideDecimal){sum, extent->scale, extent->shown});
	else
		total->sum += sum;
	return true;
}

/* Sums of intervals */

static void
sum_lengths(const TideMeter *meter, const TideVector *vector, const TideSelection *selection,
			TideTargets targets)
{
	TideTotal *total = tide_total_in(meter, targets.rows);
	uint64 all_bits = 0;
	uint64 sum = 0;
	int64 days = 0;

	if (targets.numbers)
	{
		FOR_SELECTED(lane, selection)
		{
			total = total_of(meter, targets, lane);
			total->count++;
			total->days += vector->words[lane] / USECS_PER_DAY;
			total->sum += vector->words[lane] % USECS_PER_DAY;
		}
		return;
	}

	/* The sum may wrap around, as what is left of it without the days is small. */
	FOR_SELECTED(lane, selection)
	{
		all_bits |= (uint64) vector->words[lane];
		sum += (uint64) vector->words[lane];
	}
	if (all_bits >= (uint64) USECS_PER_DAY)
		FOR_SELECTED(lane, selection)
			days += vector->words[lane] / USECS_PER_DAY;
	total->count += selection->count;
	total->days += days;
	total->sum += (int64) (sum - (uint64) days * USECS_PER_DAY);
}

static void
sum_interval(TideMeter *meter, TideTotal *total, Datum value)
{
	const Interval *interval = DatumGetIntervalP(value);

	total->count++;
	if (interval->month != 0)
		add_extra(meter, total, interval_pl, value);
	else
	{
		total->days += interval->day;
		total->sum += interval->time;
	}
}

/* Sums of floats.  The server's average keeps squares too, and fails if those overflow. */

static inline void
sum_float(TideMeter *meter, TideTotal *total, Datum value)
{
	double x =
		meter->operand->term->type == FLOAT4OID ? DatumGetFloat4(value) : DatumGetFloat8(value);
	double before = (double) total->count++;
	double sum =
		before == 0 && meter->measure.function == TIDE_SUM ? x : float8_pl(total->floats.sum, x);

	total->floats.sum = sum;
	if (meter->measure.function == TIDE_SUM)
		return;
	if (!isfinite(sum))
		total->floats.squares = get_float8_nan();
	else if (before > 0)
	{
		double apart = x * (before + 1) - sum;

		total->floats.squares += apart * apart / (before * (before + 1));
		if (isinf(total->floats.squares))
			float_overflow_error();
	}
}

static void
sum_floats(const TideMeter *meter, const TideVector *vector, const TideSelection *selection,
		   TideTargets targets)
{
	FOR_SELECTED(lane, selection)
		sum_float(unconstify(TideMeter *, meter), total_of(meter, targets, lane),
				  Int64GetDatum(vector->words[lane]));
}

/* Leasts and greatests */

static inline void
offer_extreme(const TideMeter *meter, TideTotal *total, int64 word, int scale, int shown)
{
	int128 new = word;
	int128 old = total->extreme;

	if (unlikely(scale != total->scale))
	{
		new *= tide_powers_of_ten[total->scale];
		old *= tide_powers_of_ten[scale];
	}
	if (total->has_extreme && (meter->measure.function == TIDE_LEAST ? new > old : new < old))
		return;
	total->has_extreme = true;
	total->extreme = word;
	total->scale = (uint8) scale;
	total->shown = (uint8) shown;
}

static void
extreme_words(const TideMeter *meter, const TideVector *vector, const TideSelection *selection,
			  TideTargets targets)
{
	FOR_SELECTED(lane, selection)
		offer_extreme(meter, total_of(meter, targets, lane), vector->words[lane], vector->scale,
					  vector->shown[lane]);
}

static void
extreme_value(TideMeter *meter, TideTotal *total, Datum value)
{
	add_extra(meter, total, NULL, value);
}

static bool
extreme_extent(TideMeter *meter, TideTotal *total, const TideExtent *extent, uint64 count)
{
	if (total)
		offer_extreme(meter, total,
					  meter->measure.function == TIDE_LEAST ? extent->words.min : extent->words.max,
					  extent->scale, extent->shown);
	return extent->has_words && extent->is_exact && !extent->shown_varies;
}

static const TideWay counts = {count_words, count_value, count_extent, true};
static const TideWay distinct_counts = {0};
static const TideWay integer_sums = {sum_words, sum_integer, sum_extent, true};
static const TideWay decimal_sums = {sum_decimals, sum_numeric, sum_extent, true};
static const TideWay numeric_sums = {.add_value = sum_numeric};
static const TideWay length_sums = {sum_lengths, sum_interval, NULL, true};
static const TideWay interval_sums = {.add_value = sum_interval};
static const TideWay float_sums = {.add_words = sum_floats, .add_value = sum_float};
static const TideWay word_extremes = {extreme_words, extreme_value, extreme_extent, false};
static const TideWay other_extremes = {.add_value = extreme_value};

static const TideWay *
way_of(const TideMeter *meter)
{
	const TideTerm *term = meter->operand ? meter->operand->term : NULL;

	if (term == NULL || meter->measure.function <= TIDE_COUNT_DISTINCT)
		return meter->measure.function == TIDE_COUNT ? &counts : &distinct_counts;
	if (meter->measure.function < TIDE_SUM)
		return (term->kind == TIDE_WORD ? tide_type_orders_words(term->type) :
										  term->kind != TIDE_OBJECT) ?
				   &word_extremes :
				   &other_extremes;
	if (term->type == NUMERICOID)
		return term->kind == TIDE_DECIMAL ? &decimal_sums : &numeric_sums;
	if (term->type == INTERVALOID)
		return term->kind == TIDE_LENGTH ? &length_sums : &interval_sums;
	return term->type == FLOAT4OID || term->type == FLOAT8OID ? &float_sums : &integer_sums;
}

/* Completes a meter that has its measure and formulas, and gives it a place in a row of totals. */
void
tide_meter_init(TideMeter *meter, size_t *row_size)
{
	meter->way = way_of(meter);
	meter->size =
		meter->measure.function <= TIDE_COUNT_DISTINCT ? sizeof(int64) : sizeof(TideTotal);
	meter->offset = *row_size;
	*row_size += meter->size;
	if (OidIsValid(meter->measure.transition))
		fmgr_info(meter->measure.transition, &meter->transition);
}

/* A quotient that many rows share is taken apart only once. */
static void
sum_numeric_objects(TideProgram *program, TideMeter *meter, const TideVector *vector,
					const TideSelection *selection, TideTargets targets)
{
	FOR_SELECTED(lane, selection)
	{
		TideObject *object = tide_dictionary_object(&program->objects, vector->words[lane]);
		TideTotal *total = total_of(meter, targets, lane);

		if (!object->has_decimal)
			object->has_decimal = tide_numeric_decimal(
				PointerGetDatum(PG_DETOAST_DATUM_PACKED(object->value)), &object->decimal);
		if (!object->has_decimal)
			sum_numeric(meter, total, object->value);
		else
		{
			total->count++;
			add_decimal(meter, total, object->decimal);
		}
	}
}

/* Adds the operand's values in some lanes of the batch in hand, which have passed all filters. */
void
tide_add_lanes(TideProgram *program, TideMeter *meter, TideMask lanes, TideTargets targets)
{
	TideFormula *operand = meter->operand;
	const TideVector *vector;
	TideSelection selection;
	TideMask unsure;
	bool isnull;

	if (operand == NULL || (meter->way == &counts && tide_extent(program, operand->term).no_nulls))
	{
		tide_select(&selection, lanes);
		count_words(meter, NULL, &selection, targets);
		return;
	}

	vector = tide_run(program, operand->term, lanes);
	unsure = tide_mask_and(lanes, vector->unsure);
	lanes = tide_plain_lanes(vector, lanes);
	tide_select(&selection, lanes);
	if (selection.count > 0 && meter->way->add_words)
		meter->way->add_words(meter, vector, &selection, targets);
	else if (selection.count > 0 && meter->way == &numeric_sums)
		sum_numeric_objects(program, meter, vector, &selection, targets);
	else if (selection.count > 0)
		FOR_SELECTED(lane, &selection)
			meter->way->add_value(meter, total_of(meter, targets, lane),
								  tide_lane_value(program, operand->term, vector, lane, &isnull));

	while (!tide_mask_is_empty(unsure))
	{
		int lane = tide_mask_pop(&unsure);
		Datum value = tide_decide_lane(program, operand, lane, &isnull);

		if (!isnull)
			meter->way->add_value(meter, total_of(meter, targets, lane), value);
	}
}

/* Adds or subtracts a total whose way allows it.  All decimals of both have the same places. */
void
tide_total_combine(const TideMeter *meter, TideTotal *total, const TideTotal *other, int sign)
{
	total->count += sign * other->count;
	if (meter->size < sizeof(TideTotal))
		return;
	total->sum += sign * other->sum;
	total->days += sign * other->days;
	total->scale = Max(total->scale, other->scale);
	total->shown = Max(total->shown, other->shown);
}
