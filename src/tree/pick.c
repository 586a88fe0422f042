/*
 * pick.c
 *	  Picking the entries of a leaf that come first in an ordering.
 *
 * Most ordered scans want a few rows, so blocks are tried from the promising end,
 * and skipped by their headers once enough better entries are in hand.  Entries of
 * equal rank go by their TIDs, so that a later pick can go on from the last.
 */
#include "postgres.h"

#include "tree/pick.h"

/* Beyond this many, it is cheaper to sort the whole leaf than to keep the best in order. */
#define FEW 128

static inline int
compare_ranked(const TideRanked *a, const TideRanked *b, const TideOrdering *ordering)
{
	int order = tide_rank_compare(&a->rank, &b->rank);
	uint64 left = tide_directed(ordering, tide_entry_tid(&a->entry));
	uint64 right = tide_directed(ordering, tide_entry_tid(&b->entry));

	return order != 0 ? order : (left > right) - (left < right);
}

#define ST_SORT sort_ranked
#define ST_ELEMENT_TYPE TideRanked
#define ST_COMPARE(a, b, ordering) compare_ranked(a, b, ordering)
#define ST_COMPARE_ARG_TYPE const TideOrdering
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* How many rows a pick from the walk's locked leaf may need room for. */
int
tide_pick_room(const TideWalk *walk, int wanted)
{
	return wanted <= FEW ? wanted : tide_leaf_count(BufferGetPage(walk->buffer));
}

static inline bool
is_full(const TidePick *pick)
{
	return pick->wanted <= FEW && pick->count == pick->wanted;
}

static inline void
offer(TidePick *pick, const TideRanked *row)
{
	int at = pick->count;

	if (pick->after && compare_ranked(row, pick->after, pick->ordering) <= 0)
		return;
	if (is_full(pick))
	{
		pick->more = true;
		if (compare_ranked(row, &pick->rows[--at], pick->ordering) >= 0)
			return;
	}
	else
		pick->count++;

	for (; pick->wanted <= FEW && at > 0 &&
		   compare_ranked(row, &pick->rows[at - 1], pick->ordering) < 0;
		 at--)
		pick->rows[at] = pick->rows[at - 1];
	pick->rows[at] = *row;
}

/* Is it plain from its header that no entry of a block would be taken? */
static bool
comes_too_late(const TidePick *pick, const TideBlock *block)
{
	TideRect bounds = {.start = block->start, .end = block->end, .duration = block->duration};
	TideRanked best = {.rank = tide_best_rank(pick->ordering, &bounds, block->flags & pick->flags)};

	best.entry.heap_block = pick->ordering->descending ? block->heap_max : block->heap_min;
	best.entry.heap_offset = pick->ordering->descending ? PG_UINT16_MAX : 0;
	return compare_ranked(&best, &pick->rows[pick->count - 1], pick->ordering) > 0;
}

/* The column that decides the rank of every entry of a batch before all else, or NULL. */
static const uint64 *
leading_column(const TidePick *pick, TideBatch *batch, uint16 flags)
{
	bool of_start = pick->ordering->key != TIDE_SORT_END;

	if ((flags & TIDE_FORM_FLAGS) == TIDE_FORM_FLAG(TIDE_FORM_CLOSED))
		return tide_batch_column(batch, of_start ? TIDE_COLUMN_START : TIDE_COLUMN_END);
	return NULL;
}

static void
offer_batch(TidePick *pick, TideBatch *batch, int number, uint16 flags)
{
	const uint64 *leading = leading_column(pick, batch, flags);

	for (TideMask rest = batch->matches; !tide_mask_is_empty(rest);)
	{
		int index = pick->ordering->descending ? tide_mask_pop_last(&rest) : tide_mask_pop(&rest);
		TideRanked row;

		if (leading && is_full(pick) &&
			tide_directed(pick->ordering, leading[index]) > pick->rows[pick->count - 1].rank.at)
		{
			pick->more = true;
			continue;
		}
		row.entry = tide_batch_entry(batch, index);
		row.rank = tide_entry_rank(pick->ordering, &row.entry);
		row.place = number * TIDE_BLOCK_ENTRIES + index;
		offer(pick, &row);
	}
}

/* Picks from the leaf that the walk has locked, and leaves it locked. */
void
tide_pick(TideWalk *walk, TidePick *pick)
{
	const char *page = BufferGetPage(walk->buffer);
	int nblocks = tide_opaque(page)->nblocks;

	pick->count = 0;
	pick->more = false;

	/* The tail, which is numbered after the blocks, has the latest arrivals. */
	for (int i = 0; i <= nblocks; i++)
	{
		int number = pick->ordering->descending ? nblocks - i : i;

		if (number < nblocks && is_full(pick) &&
			comes_too_late(pick, tide_leaf_block(page, number)))
			pick->more = true;
		else if (tide_walk_block(walk, number))
			offer_batch(pick, &walk->batch, number, walk->visit.flags);
	}

	if (pick->wanted > FEW)
	{
		sort_ranked(pick->rows, pick->count, pick->ordering);
		pick->more = pick->count > pick->wanted;
		pick->count = Min(pick->count, pick->wanted);
	}
}

/*
 * Gives the picked rows the wanted columns of their cargo, from the leaf that is still
 * locked.  Returns the one allocation that holds it.
 */
char *
tide_pick_cargo(TideWalk *walk, const TidePick *pick, uint32 wanted, MemoryContext context)
{
	static const char *cargo[TIDE_LEAF_ENTRIES];
	const char *page = BufferGetPage(walk->buffer);
	TideMask picked[TIDE_LEAF_BLOCKS + 1] = {0};
	char *hold = MemoryContextAlloc(context, pick->count * TIDE_CARGO_ROOM(walk->index->ncarried));
	char *end = hold;

	for (const TideRanked *row = pick->rows; row < pick->rows + pick->count; row++)
		tide_mask_set(&picked[row->place / TIDE_BLOCK_ENTRIES], row->place % TIDE_BLOCK_ENTRIES);
	for (int number = 0; number <= tide_opaque(page)->nblocks; number++)
	{
		if (tide_mask_is_empty(picked[number]))
			continue;
		tide_leaf_open_batch(page, number, picked[number], &walk->batch);
		end = tide_walk_cargo(walk, wanted, end, cargo + number * TIDE_BLOCK_ENTRIES);
	}
	for (TideRanked *row = pick->rows; row < pick->rows + pick->count; row++)
		row->entry.cargo = cargo[row->place];
	return hold;
}
