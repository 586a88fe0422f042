/*
 * quals.h
 *	  The conditions that an index answers, as the planner sees them.
 */
#ifndef TIDE_PLANNER_MATCH_QUALS_H
#define TIDE_PLANNER_MATCH_QUALS_H

#include "access/skey.h"
#include "nodes/pathnodes.h"

#include "planner/match/deriver.h"

extern void tide_qual_key(const IndexOptInfo *index, const TideQual *qual, ScanKeyData *key);
extern TideQual *tide_match_written(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info);
extern TideQual *tide_match_clause(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info);
extern List *tide_path_tests(const IndexPath *path);
extern List *tide_path_quals(PlannerInfo *root, const IndexPath *path);
extern List *tide_narrowing_quals(const IndexOptInfo *index, List *quals);
extern bool tide_fixes_keys(const IndexOptInfo *index, List *quals);
extern IndexClause *tide_index_clause(PlannerInfo *root, const IndexOptInfo *index,
									  const TideQual *qual);
extern bool tide_has_few_trees(const IndexOptInfo *index);
extern Node *tide_scan_needs(const IndexOptInfo *index);
extern bool tide_is_covering(const IndexOptInfo *index);
extern RestrictInfo *tide_original_of(const IndexOptInfo *index, RestrictInfo *info);

#endif /* TIDE_PLANNER_MATCH_QUALS_H */
