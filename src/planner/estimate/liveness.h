/*
 * liveness.h
 *	  Estimating how many of a query's entries stand for dead rows.
 */
#ifndef TIDE_PLANNER_ESTIMATE_LIVENESS_H
#define TIDE_PLANNER_ESTIMATE_LIVENESS_H

#include "tree/walk.h"

extern double tide_live_share(TideWalk *walk, TideQuery *query, double entries);

#endif /* TIDE_PLANNER_ESTIMATE_LIVENESS_H */
