/*
 * duration.c
 *	  The operators #<, #<=, #=, #>= and #>.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"

#include "column/axis.h"

/* Like upper(r) - lower(r), the duration of an empty or unbounded range is NULL. */
static Datum
compare_duration(FunctionCallInfo fcinfo, int range_arg, TideComparison comparison)
{
	TideRange range;
	const TideAxis *axis = tide_range_read(PG_GETARG_DATUM(range_arg), &range);
	TideLengths lengths;

	if (range.empty || abs(range.lower.nudge) == TIDE_UNBOUNDED ||
		abs(range.upper.nudge) == TIDE_UNBOUNDED)
		PG_RETURN_NULL();

	lengths = tide_lengths(comparison, PG_GETARG_DATUM(1 - range_arg),
						   axis->is_timestamp ? INTERVALOID : INT8OID);
	if (axis->has_infinity && (range.lower.at == 0 || range.upper.at == TIDE_MAX))
		PG_RETURN_BOOL(lengths.infinite);
	PG_RETURN_BOOL(tide_span_has(lengths.finite, range.upper.at - range.lower.at));
}

/* tide_duration_* have the range on the left, tide_length_* on the right. */
#define DURATION_OPERATORS(suffix, comparison)                                                     \
	PG_FUNCTION_INFO_V1(tide_duration_##suffix);                                                   \
	Datum tide_duration_##suffix(PG_FUNCTION_ARGS)                                                 \
	{                                                                                              \
		return compare_duration(fcinfo, 0, comparison);                                            \
	}                                                                                              \
	PG_FUNCTION_INFO_V1(tide_length_##suffix);                                                     \
	Datum tide_length_##suffix(PG_FUNCTION_ARGS)                                                   \
	{                                                                                              \
		return compare_duration(fcinfo, 1, tide_comparison_commute(comparison));                   \
	}                                                                                              \
	extern int no_such_variable

DURATION_OPERATORS(lt, TIDE_LESS);
DURATION_OPERATORS(le, TIDE_LESS_EQUAL);
DURATION_OPERATORS(eq, TIDE_EQUAL);
DURATION_OPERATORS(ge, TIDE_GREATER_EQUAL);
DURATION_OPERATORS(gt, TIDE_GREATER);
