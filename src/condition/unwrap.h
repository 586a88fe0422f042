/*
 * unwrap.h
 *	  From the results of a function around a bound to the values of the bound.
 */
#ifndef TIDE_CONDITION_UNWRAP_H
#define TIDE_CONDITION_UNWRAP_H

#include "condition/where_syntax.h"

/* A value that is not NULL */
typedef struct TideValue
{
	Datum datum;
	Oid type;
} TideValue;

/* Bounds on what an addition does to a coordinate */
typedef struct TideShift
{
	int64 least;
	int64 greatest;
} TideShift;

extern bool tide_is_addend(const TideAxis *axis, Oid type);
extern bool tide_shift(const TideAxis *axis, TideValue addend, TideShift *shift);
extern int tide_wrapper_nargs(TideWrapperKind kind);
extern bool tide_wrapper_suits(TideWrapper wrapper, const TideAxis *input, const TideValue *args);
extern TideSpan tide_unwrap(TideWrapper wrapper, const TideAxis *input, const TideValue *args,
							TideSpan results);

#endif /* TIDE_CONDITION_UNWRAP_H */
