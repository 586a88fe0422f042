/*
 * kernels.h
 *	  The second tier: arithmetic and comparisons over the lanes of vectors.
 */
#ifndef TIDE_EXECUTOR_FORMULA_KERNELS_H
#define TIDE_EXECUTOR_FORMULA_KERNELS_H

#include "executor/formula/program.h"

extern TideMask tide_true_lanes(const TideVector *vector, TideMask lanes);
extern bool tide_compare_with_constant(const TideTerm *term, const TideVector *a,
									   const TideVector *b, TideMask *lanes);
extern TideMask tide_sample_codes(const TideVector *coded, TideMask lanes);
extern void tide_spread_by_codes(TideVector *out, const TideVector *coded, TideMask samples);
extern void tide_run_kernel(TideTerm *term, const TideVector *a, const TideVector *b,
							TideMask lanes);
extern void tide_run_pick(TideTerm *term, const TideVector *a, const TideVector *b, TideMask lanes);
extern void tide_blend(TideTerm *term, const TideVector *a, TideMask of_a, const TideVector *b,
					   TideMask of_b);

#endif /* TIDE_EXECUTOR_FORMULA_KERNELS_H */
