/*
 * load.c
 *	  Writing a whole bottom tree from sorted entries, packed and sealed.
 *
 * Builds and compaction use this.  The tree is not reachable until the caller
 * enters it in the top tree, so it needs no lock.  Each node is filled in memory
 * and written once, children before parents.  No buffer is held between calls.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "tree/load.h"

/* Pending entries are packed early if their cargo would take more than this. */
#define HOLD_BYTES 32768

struct TideLoader
{
	TideIndex *index;
	uint32 tree;
	int npending;
	TideEntry pending[TIDE_BLOCK_ENTRIES];
	char *hold; /* their cargo, in order */
	int held;

	/* The unfinished node of each level */
	int height;
	char *nodes[TIDE_MAX_HEIGHT];
};

static void
start_node(TideLoader *loader, int level, TidePosition low)
{
	if (level == loader->height)
		loader->nodes[loader->height++] = palloc(BLCKSZ);
	tide_node_init(loader->nodes[level], loader->tree, level, tide_shape(loader->index),
				   (TideFences){low, TIDE_LAST});
}

/* Starts a tree with a number from tide_new_tree_id(), in the current memory context. */
TideLoader *
tide_load_begin(TideIndex *index, uint32 tree)
{
	TideLoader *loader = palloc0(sizeof(TideLoader));

	loader->index = index;
	loader->tree = tree;
	loader->hold = palloc(Min(TIDE_BLOCK_ENTRIES * TIDE_CARGO_ROOM(index->ncarried), HOLD_BYTES));
	start_node(loader, 0, TIDE_FIRST);
	return loader;
}

/* Writes a level's node out, and returns the slot for it. */
static TideSlot
write_node(TideLoader *loader, int level, TidePosition high)
{
	char *node = loader->nodes[level];
	TideSlot slot = {.low = tide_opaque(node)->fences.low, .tree = loader->tree};
	TideEdit edit;

	CHECK_FOR_INTERRUPTS();
	tide_opaque(node)->fences.high = high;
	if (level == 0)
		tide_leaf_summarize(node, &slot.summary);
	else
		tide_branch_summarize(node, &slot.summary);

	tide_edit_begin(&edit, loader->index);
	memcpy(tide_edit_new(&edit, &slot.child), node, BLCKSZ);
	tide_edit_commit(&edit);
	return slot;
}

/* Ends a level's node before "high", and enters it in the level above. */
static void
finish_node(TideLoader *loader, int level, TidePosition high)
{
	TideSlot slot = write_node(loader, level, high);
	TideSums sums[TIDE_MAX_SUMMED];
	int above = level + 1;
	int at;

	(void) tide_node_sums(loader->index, loader->nodes[level], sums);
	start_node(loader, level, high);
	if (above == loader->height)
		start_node(loader, above, TIDE_FIRST);
	else if (tide_branch_count(loader->nodes[above]) ==
			 tide_branch_capacity(loader->index, loader->tree))
		finish_node(loader, above, slot.low);
	at = tide_branch_count(loader->nodes[above]);
	tide_branch_splice(loader->nodes[above], at, 0, &slot, 1);
	tide_branch_set_sums(loader->nodes[above], at, sums);
}

/* Copies an entry's cargo behind that of the pending ones, unless it has none. */
static void
hold_cargo(TideLoader *loader, TideEntry *entry)
{
	int size = tide_cargo_size(entry->cargo);

	if (size > 0)
		entry->cargo = memmove(loader->hold + loader->held, entry->cargo, size);
	loader->held += size;
}

/* Packs pending entries into the leaf, and ends the leaf if not all of them fit. */
static void
pack_pending(TideLoader *loader)
{
	char *leaf = loader->nodes[0];
	int capacity = loader->index->node_capacity;
	int taken = loader->npending;

	if (capacity > 0)
		taken = Min(taken, capacity - tide_leaf_count(leaf));
	taken = tide_leaf_fill(leaf, loader->pending, taken, loader->index->reserve);

	loader->npending -= taken;
	memmove(loader->pending, loader->pending + taken, loader->npending * sizeof(TideEntry));
	loader->held = 0;
	for (int i = 0; i < loader->npending; i++)
		hold_cargo(loader, &loader->pending[i]);
	if (loader->npending > 0)
		finish_node(loader, 0, tide_entry_position(&loader->pending[0]));
}

/* Adds an entry that comes after all earlier ones.  The caller holds no buffer lock. */
void
tide_load_add(TideLoader *loader, const TideEntry *entry)
{
	while (loader->npending == TIDE_BLOCK_ENTRIES ||
		   loader->held + tide_cargo_size(entry->cargo) > HOLD_BYTES)
		pack_pending(loader);
	loader->pending[loader->npending] = *entry;
	hold_cargo(loader, &loader->pending[loader->npending++]);
}

/* Writes what is left, frees the loader, and returns the top tree's slot but for its "low". */
TideSlot
tide_load_finish(TideLoader *loader)
{
	TideSlot root;

	while (loader->npending > 0)
		pack_pending(loader);
	for (int level = 0; level + 1 < loader->height; level++)
		finish_node(loader, level, TIDE_LAST);
	root = write_node(loader, loader->height - 1, TIDE_LAST);

	for (int level = 0; level < loader->height; level++)
		pfree(loader->nodes[level]);
	pfree(loader->hold);
	pfree(loader);
	return root;
}
