/*
 * merge.c
 *	  Giving back the pages of empty and sparse nodes.
 *
 * A node is removed by merging it into its left sibling, in one WAL record
 * with their parent.  Its page can be reused at once: a reader that was on its
 * way there sees that the page no longer owns what it wants.
 *
 * The caller holds the tree's lock and no buffer lock.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "maintain/merge.h"
#include "maintain/sweep.h"

/* Two nodes are merged if they fill no more than this, so that the result does not soon split. */
#define MERGE_FILL 0.8

static bool
is_empty(const TideSlot *slot)
{
	return slot->summary.sealed && slot->summary.count == 0;
}

/* Moves a sealed leaf's entries to its sealed left sibling, if they fit well. */
static bool
join_leaves(TideIndex *index, char *left, const char *right)
{
	TideOpaque *opaque = tide_opaque(left);
	TidePosition low = opaque->fences.low;
	uint64 late_rows = tide_leaf_late_rows(left) + tide_leaf_late_rows(right);
	int nleft = tide_leaf_count(left);
	int nright = tide_leaf_count(right);

	if (nleft == 0)
		memcpy(left, right, BLCKSZ);
	else if (nright > 0)
	{
		TideEntry *entries;
		char *hold;
		bool fits;

		if (tide_page_free_space(left) + tide_page_free_space(right) <
				(2 - MERGE_FILL) * TIDE_PAGE_ROOM ||
			(index->node_capacity > 0 && nleft + nright > MERGE_FILL * index->node_capacity))
			return false;

		entries = palloc((nleft + nright) * sizeof(TideEntry));
		hold = index->ncarried > 0 ? palloc(2 * TIDE_LEAF_CARGO) : NULL;
		tide_leaf_read(left, entries, hold);
		tide_leaf_read(right, entries + nleft, hold ? hold + TIDE_LEAF_CARGO : NULL);
		fits = tide_leaf_replace(left, entries, nleft + nright);
		if (hold)
			pfree(hold);
		pfree(entries);
		if (!fits)
			return false;
	}

	opaque->fences.low = low;
	opaque->late_rows += late_rows - tide_leaf_late_rows(left);
	return true;
}

/*
 * Merges the children of slots "at" and "at + 1" of a branch, if they are
 * sparse.  If they are branches, *seam is the first slot that was moved.
 */
static bool
merge_pair(TideIndex *index, uint32 tree, BlockNumber block, int level, const TideSlot *pair,
		   int at, int *seam)
{
	TideEdit edit;
	char *left;
	char *right;
	char *parent;
	TideSums sums[TIDE_MAX_SUMMED] = {0};
	bool has_sums;
	bool merged;

	tide_edit_begin(&edit, index);
	left = tide_edit_node(&edit, tree, pair[0].child, level - 1);
	right = tide_edit_node(&edit, tree, pair[1].child, level - 1);

	if (level == 1)
		merged = join_leaves(index, left, right);
	else
	{
		double fill = is_empty(&pair[0]) || is_empty(&pair[1]) ? 1 : MERGE_FILL;

		*seam = tide_branch_count(left);
		merged = *seam + tide_branch_count(right) <= fill * tide_branch_capacity(index, tree);
		if (merged)
			tide_branch_append(left, right, 0, tide_branch_count(right));
	}
	if (!merged)
	{
		tide_edit_abandon(&edit);
		return false;
	}

	tide_opaque(left)->fences.high = tide_opaque(right)->fences.high;
	tide_free_page(index, right);
	parent = tide_edit_node(&edit, tree, block, level);
	has_sums = tide_branch_add_sums(parent, at, 2, sums);
	tide_summary_merge(&tide_slots(parent)[at].summary, &pair[1].summary);
	if (has_sums)
		tide_branch_set_sums(parent, at, sums);
	tide_branch_splice(parent, at + 1, 1, NULL, 0);
	tide_edit_commit(&edit);
	return true;
}

/* Joins neighbouring slots of the top tree that have no bottom tree. */
static void
join_unplanted(TideIndex *index, BlockNumber block)
{
	TideEdit edit;
	char *page;
	int before;

	tide_edit_begin(&edit, index);
	page = tide_edit_node(&edit, TIDE_TOP_TREE, block, 1);
	before = tide_branch_count(page);
	for (int i = before - 1; i > 0; i--)
	{
		const TideSlot *pair = &tide_slots(page)[i - 1];

		if (pair[0].low.key[0] == TIDE_FORM_CLOSED && !tide_slot_is_planted(&pair[0]) &&
			!tide_slot_is_planted(&pair[1]))
			tide_branch_splice(page, i, 1, NULL, 0);
	}
	if (tide_branch_count(page) < before)
		tide_edit_write(&edit);
	tide_edit_abandon(&edit);
}

/*
 * Merges the sparse children of a branch, each pair in one WAL record.  Only
 * empty ones and those that "changed" marks are looked at with their neighbours.
 * That array has TIDE_MAX_SLOTS elements, one for each slot, and is overwritten.
 * Leaves are merged only if both are sealed, so no promise has to be kept.
 */
void
tide_merge_children(TideIndex *index, uint32 tree, BlockNumber block, int level, bool *changed)
{
	char *copy;
	int at = 0;

	if (tree == TIDE_TOP_TREE && level == 1)
	{
		if (index->policy != TIDE_FITTED)
			join_unplanted(index, block);
		return;
	}

	copy = palloc(BLCKSZ);
	tide_copy_node(index, tree, block, level, copy);
	while (at + 1 < tide_branch_count(copy))
	{
		const TideSlot *pair = &tide_slots(copy)[at];
		int seam = 0;

		CHECK_FOR_INTERRUPTS();
		if (!(changed[at] || changed[at + 1] || is_empty(&pair[0]) || is_empty(&pair[1])) ||
			(level == 1 && !(pair[0].summary.sealed && pair[1].summary.sealed)) ||
			!merge_pair(index, tree, block, level, pair, at, &seam))
		{
			at++;
			continue;
		}

		/* Nodes that had different parents are now siblings. */
		if (level > 1)
		{
			bool at_seam[TIDE_MAX_SLOTS] = {0};

			at_seam[seam] = true;
			tide_merge_children(index, tree, pair[0].child, level - 1, at_seam);
		}

		memmove(changed + at, changed + at + 1, (TIDE_MAX_SLOTS - at - 1) * sizeof(bool));
		changed[at] = true;
		tide_copy_node(index, tree, block, level, copy);
	}
	pfree(copy);
}

/* May a root's only child take its place? */
static bool
can_shrink(const TideIndex *index, uint32 tree, const char *root)
{
	if (tide_page_is_leaf(root) || tide_branch_count(root) > 1)
		return false;
	if (tide_opaque(root)->level > 1)
		return true;

	/* Under Algorithm 1, a branch over one leaf marks a tree that has had its vertical split. */
	return tree != TIDE_TOP_TREE && (index->policy == TIDE_FITTED || is_empty(tide_slots(root)));
}

/*
 * Lowers a tree for as long as its root has one child that may take its place.
 * The child is copied into the root's block, by which the tree is named and
 * locked, and freed in the same WAL record.
 */
void
tide_shrink_root(TideIndex *index, TideTree tree)
{
	TideEdit edit;

	tide_edit_begin(&edit, index);
	for (;;)
	{
		char *root = tide_edit_node(&edit, tree.id, tree.root, TIDE_ANY_LEVEL);
		char *child;

		if (!can_shrink(index, tree.id, root))
			break;
		child =
			tide_edit_node(&edit, tree.id, tide_slots(root)->child, tide_opaque(root)->level - 1);
		memcpy(root, child, BLCKSZ);
		tide_free_page(index, child);
		tide_edit_commit(&edit);
	}
	tide_edit_abandon(&edit);
}
