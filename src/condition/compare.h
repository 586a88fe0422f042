/*
 * compare.h
 *	  Comparisons with a value of any comparable type, as spans of coordinates.
 */
#ifndef TIDE_CONDITION_COMPARE_H
#define TIDE_CONDITION_COMPARE_H

#include "column/axis.h"

extern bool tide_is_comparable(const TideAxis *axis, Oid value_type);
extern bool tide_comparison_is_exact(const TideAxis *axis, Oid value_type);
extern int64 tide_integer_value(Datum value, Oid type);
extern TideSpan tide_compared(const TideAxis *axis, TideComparison comparison, Datum value,
							  Oid type, bool step_up);

#endif /* TIDE_CONDITION_COMPARE_H */
