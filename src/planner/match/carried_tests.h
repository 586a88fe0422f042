/*
 * carried_tests.h
 *	  Deriving index conditions from clauses on carried columns.
 */
#ifndef TIDE_PLANNER_MATCH_CARRIED_TESTS_H
#define TIDE_PLANNER_MATCH_CARRIED_TESTS_H

#include "nodes/pathnodes.h"

extern int tide_carried_column(const IndexOptInfo *index, const Node *node);
extern Expr *tide_derive_test(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info);
extern bool tide_is_test(const IndexOptInfo *index, const IndexClause *clause);

#endif /* TIDE_PLANNER_MATCH_CARRIED_TESTS_H */
