/*
 * periods.h
 *	  Deriving conditions on both bounds at once: lengths and OVERLAPS.
 */
#ifndef TIDE_PLANNER_MATCH_PERIODS_H
#define TIDE_PLANNER_MATCH_PERIODS_H

#include "planner/match/deriver.h"

extern TideDerived tide_derive_length(TideDeriver *d, Node *left, TideComparison comparison,
									  Node *right);
extern TideDerived tide_derive_overlaps(TideDeriver *d, Node *clause);

#endif /* TIDE_PLANNER_MATCH_PERIODS_H */
