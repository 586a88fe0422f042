/*
 * conditions.h
 *	  The conditions of a node that aggregates, which the index must answer exactly.
 */
#ifndef TIDE_PLANNER_AGGREGATE_CONDITIONS_H
#define TIDE_PLANNER_AGGREGATE_CONDITIONS_H

#include "planner/aggregate/planning.h"

extern Node *tide_agg_argument(const TideQual *qual);
extern bool tide_agg_add_restrictions(TideAggChoice *choice, List *infos);
extern List *tide_agg_filter_clauses(Expr *filter);
extern int tide_agg_add_filter(TideAggChoice *choice, List *clauses);
extern bool tide_agg_can_evaluate(const TideAggChoice *choice, Node *node);
extern int tide_agg_match_key(const TideAggChoice *choice, Node *node);

#endif /* TIDE_PLANNER_AGGREGATE_CONDITIONS_H */
