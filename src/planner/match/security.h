/*
 * security.h
 *	  The conditions that may reach an index ahead of row security.
 */
#ifndef TIDE_PLANNER_MATCH_SECURITY_H
#define TIDE_PLANNER_MATCH_SECURITY_H

#include "nodes/pathnodes.h"

extern bool tide_may_precede_security(PlannerInfo *root, IndexOptInfo *index,
									  const RestrictInfo *info);

#endif /* TIDE_PLANNER_MATCH_SECURITY_H */
