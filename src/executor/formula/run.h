/*
 * run.h
 *	  Running a program's formulas over a batch.
 */
#ifndef TIDE_EXECUTOR_FORMULA_RUN_H
#define TIDE_EXECUTOR_FORMULA_RUN_H

#include "executor/formula/program.h"
#include "tree/walk.h"

extern void tide_program_init(TideProgram *program, const TideInput *inputs, ExprContext *context);
extern void tide_program_forget(TideProgram *program);
extern bool tide_program_make_room(TideProgram *program, Size limit);
extern void tide_program_start_scan(TideProgram *program);
extern void tide_program_take_batch(TideProgram *program, IndexScanDesc scan, TideBatch *batch);
extern void tide_program_take_subtree(TideProgram *program, IndexScanDesc scan,
									  const TideReached *reached);
extern const TideVector *tide_run(TideProgram *program, TideTerm *term, TideMask lanes);
extern Datum tide_decide_lane(TideProgram *program, TideFormula *formula, int lane, bool *isnull);
extern TideMask tide_passing_lanes(TideProgram *program, TideFormula *condition, TideMask lanes);
extern int tide_memo_vectors(const TideTerm *term, const TideVector *vector, TideVector *space,
							 const TideVector **vectors);

#endif /* TIDE_EXECUTOR_FORMULA_RUN_H */
