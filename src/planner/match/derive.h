/*
 * derive.h
 *	  Deriving index conditions from other spellings.
 */
#ifndef TIDE_PLANNER_MATCH_DERIVE_H
#define TIDE_PLANNER_MATCH_DERIVE_H

#include "planner/match/deriver.h"

extern bool tide_enable_rewrite;

extern Expr *tide_derive(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info,
						 TideExactness *exactness);
extern Expr *tide_indexed_value(const TideDeriver *d);
extern Expr *tide_condition_clause(const TideDeriver *d, Expr *condition);

#endif /* TIDE_PLANNER_MATCH_DERIVE_H */
