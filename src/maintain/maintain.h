/*
 * maintain.h
 *	  What the parts of VACUUM, and compaction, share.
 *
 * The caller holds a lock on the table that keeps other VACUUMs and
 * compactions out.  So only the caller removes pages or trees, while other
 * backends may go on inserting, splitting and shedding dead entries.
 */
#ifndef TIDE_MAINTAIN_H
#define TIDE_MAINTAIN_H

#include "tree/top.h"

/* A set of blocks of the index */
typedef struct TideBlockSet
{
	BlockNumber nblocks;
	uint8 *bits;
} TideBlockSet;

typedef struct TideRemoval
{
	bool (*is_dead)(ItemPointer tid, void *arg);
	void *arg;
	uint64 removed;
	uint64 remaining;
	TideBlockSet leaves; /* those that were seen */
} TideRemoval;

static inline TideBlockSet
tide_block_set(BlockNumber nblocks)
{
	return (TideBlockSet){nblocks, palloc0(nblocks / BITS_PER_BYTE + 1)};
}

static inline bool
tide_block_set_has(const TideBlockSet *set, BlockNumber block)
{
	return block < set->nblocks && (set->bits[block / BITS_PER_BYTE] >> block % BITS_PER_BYTE & 1);
}

static inline void
tide_block_set_add(TideBlockSet *set, BlockNumber block)
{
	if (block < set->nblocks)
		set->bits[block / BITS_PER_BYTE] |= 1 << block % BITS_PER_BYTE;
}

#endif /* TIDE_MAINTAIN_H */
