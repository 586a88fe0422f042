/*
 * split.h
 *	  Making room for an entry in a full leaf.
 */
#ifndef TIDE_SPLIT_H
#define TIDE_SPLIT_H

#include "tree/top.h"

/* A promise goes to the powers of two around its durations, so that it seldom has to grow. */
static inline TideSpan
tide_round_durations(TideSpan span)
{
	return (TideSpan){span.min == 0 ? 0 : UINT64CONST(1) << pg_leftmost_one_pos64(span.min),
					  span.max == 0 ? 0 : TIDE_MAX >> (63 - pg_leftmost_one_pos64(span.max))};
}

extern void tide_split(TideIndex *index, const TideRoute *route, TidePath *path,
					   const TideEntry *entry);

#endif /* TIDE_SPLIT_H */
