/*
 * wordset.h
 *	  A hash table whose keys are a few words, and whose members are numbered as they come.
 */
#ifndef TIDE_EXECUTOR_FORMULA_WORDSET_H
#define TIDE_EXECUTOR_FORMULA_WORDSET_H

#include "executor/formula/vector.h"

/* The key of some vectors has a word for each, and then one with a bit for each NULL. */
#define TIDE_MAX_VECTORS 63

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
