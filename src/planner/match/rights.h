/*
 * rights.h
 *	  What the planner may add to a query without changing who can run it or see what.
 */
#ifndef TIDE_PLANNER_MATCH_RIGHTS_H
#define TIDE_PLANNER_MATCH_RIGHTS_H

#include "nodes/pathnodes.h"

extern bool tide_may_execute(PlannerInfo *root, Node *expr);
extern bool tide_may_measure(PlannerInfo *root, const IndexOptInfo *index);
extern bool tide_is_discreet(Node *expr);

#endif /* TIDE_PLANNER_MATCH_RIGHTS_H */
