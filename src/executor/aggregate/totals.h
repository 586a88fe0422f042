/*
 * totals.h
 *	  The running state of one aggregate.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_TOTALS_H
#define TIDE_EXECUTOR_AGGREGATE_TOTALS_H

#include "executor/aggregate/plan.h"
#include "executor/formula/extent.h"

/* All zeros is that of no rows.  A count has only the first field. */
typedef struct TideTotal
{
	int64 count; /* of the values that are not NULL */
	union
	{
		int128 sum;
		int64 extreme;
		struct
		{
			double sum;
			double squares; /* of the differences from the mean */
		} floats;
	};
	int64 days; /* the server sums those of intervals apart from the rest */
	uint8 scale;
	uint8 shown;
	bool has_extreme;
	bool has_extra;
	Datum extra; /* the sum, or the extreme, of the values that no word holds */
} TideTotal;

typedef struct TideMeter TideMeter;

/* The totals of some lanes: one for all, or for each lane that of a numbered row */
typedef struct TideTargets
{
	char *rows;
	size_t stride;
	const uint32 *numbers; /* NULL if the first row takes all */
} TideTargets;

/* How one kind of aggregate is kept */
typedef struct TideWay
{
	/* Adds lanes that hold words; NULL if all values go by the next. */
	void (*add_words)(const TideMeter *meter, const TideVector *vector,
					  const TideSelection *selection, TideTargets targets);
	void (*add_value)(TideMeter *meter, TideTotal *total, Datum value);

	/* Can entries be added by their extent?  If so, and the total is not NULL, adds them. */
	bool (*add_extent)(TideMeter *meter, TideTotal *total, const TideExtent *extent, uint64 count);
	bool can_subtract;
} TideWay;

/* A measure, as it is computed */
struct TideMeter
{
	TideMeasure measure;
	TideFormula *operand; /* NULL for count(*) */
	TideFormula *filter;  /* may be NULL */
	const TideWay *way;
	size_t offset; /* of its total in a row of them */
	size_t size;
	FmgrInfo transition;
	MemoryContext memory; /* of the extras */
};

static inline TideTotal *
tide_total_in(const TideMeter *meter, void *row)
{
	return (TideTotal *) ((char *) row + meter->offset);
}

extern void tide_meter_init(TideMeter *meter, size_t *row_size);
extern void tide_add_lanes(TideProgram *program, TideMeter *meter, TideMask lanes,
						   TideTargets targets);
extern void tide_total_combine(const TideMeter *meter, TideTotal *total, const TideTotal *other,
							   int sign);

#endif /* TIDE_EXECUTOR_AGGREGATE_TOTALS_H */
