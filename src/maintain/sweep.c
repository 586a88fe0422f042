/*
 * sweep.c
 *	  Finding the pages that no tree uses.
 *
 * Freed pages go to the free space map at once, but the map is not logged, a
 * crash can leave a zero page, and a compaction that is cut short leaves whole
 * trees that the top tree does not name.
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "storage/indexfsm.h"

#include "compat.h"
#include "maintain/sweep.h"

/* The trees that the top tree names, among those numbered below "next" */
typedef struct LiveTrees
{
	uint32 *ids;
	size_t count;
	uint32 next;
} LiveTrees;

/*
 * Turns an edit's copy into a free page, which tide_edit_commit() then offers for
 * reuse.  The same edit removes the link to it, unless its tree is an orphan.
 */
void
tide_free_page(TideIndex *index, char *image)
{
	tide_page_init(image, TIDE_FREE_PAGE, tide_shape(index));
}

/*
 * Records on the metapage whether there may be orphans: trees that the top tree
 * does not name.  A compaction says so before it writes its first page, so that
 * WAL has the warning before any orphan.  The caller holds no buffer lock.
 */
void
tide_set_orphans(TideIndex *index, bool possible)
{
	TideEdit edit;

	tide_edit_begin(&edit, index);
	tide_meta(tide_edit_meta(&edit))->orphans = possible;
	tide_edit_commit(&edit);
}

static int
compare_ids(const void *a, const void *b)
{
	return (*(const uint32 *) a > *(const uint32 *) b) -
		   (*(const uint32 *) a < *(const uint32 *) b);
}

/* A tree gets its number and its slot under the top tree's lock, so none is half planted. */
static void
list_live_trees(TideIndex *index, LiveTrees *live)
{
	TidePosition position = TIDE_FIRST;
	size_t capacity = TIDE_MAX_SLOTS;
	PGAlignedBlock page;

	live->ids = palloc(capacity * sizeof(uint32));
	tide_lock_tree(index, TIDE_TOP);
	live->next = tide_copy_meta(index).next_tree;
	while (!tide_position_is_last(&position))
	{
		tide_top_copy(index, &position, page.data);
		if (live->count + TIDE_MAX_SLOTS > capacity)
		{
			capacity *= 2;
			live->ids = repalloc_huge(live->ids, capacity * sizeof(uint32));
		}
		for (int i = 0; i < tide_branch_count(page.data); i++)
			live->ids[live->count++] = tide_slots(page.data)[i].tree;
		position = tide_opaque(page.data)->fences.high;
	}
	tide_unlock_tree(index, TIDE_TOP);
	qsort(live->ids, live->count, sizeof(uint32), compare_ids);
}

static bool
is_orphan(const LiveTrees *live, const char *page)
{
	uint32 tree = tide_opaque(page)->tree;

	return tree != TIDE_TOP_TREE && (tree & ~TIDE_COMPACTED) < live->next &&
		   !bsearch(&tree, live->ids, live->count, sizeof(uint32), compare_ids);
}

/* Returns whether the page is unused now. */
static bool
sweep_page(TideIndex *index, const LiveTrees *live, BlockNumber block)
{
	Buffer buffer = tide_read(index, block, live->ids ? BUFFER_LOCK_EXCLUSIVE : BUFFER_LOCK_SHARE);
	bool unused = tide_page_is_unused(BufferGetPage(buffer));

	if (!unused && live->ids && is_orphan(live, BufferGetPage(buffer)))
	{
		TideEdit edit;

		tide_edit_begin(&edit, index);
		tide_free_page(index, tide_edit_buffer(&edit, buffer));
		tide_edit_write(&edit);
		unused = true;
	}
	UnlockReleaseBuffer(buffer);

	/* Should somebody be about to use the page, the next taker will notice. */
	if (unused)
		RecordFreeIndexPage(index->rel, block);
	return unused;
}

/*
 * Frees the pages of orphans, offers unused pages for reuse, and returns how many
 * it found.  Given a set of pages in use, it looks at all others.  Otherwise it
 * looks only at those added since the last sweep, unless there may be orphans.
 *
 * The caller holds no tree's or buffer's lock; pages are locked one at a time.  A
 * tree that is planted meanwhile is told from an orphan by its higher number.
 */
BlockNumber
tide_sweep(TideIndex *index, const TideBlockSet *in_use)
{
	TideMeta meta = tide_copy_meta(index);
	BlockNumber nblocks = RelationGetNumberOfBlocks(index->rel);
	BlockNumber first = in_use || meta.orphans ? 0 : meta.swept;
	BlockNumber nunused = 0;
	LiveTrees live = {0};

	if (meta.orphans)
		list_live_trees(index, &live);

	for (BlockNumber block = Max(first, TIDE_TOP_BLOCK + 1); block < nblocks; block++)
	{
		if (in_use && tide_block_set_has(in_use, block))
			continue;
		tide_vacuum_delay_point();
		nunused += sweep_page(index, &live, block);
	}

	if (meta.orphans || meta.swept != nblocks)
	{
		TideEdit edit;
		TideMeta *image;

		tide_edit_begin(&edit, index);
		image = tide_meta(tide_edit_meta(&edit));
		image->swept = nblocks;
		image->orphans = false;
		tide_edit_commit(&edit);
	}
	if (live.ids)
		pfree(live.ids);
	return nunused;
}
