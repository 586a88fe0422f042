/*
 * edges.h
 *	  The limits that conditions put on a row's bounds, and what each hangs on.
 */
#ifndef TIDE_PLANNER_ESTIMATE_EDGES_H
#define TIDE_PLANNER_ESTIMATE_EDGES_H

#include "planner/match/quals.h"

/* A limit on one bound of a row */
typedef struct TideEdge
{
	TideQual *qual;
	bool is_start; /* of the row */
	Node *unknown; /* an instant or a range */
	bool at_upper; /* of that range */
	double offset;
	bool strict;
} TideEdge;

/* Lists of TideEdge */
typedef struct TideEdges
{
	List *lows;
	List *highs;
} TideEdges;

extern TideEdges tide_find_edges(PlannerInfo *root, const IndexOptInfo *index, List *quals);

#endif /* TIDE_PLANNER_ESTIMATE_EDGES_H */
