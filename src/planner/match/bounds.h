/*
 * bounds.h
 *	  Deriving conditions on one bound, however it is wrapped.
 */
#ifndef TIDE_PLANNER_MATCH_BOUNDS_H
#define TIDE_PLANNER_MATCH_BOUNDS_H

#include "planner/match/deriver.h"

extern TideDerived tide_derive_null(TideDeriver *d, Node *node, bool is_null);
extern TideDerived tide_derive_bound(TideDeriver *d, Node *operand, TideComparison comparison,
									 Node *value);

#endif /* TIDE_PLANNER_MATCH_BOUNDS_H */
