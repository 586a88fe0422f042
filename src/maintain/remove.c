/*
 * remove.c
 *	  Removing dead entries.
 *
 * The leaves are visited by position, as a scan visits them, so an entry that
 * a concurrent split moves is still seen exactly once.  VACUUM and scans remove
 * entries side by side, so either may find that one is already gone.
 */
#include "postgres.h"

#include "commands/vacuum.h"

#include "compat.h"
#include "maintain/remove.h"

/*
 * Marks an emptied leaf as such in its parent, so that no walk comes to it before
 * VACUUM gives its page back.  The last leaf of a tree is about to be used again.
 */
static void
seal_if_empty(TideEdit *edit, TidePath *path, char *leaf)
{
	if (path->depth == 0 || tide_leaf_count(leaf) > 0 || tide_position_is_last(&path->fences.high))
		return;
	tide_opaque(leaf)->promise = (TidePromise){0};
	tide_summary_init(&tide_slots(tide_path_edit(edit, path))[tide_path_last(path)->slot].summary);
}

/*
 * Removes entries from the leaf that now owns the first of them, and returns how
 * many it owns.  The caller holds the tree's lock.
 *
 * Everything above the leaf is unsealed first.  A count therefore never adds
 * up a summary that includes an entry whose heap page VACUUM has since marked
 * all-visible, not even after a crash.
 */
static int
remove_from_leaf(TideIndex *index, TideRoute *route, TideEntry *entries, int count,
				 TideConfirm confirm, void *arg)
{
	TidePosition first = tide_entry_position(&entries[0]);
	TidePath path;
	TideEdit edit;
	char *leaf;
	int owned;

	tide_path_find(index, route->tree, &first, 1, &path);
	tide_top_unseal(index, route, TIDE_SPAN_NONE, 0);
	tide_path_unseal(index, &path, TIDE_SPAN_NONE, 0);

	tide_edit_begin(&edit, index);
	leaf = tide_edit_node(&edit, route->tree.id, path.slot.child, 0);
	owned = tide_entries_rank(entries, count, &tide_opaque(leaf)->fences.high);
	count = confirm && owned > 0 ? confirm(entries, owned, arg) : owned;

	if (owned == 0 || !tide_leaf_remove(leaf, entries, count))
		tide_corrupted(index->rel, path.slot.child, "The leaf's entries are not in their places.");
	seal_if_empty(&edit, &path, leaf);
	tide_edit_commit(&edit);
	return owned;
}

/*
 * Removes entries, in order, that a visit has found, unless their tree is gone.
 * The caller has locked the visit's tree, and this unlocks it.
 */
static bool
remove_entries(TideIndex *index, const TideVisit *visit, TideEntry *entries, int count,
			   TideConfirm confirm, void *arg)
{
	TideRoute route = {.tree = visit->tree, .fences = visit->top};
	TidePath path;
	bool found;

	tide_lock_tree(index, TIDE_TOP);
	found = tide_top_try_find(index, &route, &path);
	tide_unlock_tree(index, TIDE_TOP);
	route.summary = path.slot.summary;

	for (int done = 0; found && done < count;)
		done += remove_from_leaf(index, &route, entries + done, count - done, confirm, arg);
	tide_unlock_tree(index, route.tree);
	return found;
}

/*
 * For a scan that sheds: removes those entries of a visit that "confirm" agrees
 * to, unless somebody holds their tree's lock or the tree is gone.  "confirm" is
 * called with the leaf locked exclusively.  The array is spoiled.
 *
 * The caller holds the shedding lock, and no tree's or buffer's lock.
 * This does wait for the top tree's lock and for buffers.
 */
void
tide_try_remove(TideIndex *index, const TideVisit *visit, TideEntry *entries, int count,
				TideConfirm confirm, void *arg)
{
	tide_entries_sort(entries, count);
	if (tide_try_lock_tree(index, visit->tree))
		(void) remove_entries(index, visit, entries, count, confirm, arg);
}

/*
 * For VACUUM: asks removal->is_dead about every entry, and removes the dead ones.
 * The caller holds no tree's or buffer's lock, and none is held while asking.  A
 * tree's lock is taken for each leaf that had dead entries, which are then sought
 * from the root, as a split may have moved them.
 */
void
tide_remove(TideIndex *index, TideRemoval *removal)
{
	TideEntry *entries = palloc(sizeof(TideEntry) * TIDE_LEAF_ENTRIES);
	TideWalk walk;

	tide_walk_init(&walk, index);
	tide_walk_start(&walk, NULL);
	while (tide_walk_leaf(&walk))
	{
		int count = tide_walk_entries(&walk, entries, NULL);
		int ndead = 0;

		tide_block_set_add(&removal->leaves, walk.visit.block);
		for (int i = 0; i < count; i++)
		{
			ItemPointerData tid;

			if (entries[i].heap_offset == InvalidOffsetNumber ||
				entries[i].heap_offset > MaxOffsetNumber)
				tide_corrupted(index->rel, walk.visit.block, "An entry has an impossible TID.");
			ItemPointerSet(&tid, entries[i].heap_block, entries[i].heap_offset);
			if (removal->is_dead(&tid, removal->arg))
				entries[ndead++] = entries[i];
		}

		if (ndead > 0)
		{
			tide_lock_tree(index, walk.visit.tree);
			if (!remove_entries(index, &walk.visit, entries, ndead, NULL, NULL))
				tide_corrupted(index->rel, walk.visit.tree.root,
							   "The tree is missing from the top tree.");
		}
		removal->removed += ndead;
		removal->remaining += count - ndead;
		tide_vacuum_delay_point();
	}
	tide_walk_free(&walk);
	pfree(entries);
}
