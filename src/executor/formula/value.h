/*
 * value.h
 *	  From a lane to a Datum and back, and through the server's evaluator.
 */
#ifndef TIDE_EXECUTOR_FORMULA_VALUE_H
#define TIDE_EXECUTOR_FORMULA_VALUE_H

#include "executor/formula/program.h"

extern bool tide_type_orders_words(Oid type);
extern Datum tide_length_interval(int64 length);
extern int64 tide_value_word(TideProgram *program, const TideTerm *term, Datum value);
extern Datum tide_lane_value(const TideProgram *program, const TideTerm *term,
							 const TideVector *vector, int lane, bool *isnull);
extern Datum tide_evaluate(TideProgram *program, TideEvaluator *evaluator,
						   const TideVector *const *vectors, int lane, bool *isnull);
extern void tide_compute_fixed(TideProgram *program, TideTerm *term);

#endif /* TIDE_EXECUTOR_FORMULA_VALUE_H */
