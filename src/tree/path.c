/*
 * path.c
 *	  The branches from a root down to a position, and the changes made along
 *	  them.
 *
 * Except for tide_path_try(), the caller holds the tree's lock and no buffer
 * lock.  Branches then change only by the caller's hand.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "tree/path.h"

/*
 * Descends as far as the branch at the given level, holding one page at a
 * time.  Returns false if a page was not what its parent said, which without
 * the tree's lock is no fault; the path's slot then names that page.
 */
bool
tide_path_try(TideIndex *index, TideTree tree, const TidePosition *position, int level,
			  TidePath *path)
{
	int expected = TIDE_ANY_LEVEL;

	path->tree = tree;
	path->depth = 0;
	path->slot = (TideSlot){.child = tree.root};
	path->fences = TIDE_NO_FENCES;

	do
	{
		BlockNumber block = path->slot.child;
		Buffer buffer = tide_read(index, block, BUFFER_LOCK_SHARE);
		const char *page = BufferGetPage(buffer);
		bool owns = tide_page_owns(page, tree.id, expected, position);
		int slot;

		if (!owns || tide_page_is_leaf(page))
		{
			UnlockReleaseBuffer(buffer);
			return owns;
		}

		slot = tide_branch_search(page, position);
		path->steps[path->depth++] =
			(TideStep){block, tide_opaque(page)->level, slot, tide_branch_count(page)};
		path->slot = tide_slots(page)[slot];
		path->fences = tide_branch_fences(page, slot);
		expected = tide_opaque(page)->level - 1;
		UnlockReleaseBuffer(buffer);
	} while (expected >= level);

	return true;
}

/*
 * Like tide_path_try(), under the tree's lock, where a wrong page is damage.  The
 * path stays true until the caller changes a branch or gives up that lock.
 */
void
tide_path_find(TideIndex *index, TideTree tree, const TidePosition *position, int level,
			   TidePath *path)
{
	if (!tide_path_try(index, tree, position, level, path))
		tide_corrupted(index->rel, path->slot.child,
					   "The page is not the node that its parent names.");
}

/* Locks the last branch of a path that has one, adds it to an edit, and returns the copy. */
char *
tide_path_edit(TideEdit *edit, TidePath *path)
{
	const TideStep *step = tide_path_last(path);

	return tide_edit_node(edit, path->tree.id, step->block, step->level);
}

/*
 * Unseals each slot of the path, and widens it to cover the durations and flags.
 * This must precede the change below that needs it.  Each branch is a WAL record
 * of its own; going from the root down means that a crash on the way leaves only
 * bounds that are too loose.
 */
void
tide_path_unseal(TideIndex *index, TidePath *path, TideSpan duration, uint16 flags)
{
	/* If the last slot needs no change, neither do those that cover it. */
	if (path->depth == 0 || !tide_summary_unseal(&path->slot.summary, duration, flags))
		return;

	for (const TideStep *step = path->steps; step < path->steps + path->depth; step++)
	{
		TideEdit edit;
		char *page;

		tide_edit_begin(&edit, index);
		page = tide_edit_node(&edit, path->tree.id, step->block, step->level);
		if (tide_summary_unseal(&tide_slots(page)[step->slot].summary, duration, flags))
			tide_edit_commit(&edit);
		else
			tide_edit_abandon(&edit);
	}
}

/*
 * Adds a level to a tree: moves the root's contents to a new page, which becomes
 * its only child, in one WAL record.  The root thus keeps its block, by which the
 * tree is named and locked.  A root that is a leaf and unsealed needs the summary
 * that covers its promise.
 */
void
tide_deepen_root(TideIndex *index, TideTree tree, const TideSummary *summary)
{
	TideSlot slot = {.low = TIDE_FIRST, .tree = tree.id};
	TideEdit edit;
	char *root;
	int level;

	tide_edit_begin(&edit, index);
	root = tide_edit_node(&edit, tree.id, tree.root, TIDE_ANY_LEVEL);
	level = tide_opaque(root)->level;
	if (level + 1 >= TIDE_MAX_HEIGHT)
		tide_corrupted(index->rel, tree.root, "The tree is higher than any that rows can fill.");

	if (level > 0)
		tide_branch_summarize(root, &slot.summary);
	else if (tide_leaf_is_sealed(root))
		tide_leaf_summarize(root, &slot.summary);
	else
		slot.summary = *summary;

	memcpy(tide_edit_new(&edit, &slot.child), root, BLCKSZ);
	tide_node_init(root, tree.id, level + 1, tide_tree_shape(index, tree.id), TIDE_NO_FENCES);
	tide_branch_splice(root, 0, 0, &slot, 1);
	tide_edit_commit(&edit);
}

/* Makes a slot describe its child, a branch.  A slot above it that has sums relies on these. */
static void
describe_branch(const TideIndex *index, char *parent, int slot, const char *child)
{
	TideSums sums[TIDE_MAX_SUMMED];

	tide_branch_summarize(child, &tide_slots(parent)[slot].summary);
	if (tide_node_sums(index, child, sums))
		tide_branch_set_sums(parent, slot, sums);
}

/* Splits the branch at one step of a path, whose parent has room, in one WAL record. */
static void
split_branch(TideIndex *index, TideTree tree, const TideStep *step)
{
	const TideStep *above = step - 1;
	TideSlot added = {.tree = tree.id};
	TideEdit edit;
	TideFences *fences;
	char *left;
	char *right;
	char *parent;
	int cut = step->nslots / 2;

	tide_edit_begin(&edit, index);
	left = tide_edit_node(&edit, tree.id, step->block, step->level);
	fences = &tide_opaque(left)->fences;

	/* Where the tree grows at an edge, leave a full page behind. */
	if (step->slot == step->nslots - 1 && tide_position_is_last(&fences->high))
		cut = step->nslots - 1;
	added.low = tide_slots(left)[cut].low;

	right = tide_edit_new(&edit, &added.child);
	tide_node_init(right, tree.id, step->level, tide_tree_shape(index, tree.id),
				   (TideFences){added.low, fences->high});
	tide_branch_append(right, left, cut, step->nslots - cut);
	tide_branch_splice(left, cut, step->nslots - cut, NULL, 0);
	fences->high = added.low;

	parent = tide_edit_node(&edit, tree.id, above->block, above->level);
	tide_branch_splice(parent, above->slot + 1, 0, &added, 1);
	describe_branch(index, parent, above->slot, left);
	describe_branch(index, parent, above->slot + 1, right);
	tide_edit_commit(&edit);
}

/*
 * Finds the path to a position in a tree whose root is a branch, such that its
 * last branch has room for one more slot.  Full branches are split from the top
 * down, so that each split finds room in its parent and is whole in one WAL
 * record.  Paths found earlier are then out of date.
 */
void
tide_path_make_room(TideIndex *index, TideTree tree, const TidePosition *position, TidePath *path)
{
	int capacity = tide_branch_capacity(index, tree.id);

	for (int round = 0; round <= 2 * TIDE_MAX_HEIGHT; round++)
	{
		int full;

		CHECK_FOR_INTERRUPTS();
		tide_path_find(index, tree, position, 1, path);

		/* Split the highest of the full branches that end the path. */
		full = path->depth;
		while (full > 0 && path->steps[full - 1].nslots >= capacity)
			full--;
		if (full == path->depth)
			return;
		if (full == 0)
			tide_deepen_root(index, tree, &path->slot.summary);
		else
			split_branch(index, tree, &path->steps[full]);
	}
	tide_corrupted(index->rel, tree.root, "Splitting branches makes no room.");
}
