/*
 * early.h
 *	  What may be computed before the query itself would compute it.
 */
#ifndef TIDE_PLANNER_MATCH_EARLY_H
#define TIDE_PLANNER_MATCH_EARLY_H

#include "nodes/pathnodes.h"

extern bool tide_may_fail_early(PlannerInfo *root, const RelOptInfo *rel, Node *node);
extern bool tide_always_evaluates(Node *node, Node *part);
extern bool tide_may_precede_rows(PlannerInfo *root, const RelOptInfo *rel,
								  const RestrictInfo *info);
extern List *tide_guards_of(PlannerInfo *root, const RelOptInfo *rel, const RestrictInfo *info);
extern Node *tide_planning_value(PlannerInfo *root, const RelOptInfo *rel,
								 const RestrictInfo *source, Node *node);

#endif /* TIDE_PLANNER_MATCH_EARLY_H */
