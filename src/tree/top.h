/*
 * top.h
 *	  The top tree, whose lowest slots name the bottom trees.
 */
#ifndef TIDE_TOP_H
#define TIDE_TOP_H

#include "tree/path.h"

/* A bottom tree as the top tree knows it; the root is invalid if none is planted. */
typedef struct TideRoute
{
	TideTree tree;
	TideFences fences; /* in the top tree */
	TideSummary summary;
} TideRoute;

static inline TideRoute
tide_slot_route(const TideSlot *slot, TideFences fences)
{
	return (TideRoute){{slot->tree, slot->child}, fences, slot->summary};
}

static inline bool
tide_slot_is_planted(const TideSlot *slot)
{
	return slot->child != InvalidBlockNumber;
}

/* What an index keeps until it is built again */
typedef struct TideFounding
{
	int format;
	TideShape shape;
	TideCarriedMeta carried;
	bool is_pair;
	TidePolicy policy;
	int node_capacity;
} TideFounding;

extern void tide_create(Relation rel, ForkNumber fork, const TideFounding *founding);
extern uint32 tide_new_tree_id(TideIndex *index);
extern TideSlot tide_unplanted_slot(TidePosition low);

extern void tide_top_route(TideIndex *index, const TidePosition *position, TideRoute *route);
extern void tide_top_acquire(TideIndex *index, const TidePosition *position, TideRoute *route);
extern void tide_top_copy(TideIndex *index, const TidePosition *position, char *copy);
extern bool tide_top_try_find(TideIndex *index, const TideRoute *route, TidePath *path);
extern void tide_top_find(TideIndex *index, const TideRoute *route, TidePath *path);
extern void tide_top_unseal(TideIndex *index, TideRoute *route, TideSpan duration, uint16 flags);
extern void tide_top_put(TideIndex *index, const TideSlot *slot);
extern void tide_top_plant(TideIndex *index, TidePosition low, int rows_below);
extern void tide_top_refit(TideIndex *index, const TideEntry *entries, int count);

#endif /* TIDE_TOP_H */
