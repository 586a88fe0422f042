/*
 * planner.h
 *	  Costs, derived conditions and the count node.
 */
#ifndef TIDE_PLANNER_H
#define TIDE_PLANNER_H

#include "access/skey.h"
#include "nodes/extensible.h"
#include "nodes/pathnodes.h"
#include "utils/relcache.h"

#include "access/axis.h"

/* A condition that the index answers, with the indexed value on its left */
typedef struct TideQual
{
	Expr *clause; /* an operator or a NULL test */
	int column;
} TideQual;

typedef enum TideExactness
{
	TIDE_EXACT,
	TIDE_EXACT_BUT_EMPTY, /* an empty range may or may not qualify */
	TIDE_INEXACT
} TideExactness;

/* What one scan is expected to do */
typedef struct TideEstimate
{
	double selectivity; /* of the table's rows */
	double leaves;		/* read to return the matches */
	double edge_leaves; /* those of them that a count must read too */
	double branches;
	double heap_blocks; /* that hold the matches, or -1 if unknown */
} TideEstimate;

/* The fields of the count node's custom_private, all integers; the last three repeat for each qual
 */
enum
{
	TIDE_COUNT_INDEX,
	TIDE_COUNT_OUTPUTS,
	TIDE_COUNT_QUALS,
	TIDE_COUNT_COLUMN = 0,
	TIDE_COUNT_STRATEGY,
	TIDE_COUNT_SUBTYPE,
	TIDE_COUNT_QUAL_FIELDS
};

extern bool tide_enable_count;
extern bool tide_enable_rewrite;
extern const CustomScanMethods tide_count_scan_methods;

/* cost.c */
extern void tide_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup,
							   Cost *total, Selectivity *selectivity, double *correlation,
							   double *pages);
extern Cost tide_count_cost(PlannerInfo *root, IndexOptInfo *index, List *quals);

/* estimate.c */
extern int tide_range_column(const IndexOptInfo *index);
extern void tide_qual_key(const IndexOptInfo *index, const TideQual *qual, ScanKeyData *key);
extern void tide_estimate(PlannerInfo *root, IndexOptInfo *index, List *quals,
						  TideEstimate *estimate);

/* sample.c */
extern bool tide_typical_end(Relation rel, uint64 *end);
extern bool tide_sample(Relation rel, const ScanKeyData *keys, int nkeys, bool stab,
						double rows_per_leaf, double *rows, TideEstimate *estimate);

/* derive.c */
extern Expr *tide_derive(PlannerInfo *root, IndexOptInfo *index, Expr *clause,
						 TideExactness *exactness);

/* paths.c */
extern void tide_add_derived_paths(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte);

/* rows.c */
extern IndexPath *tide_index_path(Path *path);
extern void tide_refine_rows(RelOptInfo *rel);

/* countpath.c */
extern void tide_add_count_path(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
								GroupPathExtraData *extra);

static inline bool
tide_is_our_index(const IndexOptInfo *index)
{
	return index->amcostestimate == tide_cost_estimate;
}

static inline int
tide_null_test_flags(const NullTest *test)
{
	return SK_ISNULL | (test->nulltesttype == IS_NULL ? SK_SEARCHNULL : SK_SEARCHNOTNULL);
}

#endif /* TIDE_PLANNER_H */
