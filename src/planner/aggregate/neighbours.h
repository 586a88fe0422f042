/*
 * neighbours.h
 *	  Planning beside other extensions.
 */
#ifndef TIDE_NEIGHBOURS_H
#define TIDE_NEIGHBOURS_H

#include "nodes/pathnodes.h"

extern bool tide_has_plain_paths(PlannerInfo *root, const RelOptInfo *rel);
extern Path *tide_append_states(PlannerInfo *root, RelOptInfo *parent, List *paths,
								PathTarget *states);
extern void tide_compete_on_cost(PlannerInfo *root, RelOptInfo *groups);

#endif /* TIDE_NEIGHBOURS_H */
