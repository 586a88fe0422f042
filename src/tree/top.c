/*
 * top.c
 *	  The top tree, whose lowest slots name the bottom trees.
 *
 * Unless a comment says otherwise, these functions take the top tree's lock when
 * they need it and release it again, and the caller holds no buffer lock.  It may
 * hold a bottom tree's lock, which comes first in the order, or the top tree's.
 */
#include "postgres.h"

#include "access/xloginsert.h"
#include "miscadmin.h"

#include "tree/top.h"

/* A slot for the top keys from "low" on, which gets its bottom tree when a row needs one. */
TideSlot
tide_unplanted_slot(TidePosition low)
{
	TideSlot slot = {.low = low, .child = InvalidBlockNumber};

	tide_summary_init(&slot.summary);
	return slot;
}

/* Appends a page to a fork that nobody else can see yet. */
static void
add_first_page(Relation rel, ForkNumber fork, const char *image)
{
	Buffer buffer = ReadBufferExtended(rel, fork, P_NEW, RBM_ZERO_AND_LOCK, NULL);

	START_CRIT_SECTION();
	memcpy(BufferGetPage(buffer), image, BLCKSZ);
	MarkBufferDirty(buffer);
	if (fork == INIT_FORKNUM)
		log_newpage_buffer(buffer, true);
	END_CRIT_SECTION();
	UnlockReleaseBuffer(buffer);
}

/*
 * Writes an empty index to an empty fork: the metapage, and a top tree whose
 * slots are all unplanted.  Nobody else can see the index yet.  The init fork is
 * logged here; the caller logs the main fork once it has filled it.
 */
void
tide_create(Relation rel, ForkNumber fork, const TideFounding *founding)
{
	TideIndex index = {.nkeys = founding->shape.nkeys,
					   .ncarried = founding->shape.ncarried,
					   .nsummed = founding->shape.nsummed,
					   .policy = founding->policy};
	PGAlignedBlock page;

	tide_page_init(page.data, TIDE_META_PAGE, founding->shape);
	*tide_meta(page.data) = (TideMeta){.magic = TIDE_MAGIC,
									   .version = founding->format,
									   .policy = founding->policy,
									   .policy_check = ~(uint32) founding->policy,
									   .node_capacity = founding->node_capacity,
									   .next_tree = TIDE_TOP_TREE + 1};
	tide_profile_init(&tide_meta(page.data)->profile);
	if (founding->shape.ncarried > 0)
		*tide_carried_meta(page.data) = founding->carried;
	add_first_page(rel, fork, page.data);

	tide_node_init(page.data, TIDE_TOP_TREE, 1, tide_tree_shape(&index, TIDE_TOP_TREE),
				   TIDE_NO_FENCES);
	for (int form = 0; form < TIDE_NFORMS; form++)
	{
		int ntrees = founding->is_pair && form == TIDE_FORM_EMPTY ? TIDE_REVERSED_TREES : 1;

		for (int t = 0; t < ntrees; t++)
		{
			TideSlot slot = tide_unplanted_slot(tide_top_position(form, tide_reversed_low(t)));

			tide_branch_splice(page.data, tide_branch_count(page.data), 0, &slot, 1);
		}
	}
	add_first_page(rel, fork, page.data);

	/* A truncation in place reuses the relcache entry of the old contents. */
	if (rel->rd_amcache)
		pfree(rel->rd_amcache);
	rel->rd_amcache = NULL;
}

/*
 * Takes the next tree number from the metapage, in a WAL record of its own.  No
 * number is given twice, which is how a reader tells that a page has been reused.
 */
uint32
tide_new_tree_id(TideIndex *index)
{
	TideEdit edit;
	uint32 id;

	tide_edit_begin(&edit, index);
	id = tide_meta(tide_edit_meta(&edit))->next_tree++;
	if (id >= TIDE_COMPACTED - 1)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("index \"%s\" has run out of tree numbers",
							   RelationGetRelationName(index->rel)),
						errhint("REINDEX the index.")));
	tide_edit_commit(&edit);
	return id;
}

static void
route_of_path(TideIndex *index, TidePath *path, TideRoute *route)
{
	if (tide_slot_is_planted(&path->slot) &&
		(path->slot.tree == TIDE_TOP_TREE || path->slot.child <= TIDE_TOP_BLOCK))
		tide_corrupted(index->rel, tide_path_last(path)->block, "A slot names no bottom tree.");
	*route = tide_slot_route(&path->slot, path->fences);
}

/*
 * Finds the bottom tree that takes rows at a position of the top tree, as of now.
 * The top tree's lock is taken only if a descent without it meets a change.  The
 * answer may be stale at once; tide_top_acquire() gives one that lasts.
 */
void
tide_top_route(TideIndex *index, const TidePosition *position, TideRoute *route)
{
	TidePath path;

	if (!tide_path_try(index, TIDE_TOP, position, 1, &path))
	{
		tide_lock_tree(index, TIDE_TOP);
		tide_path_find(index, TIDE_TOP, position, 1, &path);
		tide_unlock_tree(index, TIDE_TOP);
	}
	route_of_path(index, &path, route);
}

/* Copies the top tree's lowest branch that holds a position.  Its high fence leads to the next. */
void
tide_top_copy(TideIndex *index, const TidePosition *position, char *copy)
{
	TidePath path;

	tide_lock_tree(index, TIDE_TOP);
	tide_path_find(index, TIDE_TOP, position, 1, &path);
	tide_copy_node(index, TIDE_TOP_TREE, tide_path_last(&path)->block, 1, copy);
	tide_unlock_tree(index, TIDE_TOP);
}

/*
 * Finds the path to the slot of a bottom tree, or returns false if that tree has
 * been dropped or compacted.  Fitted boundaries may have moved since the route
 * was read, but only within one page.  The caller holds the top tree's lock.
 */
bool
tide_top_try_find(TideIndex *index, const TideRoute *route, TidePath *path)
{
	PGAlignedBlock page;

	tide_path_find(index, TIDE_TOP, &route->fences.low, 1, path);
	if (path->slot.tree == route->tree.id)
		return true;

	tide_copy_node(index, TIDE_TOP_TREE, tide_path_last(path)->block, 1, page.data);
	for (int i = 0; i < tide_branch_count(page.data); i++)
	{
		if (tide_slots(page.data)[i].tree != route->tree.id)
			continue;
		tide_path_last(path)->slot = i;
		path->slot = tide_slots(page.data)[i];
		path->fences = tide_branch_fences(page.data, i);
		return true;
	}
	return false;
}

/* Like tide_top_try_find(), under the same lock, for a tree that cannot be gone. */
void
tide_top_find(TideIndex *index, const TideRoute *route, TidePath *path)
{
	if (!tide_top_try_find(index, route, path))
		tide_corrupted(index->rel, route->tree.root, "The tree is missing from the top tree.");
}

/*
 * Unseals and widens the slots above a bottom tree.  The caller has held that
 * tree's lock since it read the route's summary, or the summary is sealed.
 */
void
tide_top_unseal(TideIndex *index, TideRoute *route, TideSpan duration, uint16 flags)
{
	TidePath path;

	if (!tide_summary_unseal(&route->summary, duration, flags))
		return;

	tide_lock_tree(index, TIDE_TOP);
	tide_top_find(index, route, &path);
	tide_path_unseal(index, &path, duration, flags);
	tide_unlock_tree(index, TIDE_TOP);
	route->summary = path.slot.summary;
}

/*
 * Adds the top tree's branch to an edit, with a slot that starts at "low":
 * the unplanted one that is there, or a new one.  The path has room.
 */
static TideSlot *
edit_slot(TideEdit *edit, TidePath *path, TidePosition low)
{
	char *page = tide_path_edit(edit, path);
	int at = tide_path_last(path)->slot;

	if (tide_position_compare(&path->slot.low, &low) != 0)
	{
		TideSlot slot = tide_unplanted_slot(low);

		tide_branch_splice(page, ++at, 0, &slot, 1);
	}
	return &tide_slots(page)[at];
}

/*
 * Enters a loaded bottom tree in an index that is being built, whose top tree is
 * one page.  Nobody else can see the index, so no tree's lock is taken.
 */
void
tide_top_put(TideIndex *index, const TideSlot *slot)
{
	TidePath path;
	TideEdit edit;

	Assert(index->building && index->policy == TIDE_FITTED);
	tide_path_find(index, TIDE_TOP, &slot->low, 1, &path);
	tide_edit_begin(&edit, index);
	*edit_slot(&edit, &path, slot->low) = *slot;
	tide_edit_commit(&edit);
}

/*
 * Plants an empty bottom tree for the top keys from "low" on.  They are either
 * those of an unplanted slot, or are taken from a tree that has no rows there.
 * No bound changes, as the new tree is empty; but for the planner's sake the
 * other tree's unsealed summary learns that it has "rows_below" rows.
 */
void
tide_top_plant(TideIndex *index, TidePosition low, int rows_below)
{
	TidePath path;
	TideEdit edit;
	TideSlot *slot;
	BlockNumber root;
	uint32 id;

	tide_lock_tree(index, TIDE_TOP);
	tide_path_make_room(index, TIDE_TOP, &low, &path);
	id = tide_new_tree_id(index);

	tide_edit_begin(&edit, index);
	tide_node_init(tide_edit_new(&edit, &root), id, 0, tide_shape(index), TIDE_NO_FENCES);
	slot = edit_slot(&edit, &path, low);
	if (tide_slot_is_planted(slot))
		tide_corrupted(index->rel, slot->child, "Two bottom trees have the same top keys.");
	slot->child = root;
	slot->tree = id;
	if (rows_below > 0 && tide_position_compare(&path.slot.low, &low) != 0 &&
		!slot[-1].summary.sealed)
		slot[-1].summary.count = rows_below;
	tide_edit_commit(&edit);
	tide_unlock_tree(index, TIDE_TOP);
}

/*
 * Finds or plants the bottom tree that takes rows at a position of the top tree,
 * and returns with its lock, which the caller releases.  The caller holds no
 * tree's lock.  The route is read again once the lock is granted, so the tree
 * exists and its summary is current.
 */
void
tide_top_acquire(TideIndex *index, const TidePosition *position, TideRoute *route)
{
	tide_top_route(index, position, route);
	for (;;)
	{
		TideTree tree = route->tree;

		CHECK_FOR_INTERRUPTS();
		if (tree.root != InvalidBlockNumber)
		{
			/* The tree may be split, dropped or compacted while we wait. */
			tide_lock_tree(index, tree);
			tide_top_route(index, position, route);
			if (route->tree.id == tree.id && route->tree.root == tree.root)
				return;
			tide_unlock_tree(index, tree);
			continue;
		}

		tide_lock_tree(index, TIDE_TOP);
		tide_top_route(index, position, route);
		if (route->tree.root == InvalidBlockNumber)
		{
			tide_top_plant(index, route->fences.low, 0);
			tide_top_route(index, position, route);
			if (route->tree.root == InvalidBlockNumber)
				tide_corrupted(index->rel, TIDE_TOP_BLOCK, "The top tree is out of order.");
		}
		tide_unlock_tree(index, TIDE_TOP);
	}
}

/* Reads the fitted boundaries from the top tree's one page, and returns the slot of the first. */
static int
read_boundaries(TideIndex *index, const char *page, TideBoundaries *boundaries)
{
	int first = 0;

	while (first < tide_branch_count(page) && tide_slots(page)[first].low.key[0] < TIDE_FORM_CLOSED)
		first++;
	boundaries->ntrees = tide_branch_count(page) - first;
	if (boundaries->ntrees < 1 || boundaries->ntrees > TIDE_MAX_FITTED_TREES)
		tide_corrupted(index->rel, TIDE_TOP_BLOCK, "The number of bottom trees is impossible.");
	for (int t = 0; t < boundaries->ntrees; t++)
		boundaries->low[t] = tide_slots(page)[first + t].low.at;
	return first;
}

/*
 * Adds the closed entries of a finished leaf to the profile, the metapage's
 * histogram of durations, and moves the boundaries between trees if that pays.
 * No row moves, so the bottom trees' locks are not needed: each summary goes on
 * saying which durations its tree really holds.
 */
void
tide_top_refit(TideIndex *index, const TideEntry *entries, int count)
{
	TideProfile profile;
	TideBoundaries current;
	TideBoundaries better;
	PGAlignedBlock copy;
	TideEdit edit;
	TideMeta *meta;
	int first;
	int added;

	tide_edit_begin(&edit, index);
	meta = tide_meta(tide_edit_meta(&edit));
	tide_profile_add(&meta->profile, entries, count, index->nkeys);
	profile = meta->profile;
	tide_edit_commit(&edit);

	tide_lock_tree(index, TIDE_TOP);
	tide_copy_node(index, TIDE_TOP_TREE, TIDE_TOP_BLOCK, 1, copy.data);
	first = read_boundaries(index, copy.data, &current);
	if (tide_refit(&profile, &current, &better, &added))
	{
		char *page = tide_edit_node(&edit, TIDE_TOP_TREE, TIDE_TOP_BLOCK, 1);
		TideSlot slot = tide_unplanted_slot(tide_top_position(TIDE_FORM_CLOSED, 0));

		if (added >= 0)
			tide_branch_splice(page, first + added, 0, &slot, 1);
		for (int t = 0; t < better.ntrees; t++)
			tide_slots(page)[first + t].low.at = better.low[t];
		tide_edit_commit(&edit);
	}
	tide_unlock_tree(index, TIDE_TOP);
}
