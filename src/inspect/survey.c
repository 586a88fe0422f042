/*
 * survey.c
 *	  Visiting every node of an index, children first.
 *
 * Nothing is locked for longer than it takes to copy a page.  Beside writers,
 * a node that moves while the survey runs can therefore be missed.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "inspect/survey.h"

/* Has a page been left alone since it was copied? */
static bool
is_unchanged(TideIndex *index, const TideNode *node)
{
	Buffer buffer = tide_read(index, node->block, BUFFER_LOCK_SHARE);
	bool unchanged = memcmp(BufferGetPage(buffer) + TIDE_CONTENTS, node->page + TIDE_CONTENTS,
							BLCKSZ - TIDE_CONTENTS) == 0;

	UnlockReleaseBuffer(buffer);
	return unchanged;
}

/* Copies a node, unless its page has become something else. */
static bool
copy_node(TideIndex *index, const TideNode *node, uint32 tree, int level, char *copy)
{
	Buffer buffer = tide_read(index, node->block, BUFFER_LOCK_SHARE);
	const char *page = BufferGetPage(buffer);
	bool found = tide_page_owns(page, tree, level, &node->fences.low);

	if (found && tide_page_is_leaf(page))
		tide_require_sane_leaf(index, buffer);
	memcpy(copy, page, BLCKSZ);
	UnlockReleaseBuffer(buffer);
	return found;
}

static bool survey_node(TideSurvey *survey, TideNode *node, uint32 tree, int level);

static void
survey_child(TideSurvey *survey, TideNode *node, int at)
{
	const TideOpaque *opaque = tide_opaque(node->page);
	const TideSlot *slot = &tide_slots(node->page)[at];
	TideNode child = {.block = slot->child,
					  .parent = node->block,
					  .slot = slot,
					  .sums = tide_slot_sums(node->page, at),
					  .fences = tide_branch_fences(node->page, at),
					  .route = node->route};
	TideRoute route = tide_slot_route(slot, child.fences);
	bool found;

	if (at > 0 && tide_position_compare(&slot[-1].low, &slot->low) >= 0)
		tide_corrupted(survey->index->rel, node->block, "The slots are out of order.");

	tide_prefetch_children(survey->index, node->page, at, false);
	if (opaque->tree != TIDE_TOP_TREE || opaque->level > 1)
		found = survey_node(survey, &child, opaque->tree, opaque->level - 1);
	else if (!tide_slot_is_planted(slot))
		return;
	else
	{
		child.route = &route;
		child.fences = TIDE_NO_FENCES;
		found =
			slot->tree != TIDE_TOP_TREE && survey_node(survey, &child, slot->tree, TIDE_ANY_LEVEL);
	}

	if (found)
	{
		tide_summary_merge(&node->contents, &child.contents);
		node->nodes += child.nodes;
		node->leaves += child.leaves;
	}
	else if (survey->misplaced)
		survey->misplaced(survey, child.block);
	else if (!tide_copy_meta(survey->index).orphans && is_unchanged(survey->index, node))
		tide_corrupted(survey->index->rel, child.block,
					   "The page is not the node that its parent names.");
}

static bool
survey_node(TideSurvey *survey, TideNode *node, uint32 tree, int level)
{
	char *copy = palloc(BLCKSZ);
	bool found;

	CHECK_FOR_INTERRUPTS();
	found = copy_node(survey->index, node, tree, level, copy);
	if (found)
	{
		node->page = copy;
		node->nodes = 1;
		node->leaves = tide_page_is_leaf(copy);
		tide_summary_init(&node->contents);

		if (tide_page_is_leaf(copy))
			tide_leaf_summarize(copy, &node->contents);
		else
			for (int i = 0; i < tide_branch_count(copy); i++)
				survey_child(survey, node, i);
		survey->visit(survey, node);
	}
	pfree(copy);
	return found;
}

void
tide_survey(TideSurvey *survey)
{
	TideNode root = {
		.block = TIDE_TOP_BLOCK, .parent = InvalidBlockNumber, .fences = TIDE_NO_FENCES};

	if (!survey_node(survey, &root, TIDE_TOP_TREE, TIDE_ANY_LEVEL))
		tide_corrupted(survey->index->rel, TIDE_TOP_BLOCK, "The page is not the top tree's root.");
}
