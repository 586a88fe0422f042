/*
 * axis.h
 *	  The supported types of ranges and of pairs of columns, and their values as coordinates.
 */
#ifndef TIDE_COLUMN_AXIS_H
#define TIDE_COLUMN_AXIS_H

#include "datatype/timestamp.h"
#include "utils/rangetypes.h"

#include "core/box.h"

/* The infinities of dates and timestamps are the coordinates 0 and TIDE_MAX. */
typedef struct TideAxis
{
	Oid type;		/* of the index's column: a range, or that of a start and an end */
	Oid range_type; /* for a pair, that of a range over its columns */
	Oid element_type;
	bool is_pair;	   /* the index has a start and an end */
	bool is_timestamp; /* continuous, with lengths that are intervals */
	bool has_infinity;
	bool is_mapped; /* its coordinates only enclose the values; see map.c */
	int64 min;		/* the finite values */
	int64 max;
} TideAxis;

/* The greatest size of a range: its header, two bounds and a byte of flags */
#define TIDE_RANGE_SIZE (sizeof(RangeType) + 2 * sizeof(int64) + 1)

typedef struct TideRange
{
	bool empty;
	TideBound lower;
	TideBound upper;
} TideRange;

/* The durations that compare in some way with a length */
typedef struct TideLengths
{
	TideSpan finite;
	bool infinite;
} TideLengths;

extern const TideAxis *tide_axis_lookup(Oid range_type);
extern const TideAxis *tide_pair_axis(Oid element_type);
extern const TideAxis *tide_axis(Oid range_type);
extern uint64 tide_axis_coordinate(const TideAxis *axis, Datum element);
extern Datum tide_axis_element(const TideAxis *axis, uint64 coordinate);
extern bool tide_axis_has(const TideAxis *axis, uint64 coordinate);
extern TideRange tide_range_of_bounds(const TideAxis *axis, const RangeBound *lower,
									  const RangeBound *upper);
extern const TideAxis *tide_range_read(Datum datum, TideRange *range);
extern void tide_bounds_entry(const TideAxis *axis, const TideRange *range, TideEntry *entry);
extern void tide_range_entry(Datum datum, bool isnull, TideEntry *entry);
extern bool tide_entry_range(const TideAxis *axis, const TideEntry *entry, RangeType *range);
extern bool tide_entry_replace_bounds(const TideAxis *axis, const TideEntry *entry,
									  RangeType *range);
extern int64 tide_interval_days(const Interval *interval, int64 *rest);
extern TideLengths tide_lengths(TideComparison comparison, Datum length, Oid type);

#endif /* TIDE_COLUMN_AXIS_H */
