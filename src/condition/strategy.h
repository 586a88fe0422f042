/*
 * strategy.h
 *	  The numbers of the operators and functions in the operator classes.
 */
#ifndef TIDE_CONDITION_STRATEGY_H
#define TIDE_CONDITION_STRATEGY_H

#include "core/box.h"

/* Each right-hand type of a range has its own numbers, since an exclusion check names no type. */
enum
{
	TIDE_STRATEGY_BEFORE = 1,
	TIDE_STRATEGY_OVERLEFT,
	TIDE_STRATEGY_OVERLAPS,
	TIDE_STRATEGY_OVERRIGHT,
	TIDE_STRATEGY_AFTER,
	TIDE_STRATEGY_ADJACENT,
	TIDE_STRATEGY_CONTAINS,
	TIDE_STRATEGY_CONTAINED_BY,
	TIDE_STRATEGY_EQUAL, /* also of keys */
	TIDE_STRATEGY_CONTAINS_ELEMENT,

	/* Added to BEFORE through CONTAINED_BY when the argument is a multirange */
	TIDE_STRATEGY_MULTIRANGE = 10,

	TIDE_STRATEGY_UNEQUAL = 19, /* of keys */

	/* Added to a TideComparison of the duration with a length */
	TIDE_STRATEGY_DURATION = 21,

	/* Of a key, a start or an end; equality is TIDE_STRATEGY_EQUAL. */
	TIDE_STRATEGY_LESS = 26,
	TIDE_STRATEGY_LESS_EQUAL,
	TIDE_STRATEGY_GREATER_EQUAL,
	TIDE_STRATEGY_GREATER,

	TIDE_STRATEGY_CONDITION = 30,
	TIDE_NSTRATEGIES = TIDE_STRATEGY_CONDITION
};

/* Only the planner uses these, to find the functions wherever they are installed. */
enum
{
	TIDE_WHERE_PROC = 1,
	TIDE_EITHER_PROC,

	/* Not in the catalog of release 1.0 */
	TIDE_BOTH_PROC,
	TIDE_ORDER_PROC,

	/* Nor in that of 1.1 */
	TIDE_TEST_PROC,
	TIDE_NPROCS = TIDE_TEST_PROC
};

/* Does a strategy of a column that is no range compare it with a value? */
static inline bool
tide_strategy_compares(int strategy)
{
	return strategy == TIDE_STRATEGY_EQUAL ||
		   (strategy >= TIDE_STRATEGY_LESS && strategy <= TIDE_STRATEGY_GREATER);
}

static inline TideComparison
tide_strategy_comparison(int strategy)
{
	if (strategy == TIDE_STRATEGY_EQUAL)
		return TIDE_EQUAL;
	return (TideComparison) (strategy - TIDE_STRATEGY_LESS + (strategy > TIDE_STRATEGY_LESS_EQUAL));
}

#endif /* TIDE_CONDITION_STRATEGY_H */
