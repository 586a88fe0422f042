/*
 * maintain.h
 *	  The parts of VACUUM, and compaction.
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

/* remove.c */
extern void tide_remove(TideIndex *index, TideRemoval *removal);

/* seal.c */
extern void tide_seal(TideIndex *index, TideSummary *whole);

/* merge.c */
extern void tide_merge_children(TideIndex *index, uint32 tree, BlockNumber block, int level,
								bool *changed);
extern void tide_shrink_root(TideIndex *index, TideTree tree);

/* sweep.c */
extern void tide_free_page(TideIndex *index, char *image);
extern void tide_set_orphans(TideIndex *index, bool possible);
extern BlockNumber tide_sweep(TideIndex *index, const TideBlockSet *in_use);

/* compact.c */
extern uint64 tide_compact_trees(TideIndex *index);

#endif /* TIDE_MAINTAIN_H */
