/*
 * derive.h
 *	  Deriving index conditions from other spellings.
 */
#ifndef TIDE_DERIVE_H
#define TIDE_DERIVE_H

#include "planner/quals.h"

extern bool tide_is_scan_constant(PlannerInfo *root, const RelOptInfo *rel, Node *value);
extern Expr *tide_derive(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info,
						 TideExactness *exactness);

#endif /* TIDE_DERIVE_H */
