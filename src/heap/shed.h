/*
 * shed.h
 *	  Removing the dead entries that a scan has met.
 */
#ifndef TIDE_HEAP_SHED_H
#define TIDE_HEAP_SHED_H

#include "tree/walk.h"

/* Rewriting a leaf costs about as much as fetching this many dead rows a few dozen times. */
#define TIDE_SHED_PER_LEAF 8

/* What a scan has met since it last shed.  All zeros is an empty one. */
typedef struct TideShedder
{
	MemoryContext context; /* for the arrays; the caller sets it */
	TideVisit *leaves;
	int nleaves;
	int leaves_capacity;
	TideTid *dead;
	int ndead;
	int dead_capacity;
	uint64 matches;
} TideShedder;

extern void tide_shed_note_leaf(TideShedder *shedder, const TideVisit *visit, int matches);
extern void tide_shed_note_dead(TideShedder *shedder, TideTid tid);
extern void tide_shed_probe(TideShedder *shedder, Relation heap, const TideTid *tids, int count);
extern void tide_shed(TideShedder *shedder, TideIndex *index, TideQuery *query);
extern void tide_shed_free(TideShedder *shedder);

#endif /* TIDE_HEAP_SHED_H */
