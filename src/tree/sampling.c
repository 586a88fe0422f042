/*
 * sampling.c
 *	  Descending to the row that lies so far through an index.
 *
 * The way goes by the counts of summaries, tree after tree.  Those may be rough, and any
 * answer will do, so a descent takes no care over splits.
 */
#include "postgres.h"

#include "tree/sampling.h"

static inline double
weight_of(const TideSlot *slot)
{
	return slot->child == InvalidBlockNumber ? 0 : (double) Max(slot->summary.count, 1);
}

/* The child that holds the row so far through a branch.  Says how far through that it is. */
static BlockNumber
child_at(const char *page, double *fraction)
{
	const TideSlot *slots = tide_slots(page);
	double total = 0;

	for (int i = 0; i < tide_branch_count(page); i++)
		total += weight_of(&slots[i]);
	total *= *fraction;
	for (int i = 0; i < tide_branch_count(page); total -= weight_of(&slots[i++]))
	{
		if (total >= weight_of(&slots[i]))
			continue;
		*fraction = total / weight_of(&slots[i]);
		return slots[i].child;
	}
	return InvalidBlockNumber;
}

/* Returns a sane leaf, pinned and share-locked, or InvalidBuffer if the way leads to none. */
Buffer
tide_leaf_at(TideIndex *index, double fraction)
{
	BlockNumber block = TIDE_TOP_BLOCK;

	for (int depth = 0; depth < 2 * TIDE_MAX_HEIGHT && block != InvalidBlockNumber; depth++)
	{
		Buffer buffer = tide_read(index, block, BUFFER_LOCK_SHARE);
		const char *page = BufferGetPage(buffer);
		int kind = tide_page_is_unused(page) ? TIDE_FREE_PAGE : tide_opaque(page)->kind;

		if (kind == TIDE_LEAF_PAGE)
		{
			tide_require_sane_leaf(index, buffer);
			return buffer;
		}
		block = kind == TIDE_BRANCH_PAGE ? child_at(page, &fraction) : InvalidBlockNumber;
		UnlockReleaseBuffer(buffer);
	}
	return InvalidBuffer;
}

/* The position at which such a leaf begins.  Leaves no buffer lock or pin. */
TidePosition
tide_position_at(TideIndex *index, double fraction)
{
	Buffer buffer = tide_leaf_at(index, fraction);
	TidePosition position = TIDE_FIRST;

	if (BufferIsValid(buffer))
	{
		position = tide_opaque(BufferGetPage(buffer))->fences.low;
		UnlockReleaseBuffer(buffer);
	}
	return position;
}
