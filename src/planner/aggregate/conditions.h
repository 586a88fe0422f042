/*
 * conditions.h
 *	  The conditions of a node that aggregates, and the filters for what those leave open.
 */
#ifndef TIDE_PLANNER_AGGREGATE_CONDITIONS_H
#define TIDE_PLANNER_AGGREGATE_CONDITIONS_H

#include "planner/aggregate/planning.h"

extern Node *tide_agg_argument(const TideQual *qual);
extern bool tide_agg_add_restrictions(TideAggChoice *choice, List *infos);
extern List *tide_agg_filter_clauses(Expr *filter);
extern int tide_agg_add_pass(TideAggChoice *choice, List **clauses);
extern bool tide_agg_can_evaluate(const TideAggChoice *choice, Node *node);

#endif /* TIDE_PLANNER_AGGREGATE_CONDITIONS_H */
