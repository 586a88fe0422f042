/*
 * expected.h
 *	  What one scan is expected to do.
 */
#ifndef TIDE_PLANNER_ESTIMATE_EXPECTED_H
#define TIDE_PLANNER_ESTIMATE_EXPECTED_H

#include "nodes/pathnodes.h"

/* For a condition on an array, this covers all its searches together */
typedef struct TideEstimate
{
	double rows;	/* entries that match */
	double empties; /* those of them that are empty ranges */
	double trees;
	double branches;
	double leaves;		/* read to return the matches */
	double edge_leaves; /* those of them that a count must read too */
	double examined;	/* entries that are tested one by one */
	double heap_blocks; /* that hold the matches, or -1 if unknown */
	double scattered;	/* the same, counting a block again for each node with a match in it */
	bool lacks_key;		/* the first key is not given, or any one if the range is guessed */
	bool guessed;		/* some condition on the range has only the server's default */
	bool measured;		/* the index was asked about some condition */
	bool is_trial;		/* and that was a window in place of one that is unknown */
} TideEstimate;

static inline double
tide_rows_per_leaf(const IndexOptInfo *index)
{
	return Max(index->tuples / Max(index->pages, 1), 1);
}

#endif /* TIDE_PLANNER_ESTIMATE_EXPECTED_H */
