/*
 * compile.h
 *	  Making formulas of expressions.
 */
#ifndef TIDE_EXECUTOR_FORMULA_COMPILE_H
#define TIDE_EXECUTOR_FORMULA_COMPILE_H

#include "executor/formula/program.h"

extern TideFormula *tide_compile(TideProgram *program, Node *expr);

#endif /* TIDE_EXECUTOR_FORMULA_COMPILE_H */
