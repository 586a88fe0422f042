/*
 * selectivity.c
 *	  The estimators of our operators.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/timestamp.h"

#include "column/axis.h"
#include "planner/estimate/selectivity.h"

PG_FUNCTION_INFO_V1(tide_condition_sel);
PG_FUNCTION_INFO_V1(tide_duration_sel);

/* A derived condition stands beside its original, which has been counted. */
Datum
tide_condition_sel(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(1.0);
}

static TideComparison
comparison_of(Oid oid)
{
	const char *name = get_opname(oid);
	bool or_equal = name && strchr(name, '=');

	if (name && strchr(name, '<'))
		return or_equal ? TIDE_LESS_EQUAL : TIDE_LESS;
	if (name && strchr(name, '>'))
		return or_equal ? TIDE_GREATER_EQUAL : TIDE_GREATER;
	return TIDE_EQUAL;
}

/* The share of a histogram's finite lengths, of all, that are below a length. */
static double
share_below(const AttStatsSlot *histogram, double length)
{
	double bins = 0;

	for (int i = 1; i < histogram->nvalues; i++)
	{
		double low = DatumGetFloat8(histogram->values[i - 1]);
		double high = DatumGetFloat8(histogram->values[i]);

		if (high < length)
			bins += 1;
		else if (low < length && !isinf(high))
			bins += (length - low) / (high - low);
	}
	return bins / (histogram->nvalues - 1);
}

/*
 * Reads the values or the numbers of the statistics on lengths, if they are
 * there.  The server raises an error when asked for a part that is missing, as
 * the values are unless ANALYZE saw two ranges that are not empty.
 */
bool
tide_length_statistics(HeapTuple statistics, int part, AttStatsSlot *slot)
{
	const int16 *kinds = &((Form_pg_statistic) GETSTRUCT(statistics))->stakind1;
	int first =
		part == ATTSTATSSLOT_VALUES ? Anum_pg_statistic_stavalues1 : Anum_pg_statistic_stanumbers1;

	for (int i = 0; i < STATISTIC_NUM_SLOTS; i++)
		if (kinds[i] == STATISTIC_KIND_RANGE_LENGTH_HISTOGRAM)
			return !heap_attisnull(statistics, first + i, NULL) &&
				   get_attstatsslot(slot, statistics, kinds[i], InvalidOid, part);
	return false;
}

/*
 * The share of rows with one of the given lengths.  "share" is the guess, among
 * the ranges that are neither NULL nor empty, for want of a histogram.
 *
 * ANALYZE measures timestamps in seconds.  It does not tell unbounded from
 * infinite ranges; they are taken to be the former.
 */
static double
estimate_from_statistics(HeapTuple statistics, TideSpan lengths, double unit, double share)
{
	AttStatsSlot slot;

	if (tide_length_statistics(statistics, ATTSTATSSLOT_VALUES, &slot))
	{
		/* A single length is at least as likely as a fraction of a bin. */
		if (slot.nvalues >= 2)
			share = Max(share_below(&slot, ((double) lengths.max + 0.5) * unit) -
							share_below(&slot, ((double) lengths.min - 0.5) * unit),
						0.01 / slot.nvalues);
		free_attstatsslot(&slot);
	}

	/* The one number is the share of empty ranges. */
	if (tide_length_statistics(statistics, ATTSTATSSLOT_NUMBERS, &slot))
	{
		if (slot.nnumbers == 1)
			share *= 1 - slot.numbers[0];
		free_attstatsslot(&slot);
	}
	return share * (1 - ((Form_pg_statistic) GETSTRUCT(statistics))->stanullfrac);
}

Datum
tide_duration_sel(PG_FUNCTION_ARGS)
{
	TideComparison comparison = comparison_of(PG_GETARG_OID(1));
	double selectivity = comparison == TIDE_EQUAL ? DEFAULT_EQ_SEL : DEFAULT_INEQ_SEL;
	VariableStatData variable;
	const TideAxis *axis;
	const Const *length;
	Node *other;
	bool on_left;

	if (!get_restriction_variable((PlannerInfo *) PG_GETARG_POINTER(0),
								  (List *) PG_GETARG_POINTER(2), PG_GETARG_INT32(3), &variable,
								  &other, &on_left))
		PG_RETURN_FLOAT8(selectivity);

	axis = tide_axis_lookup(getBaseType(variable.vartype));
	length = IsA(other, Const) ? (Const *) other : NULL;
	if (length && length->constisnull)
		selectivity = 0;
	else if (axis && length && length->consttype == (axis->is_timestamp ? INTERVALOID : INT8OID))
	{
		TideSpan lengths = tide_lengths(on_left ? comparison : tide_comparison_commute(comparison),
										length->constvalue, length->consttype)
							   .finite;

		if (tide_span_is_empty(lengths))
			selectivity = 0;
		else if (HeapTupleIsValid(variable.statsTuple))
			selectivity =
				estimate_from_statistics(variable.statsTuple, lengths,
										 axis->is_timestamp ? 1.0 / USECS_PER_SEC : 1, selectivity);
	}

	ReleaseVariableStats(variable);
	CLAMP_PROBABILITY(selectivity);
	PG_RETURN_FLOAT8(selectivity);
}
