/*
 * visible.c
 *	  Which rows of the table a scan's snapshot sees, remembered by block.
 *
 * An aggregate takes its values from the index, and asks the table only whether a
 * row is visible.  The rows of one block lie in many leaves, so a block that is asked
 * about often is checked whole, once, and kept as a bitmap.
 *
 * Under an MVCC snapshot the bitmap cannot go stale.  A visible row stays so and keeps
 * the TID by which indexes know it, and a row that takes over any other TID is too new.
 */
#include "postgres.h"

#include "access/xact.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "access/visible.h"
#include "core/tidsort.h"

/* Checking a whole block costs about as much as looking up this many of its rows. */
#define MANY_ROWS 8

typedef struct KnownBlock
{
	BlockNumber number;
	char status;   /* the hash table's */
	bool is_whole; /* if not, only the bits of the TIDs in hand are known */
	TideBlockRows rows;
} KnownBlock;

#define SH_PREFIX blockset
#define SH_ELEMENT_TYPE KnownBlock
#define SH_KEY_TYPE BlockNumber
#define SH_KEY number
#define SH_HASH_KEY(table, number) murmurhash32(number)
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

struct TideVisibility
{
	TideFetcher *fetcher;
	TideShedder *shedder;
	MemoryContext memory; /* holds all of this */
	blockset_hash *blocks;
};

/* Starts with no block known.  What is learnt holds for as long as the fetcher's snapshot. */
TideVisibility *
tide_visibility_create(TideFetcher *fetcher, TideShedder *shedder, MemoryContext parent)
{
	MemoryContext memory = AllocSetContextCreate(parent, "tide visibility", ALLOCSET_SMALL_SIZES);
	TideVisibility *visibility = MemoryContextAlloc(memory, sizeof(TideVisibility));

	*visibility = (TideVisibility){.fetcher = fetcher,
								   .shedder = shedder,
								   .memory = memory,
								   .blocks = blockset_create(memory, 4, NULL)};
	return visibility;
}

void
tide_visibility_free(TideVisibility *visibility)
{
	MemoryContextDelete(visibility->memory);
}

/* Learns about some TIDs of one block.  A serializable transaction must lock no other rows. */
static void
visit_block(TideVisibility *visibility, TideTid *tids, int count)
{
	bool is_known;
	KnownBlock *block = blockset_insert(visibility->blocks, TIDE_TID_BLOCK(tids[0]), &is_known);

	if (!is_known)
		memset(&block->rows, 0, sizeof(TideBlockRows));
	block->is_whole = (is_known || count >= MANY_ROWS) && !IsolationIsSerializable();
	if (block->is_whole)
	{
		tide_fetch_whole_block(visibility->fetcher, tids[0], &block->rows);
		return;
	}

	count = tide_fetch_block(visibility->fetcher, tids, count);
	for (int i = 0; i < count; i++)
		tide_offsets_add(&block->rows.visible, TIDE_TID_OFFSET(tids[i]));
}

/* Visits the blocks of some TIDs, in the table's order.  There is room to sort behind them. */
static void
visit_blocks(TideVisibility *visibility, TideTid *tids, int count)
{
	tide_tids_sort(tids, tids + count, count);
	for (int first = 0, n; first < count; first += n)
	{
		CHECK_FOR_INTERRUPTS();
		n = tide_block_run(tids + first, count - first);
		visit_block(visibility, tids + first, n);
	}
	tide_fetcher_release(visibility->fetcher);
}

static inline const KnownBlock *
block_of(const TideVisibility *visibility, const KnownBlock *last, TideTid tid)
{
	return last && last->number == TIDE_TID_BLOCK(tid) ?
			   last :
			   blockset_lookup(visibility->blocks, TIDE_TID_BLOCK(tid));
}

/*
 * Tells for each of some checked TIDs whether it leads to a visible row, and the shedder
 * of those that are dead.  If the blocks fill so many bytes, they are forgotten first.
 * The caller holds no buffer lock, and no pin is left.
 */
void
tide_visibility_sift(TideVisibility *visibility, const TideTid *tids, int count, Size memory,
					 bool *visible)
{
	TideTid *unknown = NULL;
	int nunknown = 0;
	const KnownBlock *block = NULL;

	/* The offsets of another table method need not fit a bitmap. */
	if (!tide_fetcher_reads_heap(visibility->fetcher))
	{
		for (int i = 0; i < count; i++)
			visible[i] = tide_fetch_block(visibility->fetcher, &(TideTid){tids[i]}, 1) > 0;
		tide_fetcher_release(visibility->fetcher);
		return;
	}

	/* The hash table doubles when it grows, and the old one is then still there. */
	if (visibility->blocks->members * sizeof(KnownBlock) * 4 > memory)
		blockset_reset(visibility->blocks);

	for (int i = 0; i < count; i++)
	{
		block = block_of(visibility, block, tids[i]);
		if (block && block->is_whole)
			continue;
		if (unknown == NULL)
			unknown = MemoryContextAlloc(visibility->memory, 2 * sizeof(TideTid) * count);
		unknown[nunknown++] = tids[i];
	}
	if (unknown)
	{
		visit_blocks(visibility, unknown, nunknown);
		pfree(unknown);
		block = NULL;
	}

	for (int i = 0; i < count; i++)
	{
		block = block_of(visibility, block, tids[i]);
		visible[i] = tide_offsets_have(&block->rows.visible, TIDE_TID_OFFSET(tids[i]));
		if (unlikely(!visible[i]) && tide_offsets_have(&block->rows.dead, TIDE_TID_OFFSET(tids[i])))
			tide_shed_note_dead(visibility->shedder, tids[i]);
	}
}
