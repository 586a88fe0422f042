/*
 * seal.c
 *	  Sealing summaries.
 *
 * Every change unseals the path above it, so following the unsealed slots
 * finds all that has changed and nothing else.  Sealing goes from the leaves
 * up, so a crash leaves only bounds that are too loose.  A tree's lock is held
 * for one branch at a time; what an insert unseals behind us waits for the
 * next VACUUM.  The slots that splits have sealed on the way get their sums here too.
 */
#include "postgres.h"

#include "commands/vacuum.h"

#include "compat.h"
#include "maintain/merge.h"
#include "maintain/seal.h"
#include "maintain/sweep.h"

/* What a parent is to know of a node */
typedef struct Digest
{
	TideSummary summary;
	bool has_sums;
	TideSums sums[TIDE_MAX_SUMMED];
} Digest;

static void seal_bottom_tree(TideIndex *index, const TideRoute *route);

static void
enter_digest(char *page, int slot, const Digest *digest)
{
	tide_slots(page)[slot].summary = digest->summary;
	if (digest->has_sums)
		tide_branch_set_sums(page, slot, digest->sums);
}

/*
 * Seals a node if it is a leaf, and finds its summary.  The caller holds the
 * tree's lock, without which nobody can add to a sealed leaf.
 */
static void
summarize_node(TideIndex *index, uint32 tree, BlockNumber block, int level, Digest *digest)
{
	TideEdit edit;
	char *page;

	tide_edit_begin(&edit, index);
	page = tide_edit_node(&edit, tree, block, level);
	if (tide_page_is_leaf(page))
	{
		if (!tide_leaf_is_sealed(page))
		{
			(void) tide_leaf_pack(page);
			tide_opaque(page)->promise = (TidePromise){0};
			tide_edit_write(&edit);
		}
		tide_leaf_summarize(page, &digest->summary);
	}
	else
		tide_branch_summarize(page, &digest->summary);
	digest->has_sums = tide_node_sums(index, page, digest->sums);
	tide_edit_abandon(&edit);
}

/*
 * Takes the tree's lock and copies the branch that now holds a position at a
 * level.  Inserts only add levels and nodes, so there is one.
 */
static BlockNumber
lock_branch(TideIndex *index, TideTree tree, const TidePosition *position, int level, char *copy)
{
	TidePath path;

	tide_vacuum_delay_point();
	tide_lock_tree(index, tree);
	tide_path_find(index, tree, position, level, &path);
	if (path.depth == 0)
		tide_corrupted(index->rel, tree.root, "The root has lost a level.");
	tide_copy_node(index, tree.id, tide_path_last(&path)->block, level, copy);
	return tide_path_last(&path)->block;
}

/* Brings the unsealed slots of a branch up to date, and merges their children if sparse. */
static void
seal_slots(TideIndex *index, TideTree tree, const TidePosition *position, int level, char *copy)
{
	BlockNumber block = lock_branch(index, tree, position, level, copy);
	bool changed[TIDE_MAX_SLOTS] = {0};
	bool any = false;

	/* The slots of bottom trees are sealed one by one, each under its own tree's lock. */
	for (int i = 0; i < tide_branch_count(copy) && !(tree.id == TIDE_TOP_TREE && level == 1); i++)
	{
		Digest digest;

		tide_prefetch_children(index, copy, i, true);
		if (tide_slot_is_complete(copy, i))
			continue;
		changed[i] = !tide_slots(copy)[i].summary.sealed;
		summarize_node(index, tree.id, tide_slots(copy)[i].child, level - 1, &digest);
		enter_digest(copy, i, &digest);
		any = true;
	}

	if (any)
	{
		TideEdit edit;

		tide_edit_begin(&edit, index);
		memcpy(tide_slots(tide_edit_node(&edit, tree.id, block, level)), tide_slots(copy),
			   TIDE_PAGE_ROOM);
		tide_edit_commit(&edit);
	}
	tide_merge_children(index, tree.id, block, level, changed);
	tide_unlock_tree(index, tree);
}

/* Seals what lies under a branch.  The caller holds no lock. */
static void
seal_branch(TideIndex *index, TideTree tree, const TidePosition *position, int level)
{
	char *copy = palloc(BLCKSZ);

	if (level > 1 || tree.id == TIDE_TOP_TREE)
	{
		lock_branch(index, tree, position, level, copy);
		tide_unlock_tree(index, tree);

		for (int i = 0; i < tide_branch_count(copy); i++)
		{
			const TideSlot *slot = &tide_slots(copy)[i];
			TideRoute route = tide_slot_route(slot, tide_branch_fences(copy, i));

			tide_prefetch_children(index, copy, i, true);
			if (tide_slot_is_complete(copy, i))
				continue;
			if (level > 1)
				seal_branch(index, tree, &slot->low, level - 1);
			else if (slot->tree == TIDE_TOP_TREE)
				tide_corrupted(index->rel, slot->child, "A slot names no bottom tree.");
			else
				seal_bottom_tree(index, &route);
		}
	}
	seal_slots(index, tree, position, level, copy);
	pfree(copy);
}

/* Seals everything below the root, lowers the root if it can, and returns with the tree locked. */
static void
seal_tree(TideIndex *index, TideTree tree, Digest *digest)
{
	Buffer buffer = tide_read_node(index, tree.id, tree.root, TIDE_ANY_LEVEL, BUFFER_LOCK_SHARE);
	int level = tide_opaque(BufferGetPage(buffer))->level;

	UnlockReleaseBuffer(buffer);
	if (level > 0)
		seal_branch(index, tree, &TIDE_FIRST, level);

	tide_lock_tree(index, tree);
	tide_shrink_root(index, tree);
	summarize_node(index, tree.id, tree.root, TIDE_ANY_LEVEL, digest);
}

/* Seals a bottom tree and its slot in the top tree, or drops it if it is empty. */
static void
seal_bottom_tree(TideIndex *index, const TideRoute *route)
{
	Digest digest;
	TidePath path;
	TideEdit edit;
	TideSlot *slot;
	char *branch;
	char *root = NULL;

	tide_vacuum_delay_point();
	seal_tree(index, route->tree, &digest);
	tide_lock_tree(index, TIDE_TOP);
	tide_top_find(index, route, &path);

	tide_edit_begin(&edit, index);
	if (digest.summary.sealed && digest.summary.count == 0)
		root = tide_edit_node(&edit, route->tree.id, route->tree.root, TIDE_ANY_LEVEL);
	branch = tide_path_edit(&edit, &path);
	slot = &tide_slots(branch)[tide_path_last(&path)->slot];
	enter_digest(branch, tide_path_last(&path)->slot, &digest);
	if (root && tide_page_is_leaf(root))
	{
		*slot = tide_unplanted_slot(slot->low);
		tide_opaque(tide_edit_meta(&edit))->late_rows += tide_opaque(root)->late_rows;
		tide_free_page(index, root);
	}
	tide_edit_commit(&edit);

	tide_unlock_tree(index, TIDE_TOP);
	tide_unlock_tree(index, route->tree);
}

/*
 * Makes exact the summaries of all that has changed, merges sparse nodes, and
 * drops empty bottom trees.  Sets *whole to the summary of the index, which is
 * unsealed if writers came behind us.  The caller holds no tree's or buffer's
 * lock, and none is left.
 */
void
tide_seal(TideIndex *index, TideSummary *whole)
{
	Digest digest;

	seal_tree(index, TIDE_TOP, &digest);
	*whole = digest.summary;
	tide_unlock_tree(index, TIDE_TOP);
}
