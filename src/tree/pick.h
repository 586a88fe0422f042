/*
 * pick.h
 *	  Picking the entries of a leaf that come first in an ordering.
 */
#ifndef TIDE_PICK_H
#define TIDE_PICK_H

#include "core/rank.h"
#include "tree/walk.h"

typedef struct TideRanked
{
	TideRank rank;
	TideEntry entry;
	int place; /* in its leaf: the number of its batch times TIDE_BLOCK_ENTRIES, plus its own */
} TideRanked;

typedef struct TidePick
{
	const TideOrdering *ordering;
	uint16 flags;			 /* those that the query lets an entry have */
	const TideRanked *after; /* only what comes after this one is wanted; may be NULL */
	int wanted;

	TideRanked *rows; /* in order; the caller gives room for tide_pick_room() */
	int count;
	bool more; /* the leaf may have others */
} TidePick;

extern int tide_pick_room(const TideWalk *walk, int wanted);
extern char *tide_pick_cargo(TideWalk *walk, const TidePick *pick, uint32 wanted,
							 MemoryContext context);
extern void tide_pick(TideWalk *walk, TidePick *pick);

#endif /* TIDE_PICK_H */
