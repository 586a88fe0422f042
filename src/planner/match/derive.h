/*
 * derive.h
 *	  Deriving index conditions from other spellings.
 */
#ifndef TIDE_PLANNER_MATCH_DERIVE_H
#define TIDE_PLANNER_MATCH_DERIVE_H

#include "planner/match/quals.h"

extern bool tide_is_scan_constant(PlannerInfo *root, const RelOptInfo *rel, Node *value);
extern Expr *tide_derive(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info,
						 TideExactness *exactness);

#endif /* TIDE_PLANNER_MATCH_DERIVE_H */
