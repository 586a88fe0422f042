/*
 * inputs.h
 *	  Restating the query's expressions in terms of what an index's entries tell.
 */
#ifndef TIDE_PLANNER_AGGREGATE_INPUTS_H
#define TIDE_PLANNER_AGGREGATE_INPUTS_H

#include "planner/aggregate/planning.h"

/* Where an expression is computed */
typedef enum TideUse
{
	TIDE_ON_MATCHES,
	TIDE_ON_EMPTIES, /* only on empty ranges, whose rows are fetched */
	TIDE_ON_JOINED	 /* also on the row of NULLs that a left join makes up */
} TideUse;

extern int tide_agg_match_key(const TideAggChoice *choice, Node *node);
extern Node *tide_agg_bound(TideAggChoice *choice, bool is_end, bool of_arguments, Oid type);
extern Node *tide_agg_presence(TideAggChoice *choice, Node *node, TideUse use);
extern Node *tide_agg_restate(TideAggChoice *choice, Node *node, TideUse use);
extern const TideInput *tide_agg_input(const TideAggChoice *choice, const Node *node);

#endif /* TIDE_PLANNER_AGGREGATE_INPUTS_H */
