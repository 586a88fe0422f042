/*
 * remove.c
 *	  Removing dead entries.
 *
 * The leaves are visited by position, as a scan visits them, so an entry that
 * a concurrent split moves is still seen exactly once.
 */
#include "postgres.h"

#include "commands/vacuum.h"

#include "compat.h"
#include "tree/maintain.h"
#include "tree/walk.h"

typedef struct DeadEntries
{
	const TideEntry *entries; /* in order */
	int count;
} DeadEntries;

static bool
is_alive(const TideEntry *entry, const void *arg)
{
	const DeadEntries *dead = arg;
	TidePosition position = tide_entry_position(entry);
	int rank = tide_entries_rank(dead->entries, dead->count, &position);

	return rank == dead->count || tide_entry_compare(&dead->entries[rank], entry) != 0;
}

/*
 * Removes the dead entries from the leaf that now holds the first of them, and
 * returns how many that were.  The caller holds the tree's lock.
 *
 * Everything above the leaf is unsealed first.  A count therefore never adds
 * up a summary that includes an entry whose heap page VACUUM has since marked
 * all-visible, not even after a crash.
 */
static int
remove_from_leaf(TideIndex *index, TideRoute *route, const DeadEntries *dead, TideEntry *scratch)
{
	TidePosition first = tide_entry_position(&dead->entries[0]);
	TidePath path;
	TideEdit edit;
	char *leaf;
	int count;
	int kept = 0;

	tide_path_find(index, route->tree, &first, 1, &path);
	tide_top_unseal(index, route, TIDE_SPAN_NONE, 0);
	tide_path_unseal(index, &path, TIDE_SPAN_NONE, 0);

	tide_edit_begin(&edit, index);
	leaf = tide_edit_node(&edit, route->tree.id, path.slot.child, 0);
	count = tide_leaf_read(leaf, scratch);
	for (int i = 0; i < count; i++)
		if (is_alive(&scratch[i], dead))
			scratch[kept++] = scratch[i];

	/* Packing anew is best, but can spread an outlier's wide values to a fuller block. */
	if (kept == count || count - kept > dead->count ||
		(!tide_leaf_replace(leaf, scratch, kept) && !tide_leaf_filter(leaf, is_alive, dead)))
		tide_corrupted(index->rel, path.slot.child, "The leaf's entries are not in their places.");
	tide_edit_commit(&edit);
	return count - kept;
}

/* Removes entries that the walk's current visit has found. */
static void
remove_entries(TideIndex *index, const TideVisit *visit, DeadEntries dead, TideEntry *scratch)
{
	TideRoute route = {.tree = visit->tree, .fences = visit->top};
	TidePath path;

	tide_lock_tree(index, route.tree);
	tide_lock_tree(index, TIDE_TOP);
	tide_top_find(index, &route, &path);
	tide_unlock_tree(index, TIDE_TOP);
	route.summary = path.slot.summary;

	while (dead.count > 0)
	{
		int removed = remove_from_leaf(index, &route, &dead, scratch);

		dead.entries += removed;
		dead.count -= removed;
	}
	tide_unlock_tree(index, route.tree);
}

/* Asks about every entry, with no lock held, and removes the dead ones. */
void
tide_remove(TideIndex *index, TideRemoval *removal)
{
	TideEntry *entries = palloc(sizeof(TideEntry) * 2 * TIDE_LEAF_ENTRIES);
	TideWalk walk;

	tide_walk_init(&walk, index);
	tide_walk_start(&walk, NULL);
	while (tide_walk_leaf(&walk))
	{
		int count = tide_walk_entries(&walk, entries);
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
			remove_entries(index, &walk.visit, (DeadEntries){entries, ndead},
						   entries + TIDE_LEAF_ENTRIES);
		removal->removed += ndead;
		removal->remaining += count - ndead;
		tide_vacuum_delay_point();
	}
	tide_walk_free(&walk);
	pfree(entries);
}
