/*
 * logic.h
 *	  Making derived conditions, and joining them with AND and OR within limits.
 */
#ifndef TIDE_PLANNER_MATCH_LOGIC_H
#define TIDE_PLANNER_MATCH_LOGIC_H

#include "planner/match/deriver.h"

extern bool tide_spend_effort(TideDeriver *d);
extern TideDerived tide_ask(const TideDeriver *d, const TideQuestion *question, Node *value);
extern TideDerived tide_ask_truth(const TideDeriver *d, Node *value);
extern TideDerived tide_any_of(const TideDeriver *d, TideDerived a, TideDerived b);
extern TideDerived tide_all_of(const TideDeriver *d, TideDerived a, TideDerived b);
extern TideDerived tide_guarded(const TideDeriver *d, Node *guard, bool is_or, TideDerived rest);
extern TideDerived tide_inexact(TideDerived derived);

#endif /* TIDE_PLANNER_MATCH_LOGIC_H */
