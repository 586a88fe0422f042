/*
 * value.c
 *	  From a lane to a Datum and back, and through the server's evaluator.
 *
 * Datums are made in the current memory context, which the node resets for each batch.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "common/int.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/timestamp.h"

#include "executor/formula/value.h"

/* Is a type passed by value, and in the order of its words? */
bool
tide_type_orders_words(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID || type == DATEOID ||
		   type == TIMESTAMPOID || type == TIMESTAMPTZOID || type == TIMEOID || type == MONEYOID ||
		   type == BOOLOID;
}

Datum
tide_length_interval(int64 length)
{
	Interval *interval = palloc(sizeof(Interval));

	*interval = (Interval){.time = length % USECS_PER_DAY, .day = (int32) (length / USECS_PER_DAY)};
	return IntervalPGetDatum(interval);
}

/* The word for a value of a term's type: itself if it is passed by value, and else its number. */
int64
tide_value_word(TideProgram *program, const TideTerm *term, Datum value)
{
	int unused = 64 - term->length * BITS_PER_BYTE;

	if (!term->by_value)
		return tide_dictionary_number(&program->objects, value, false, term->length);
	return (int64) ((uint64) value << unused) >> unused;
}

/* The value in a lane.  Only an input's may be unsure; it is then in the dictionary. */
Datum
tide_lane_value(const TideProgram *program, const TideTerm *term, const TideVector *vector,
				int lane, bool *isnull)
{
	bool is_unsure = tide_mask_has(vector->unsure, lane);
	int64 word = vector->words[lane];

	*isnull = !is_unsure && tide_mask_has(vector->nulls, lane);
	if (*isnull || term->kind == TIDE_WORD)
		return Int64GetDatum(word);
	if (is_unsure || term->kind == TIDE_OBJECT)
		return tide_dictionary_object(&program->objects, word)->value;
	if (term->kind == TIDE_LENGTH)
		return tide_length_interval(word);
	return tide_decimal_numeric((TideDecimal){word, vector->scale, vector->shown[lane]},
								palloc(TIDE_NUMERIC_SIZE));
}

/* Having no parent, the expression is never compiled by JIT, which few calls would not repay. */
static pg_noinline void
prepare(const TideProgram *program, TideEvaluator *evaluator)
{
	MemoryContext caller = MemoryContextSwitchTo(program->context->ecxt_per_query_memory);

	evaluator->state =
		ExecInitExprWithParams(evaluator->expr, program->context->ecxt_param_list_info);
	if (evaluator->columns != NIL)
		evaluator->slot = ExecStoreAllNullTuple(
			MakeSingleTupleTableSlot(ExecTypeFromExprList(evaluator->columns), &TTSOpsVirtual));
	MemoryContextSwitchTo(caller);
}

/* Has the server compute an expression for one lane, given a vector for each of its terms. */
Datum
tide_evaluate(TideProgram *program, TideEvaluator *evaluator, const TideVector *const *vectors,
			  int lane, bool *isnull)
{
	CHECK_FOR_INTERRUPTS();
	if (evaluator->state == NULL)
		prepare(program, evaluator);
	for (int i = 0; i < list_length(evaluator->terms); i++)
		evaluator->slot->tts_values[i] =
			tide_lane_value(program, list_nth(evaluator->terms, i), vectors[i], lane,
							&evaluator->slot->tts_isnull[i]);
	program->context->ecxt_innertuple = evaluator->slot;
	return ExecEvalExpr(evaluator->state, program->context, isnull);
}

static bool
interval_length(const Interval *interval, TideIntervals accepted, int64 *length)
{
	int64 days = (int64) interval->month * DAYS_PER_MONTH + interval->day;

	if (pg_mul_s64_overflow(days, USECS_PER_DAY, length) ||
		pg_add_s64_overflow(*length, interval->time, length))
		return false;
	if (accepted == TIDE_DIFFERENCES)
		return interval->month == 0 && interval->day == *length / USECS_PER_DAY;
	return accepted == TIDE_ANY_LENGTH ||
		   (interval->month == 0 && (accepted == TIDE_NO_MONTHS || interval->day == 0));
}

void
tide_compute_fixed(TideProgram *program, TideTerm *term)
{
	const Const *constant = (Const *) term->evaluator.expr;
	bool isnull = IsA(constant, Const) && constant->constisnull;
	Datum value = IsA(constant, Const) ? constant->constvalue :
										 tide_evaluate(program, &term->evaluator, NULL, 0, &isnull);
	bool fits = true;
	int64 word = 0;
	int places = 0;

	if (!isnull && term->kind == TIDE_DECIMAL)
	{
		value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));
		places = Max(Min(tide_numeric_places(value), TIDE_MAX_SCALE), 0);
		fits = tide_numeric_units(value, places, &word);
	}
	else if (!isnull && term->kind == TIDE_LENGTH)
		fits = interval_length(DatumGetIntervalP(value), term->detail, &word);
	else if (!isnull)
		word = tide_value_word(program, term, value);

	tide_vector_fill(&term->vector, word, isnull);
	term->vector.unsure = fits ? TIDE_NO_LANES : TIDE_ALL_LANES;
	term->vector.scale = fits ? places : 0;
	memset(term->vector.shown, term->vector.scale, sizeof(term->vector.shown));
	term->is_known = true;
}
