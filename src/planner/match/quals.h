/*
 * quals.h
 *	  The conditions that an index answers, as the planner sees them.
 */
#ifndef TIDE_PLANNER_MATCH_QUALS_H
#define TIDE_PLANNER_MATCH_QUALS_H

#include "access/skey.h"
#include "nodes/pathnodes.h"

#include "column/constructor.h"
#include "planner/match/memo.h"

/* How well a condition stands for the clause that it came from, from best to worst */
typedef enum TideExactness
{
	TIDE_EXACT,
	TIDE_EXACT_BUT_EMPTY, /* an empty range may or may not qualify */
	TIDE_INEXACT
} TideExactness;

/* A condition that the index answers, with the indexed value on its left */
typedef struct TideQual
{
	Expr *clause; /* an operator, an operator over an array, or a NULL test */
	int column;
	RestrictInfo *source; /* as the query has it */
	TideExactness exactness;
} TideQual;

/* security.c */
extern bool tide_may_precede_security(PlannerInfo *root, IndexOptInfo *index,
									  const RestrictInfo *info);

/* quals.c */
extern bool tide_index_is_usable(PlannerInfo *root, const IndexOptInfo *index);
extern void tide_qual_key(const IndexOptInfo *index, const TideQual *qual, ScanKeyData *key);
extern TideQual *tide_match_written(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info);
extern TideQual *tide_match_clause(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info);
extern List *tide_path_quals(PlannerInfo *root, const IndexPath *path);
extern List *tide_narrowing_quals(const IndexOptInfo *index, List *quals);
extern bool tide_fixes_keys(const IndexOptInfo *index, List *quals);
extern IndexClause *tide_index_clause(PlannerInfo *root, const IndexOptInfo *index,
									  const TideQual *qual);
extern bool tide_has_few_trees(const IndexOptInfo *index);
extern bool tide_is_covering(const IndexOptInfo *index);

#endif /* TIDE_PLANNER_MATCH_QUALS_H */
