/*
 * bestfirst.h
 *	  Visiting the entries that a query matches in an ordering.
 */
#ifndef TIDE_TREE_BESTFIRST_H
#define TIDE_TREE_BESTFIRST_H

#include "tree/pick.h"

typedef struct TideOrderedWalk TideOrderedWalk;

/* Called with each run of entries that is taken from a leaf, while that is still locked */
typedef void (*TideTaken)(void *arg, TideRanked *rows, int count);

extern TideOrderedWalk *tide_ordered_start(TideWalk *walk, TideQuery *query,
										   const TideOrdering *ordering, int64 wanted,
										   uint32 carried, Size memory, TideTaken taken, void *arg);
extern const TideRanked *tide_ordered_next(TideOrderedWalk *ordered);
extern void tide_ordered_end(TideOrderedWalk *ordered);

#endif /* TIDE_TREE_BESTFIRST_H */
