/*
 * derive.h
 *	  Deriving index conditions from other spellings.
 */
#ifndef TIDE_DERIVE_H
#define TIDE_DERIVE_H

#include "planner/quals.h"

extern bool tide_is_scan_constant(PlannerInfo *root, const IndexOptInfo *index, Node *value);
extern const char *tide_constructor_brackets(const Node *node);
extern Expr *tide_derive(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info,
						 TideExactness *exactness);

#endif /* TIDE_DERIVE_H */
