/*
 * input.h
 *	  Loading the vectors of what entries tell of their rows.
 */
#ifndef TIDE_EXECUTOR_FORMULA_INPUT_H
#define TIDE_EXECUTOR_FORMULA_INPUT_H

#include "executor/formula/program.h"

extern int64 tide_key_word(const TideTerm *term, uint64 coordinate);
extern int64 tide_bound_word(const TideTerm *term, uint64 coordinate);
extern int64 tide_uuid_word(TideProgram *program, const uint64 *halves);
extern const TideVector *tide_load_input(TideProgram *program, TideTerm *term, TideMask lanes);

#endif /* TIDE_EXECUTOR_FORMULA_INPUT_H */
