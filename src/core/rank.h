/*
 * rank.h
 *	  The order in which a scan returns its entries.
 */
#ifndef TIDE_RANK_H
#define TIDE_RANK_H

#include "core/box.h"

typedef enum TideSortKey
{
	TIDE_UNSORTED,
	TIDE_SORT_START,
	TIDE_SORT_END,
	TIDE_SORT_RANGE /* as the range's own btree operators have it */
} TideSortKey;

typedef struct TideOrdering
{
	TideSortKey key;
	bool descending;
	bool nulls_first;
} TideOrdering;

/*
 * An entry's place in an ordering, which is by the fields from first to last.
 * Directions are worked in, so a lesser rank always comes first.
 */
typedef struct TideRank
{
	uint16 group; /* NULLs, empty ranges or values */
	uint16 nudge; /* compared after "at" */
	uint16 second_nudge;
	uint64 at;
	uint64 second; /* a range's upper bound */
} TideRank;

#define TIDE_FIRST_RANK ((TideRank){0})

static inline int
tide_rank_compare(const TideRank *a, const TideRank *b)
{
	if (a->group != b->group)
		return a->group - b->group;
	if (a->at != b->at)
		return a->at < b->at ? -1 : 1;
	if (a->nudge != b->nudge)
		return a->nudge - b->nudge;
	if (a->second != b->second)
		return a->second < b->second ? -1 : 1;
	return a->second_nudge - b->second_nudge;
}

/* A coordinate, or a TID, turned so that it rises in an ordering. */
static inline uint64
tide_directed(const TideOrdering *ordering, uint64 value)
{
	return ordering->descending ? ~value : value;
}

extern TideRank tide_value_rank(const TideOrdering *ordering, uint64 at);
extern TideRank tide_entry_rank(const TideOrdering *ordering, const TideEntry *entry);
extern TideRank tide_best_rank(const TideOrdering *ordering, const TideRect *bounds, uint16 flags);

#endif /* TIDE_RANK_H */
