/*
 * wordset.h
 *	  A hash table whose keys are a few words, and whose members are numbered as they come.
 */
#ifndef TIDE_EXECUTOR_FORMULA_WORDSET_H
#define TIDE_EXECUTOR_FORMULA_WORDSET_H

#include "executor/formula/vector.h"

/* The key of some vectors has a word for each, and then one with a bit for each NULL. */
#define TIDE_MAX_VECTORS 63

/* Keys of up to so many vectors can be looked up in an array, if their words lie close together. */
#define TIDE_GRID_VECTORS 4

/* It has one more than the number of the member for each key that has been asked for, and else 0.
 */
typedef struct TideGrid
{
	uint32 *cells; /* NULL if there is none */
	int64 least[TIDE_GRID_VECTORS];
	uint64 step[TIDE_GRID_VECTORS]; /* that all words lie apart by */
	int bits[TIDE_GRID_VECTORS];
	uint64 misses; /* the lanes that have been hashed */
	uint64 due;	   /* at how many to try a new one */
} TideGrid;

/* A member is its key and then its payload, which is zero at first.  Members may move. */
typedef struct TideWordSet
{
	MemoryContext memory;
	int width;	   /* of a key, in words */
	size_t stride; /* of a member, in bytes */
	uint32 count;
	uint32 capacity; /* 0 until memory is needed */
	int shift;		 /* that leaves the number of a slot of a hash */
	uint32 *slots;	 /* one more than the number of a member, or 0 */
	char *members;
	TideGrid grid;
} TideWordSet;

static inline const int64 *
tide_wordset_key(const TideWordSet *set, uint32 number)
{
	return (const int64 *) (set->members + number * set->stride);
}

static inline void *
tide_wordset_payload(const TideWordSet *set, uint32 number)
{
	return set->members + number * set->stride + set->width * sizeof(int64);
}

extern void tide_wordset_init(TideWordSet *set, MemoryContext memory, int width, size_t payload);
extern void tide_wordset_forget(TideWordSet *set);
extern void tide_wordset_clear(TideWordSet *set);
extern uint32 tide_wordset_find(TideWordSet *set, const int64 *key);
extern bool tide_wordset_lanes(TideWordSet *set, const TideVector *const *vectors, TideMask lanes,
							   uint32 *numbers);

#endif /* TIDE_EXECUTOR_FORMULA_WORDSET_H */
