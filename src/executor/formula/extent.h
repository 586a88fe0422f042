/*
 * extent.h
 *	  The first tier: what summaries and headers say of a term's values.
 */
#ifndef TIDE_EXECUTOR_FORMULA_EXTENT_H
#define TIDE_EXECUTOR_FORMULA_EXTENT_H

#include "executor/formula/program.h"

/* With a default of zeros, nothing is known. */
typedef struct TideExtent
{
	bool no_nulls;
	bool only_nulls;
	bool has_words; /* each value that is not NULL is a word, and lies within the next */
	TideWords words;
	bool is_exact; /* both ends of that are values */
	int scale;
	int shown;			  /* the most places of any decimal */
	bool shown_varies;	  /* or perhaps does */
	const TideSums *sums; /* may be NULL */
} TideExtent;

/* Is there just one value, perhaps NULL? */
static inline bool
tide_extent_is_point(const TideExtent *extent)
{
	return extent->only_nulls ||
		   (extent->no_nulls && extent->has_words && extent->words.min == extent->words.max);
}

extern TideTerm *tide_simplify(TideProgram *program, TideTerm *term);
extern bool tide_is_duration(TideProgram *program, const TideTerm *term);
extern TideExtent tide_extent(TideProgram *program, TideTerm *term);
extern TideVerdict tide_judge(TideProgram *program, const TideFormula *condition);

#endif /* TIDE_EXECUTOR_FORMULA_EXTENT_H */
