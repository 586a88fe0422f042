/*
 * totals.h
 *	  The running state of one aggregate over entries.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_TOTALS_H
#define TIDE_EXECUTOR_AGGREGATE_TOTALS_H

#include "column/pair.h"
#include "core/batch.h"
#include "executor/aggregate/plan.h"

/* Sums of integers are kept in two parts, as those of intervals are in days and the rest. */
#define TIDE_INTEGER_UNIT (INT64CONST(1) << 32)

/* A measure, with its limits' values for the scan in hand */
typedef struct TideMeter
{
	TideMeasure measure;
	const TideAxis *axis;
	TidePair limits;
} TideMeter;

/* All zeros is that of no rows.  An infinite length is the extreme integer of its sign. */
typedef struct TideTotal
{
	int64 count;   /* of the values that are not NULL, and in a sum finite */
	int64 extreme; /* the least or the greatest */
	int64 units;   /* the sum is so many days or TIDE_INTEGER_UNITs, and the rest */
	int64 rest;
	int64 infinite[2]; /* positive, negative */
} TideTotal;

/* Closed entries of a batch, by their numbers in it */
typedef struct TideLot
{
	TideBatch *batch;
	const uint8 *numbers;
	int count;
} TideLot;

extern void tide_sum_overflowed(void) __attribute__((noreturn));
extern bool tide_total_fits(const TideMeter *meter, const TideRect *bounds, uint16 flags);
extern void tide_total_add_whole(TideTotal *total, const TideMeter *meter, const TideRect *bounds,
								 uint16 flags, uint64 count);
extern void tide_total_add_lot(TideTotal *total, const TideMeter *meter, const TideLot *lot);
extern void tide_total_add_row(TideTotal *total, const TideMeter *meter, uint16 flags,
							   const TidePair *bounds);

#endif /* TIDE_EXECUTOR_AGGREGATE_TOTALS_H */
