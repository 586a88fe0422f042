/*
 * estimate.h
 *	  How many rows and pages a scan will touch.
 */
#ifndef TIDE_PLANNER_ESTIMATE_ESTIMATE_H
#define TIDE_PLANNER_ESTIMATE_ESTIMATE_H

#include "utils/relcache.h"

#include "planner/estimate/window.h"
#include "tree/walk.h"

/* What one scan is expected to do; for a condition on an array, all its searches together */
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
} TideEstimate;

static inline double
tide_rows_per_leaf(const IndexOptInfo *index)
{
	return Max(index->tuples / Max(index->pages, 1), 1);
}

/* estimate.c */
extern bool tide_is_measurable(PlannerInfo *root, const IndexOptInfo *index);
extern TideEstimate tide_estimate(PlannerInfo *root, IndexOptInfo *index, List *quals);

/* liveness.c */
extern double tide_live_share(TideWalk *walk, TideQuery *query, double entries);

/* sample.c */
extern bool tide_sample(const IndexOptInfo *info, const ScanKeyData *keys, int nkeys,
						const TideWindow *window, TideEstimate *estimate);
extern double tide_sample_disorder(PlannerInfo *root, const IndexOptInfo *info);

#endif /* TIDE_PLANNER_ESTIMATE_ESTIMATE_H */
