/*
 * walk.c
 *	  Visiting the leaves that a query reaches, while the index changes.
 *
 * A walk holds one page at a time, and between pages not even a pin.  Its
 * stack divides the positions that are still to come among visits.  A page may
 * have been split, merged, freed or reused since its parent was read, so each
 * visit checks on arrival that the page owns its first position.  What the
 * page does not own is sought again from the root; what it owns beyond the
 * visit is ignored.  Every position is thus served exactly once, with no help
 * from writers, which is what makes it safe on a standby.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "compat.h"
#include "tree/walk.h"

/* Each retry needs a change of structure between two of our reads; more than this is damage. */
#define MAX_RETRIES 1000

#define INITIAL_STACK 16

/* Prepares a walk, in the current memory context.  It can be started any number of times. */
void
tide_walk_init(TideWalk *walk, TideIndex *index)
{
	memset(walk, 0, offsetof(TideWalk, visit));
	walk->index = index;
	walk->capacity = INITIAL_STACK;
	walk->stack = palloc(walk->capacity * sizeof(TideVisit));
}

/* Frees a walk's stack.  The caller has released the last leaf. */
void
tide_walk_free(TideWalk *walk)
{
	pfree(walk->stack);
}

static inline TideVisit *
push(TideWalk *walk, const TideVisit *visit)
{
	if (unlikely(walk->depth == walk->capacity))
	{
		walk->stack = repalloc(walk->stack, sizeof(TideVisit) * 4 * walk->capacity);
		walk->capacity *= 4;
	}
	walk->stack[walk->depth] = *visit;
	walk->stack[walk->depth].prefetched = false;
	return &walk->stack[walk->depth++];
}

/* The fences of a visit in the tree that it is now in. */
static inline TideFences *
duty(TideVisit *visit)
{
	return visit->tree.id == TIDE_TOP_TREE ? &visit->top : &visit->rows;
}

static void
aim_at_root(TideVisit *visit, TideTree tree)
{
	visit->tree = tree;
	visit->block = tree.root;
	visit->level = TIDE_ANY_LEVEL;
	visit->duration = TIDE_SPAN_ALL;
}

/*
 * Starts a walk from the top tree's root, dropping any visits that were left.  A
 * NULL query reaches every leaf; any other must last as long as the walk.  No
 * page is read yet.
 */
void
tide_walk_start(TideWalk *walk, TideQuery *query)
{
	TideVisit visit = {.top = TIDE_NO_FENCES, .rows = TIDE_NO_FENCES};

	aim_at_root(&visit, TIDE_TOP);
	walk->query = query;
	walk->depth = 0;
	if (query == NULL || query->ntests > 0)
		push(walk, &visit);
}

/* Confines a walk that has just been started to the positions between fences, in every tree. */
void
tide_walk_confine(TideWalk *walk, const TideFences *fences)
{
	if (walk->depth > 0)
		walk->stack[0].rows = *fences;
}

/* Starts a walk over every leaf of one bottom tree.  That tree's lock is not needed. */
void
tide_walk_start_tree(TideWalk *walk, const TideRoute *route)
{
	tide_walk_start(walk, NULL);
	walk->stack[0].top = route->fences;
	aim_at_root(&walk->stack[0], route->tree);
}

/*
 * Starts a walk over just the entries of a visit that some walk of this index has
 * made.  They are found wherever splits and merges have moved them since.
 */
void
tide_walk_repeat(TideWalk *walk, TideQuery *query, const TideVisit *visit)
{
	walk->query = query;
	walk->depth = 0;
	push(walk, visit)->retries = 0;
}

/* The visit's page is not its own any more: start again further up. */
static pg_noinline void
retry(TideWalk *walk, TideVisit *visit)
{
	if (++visit->retries > MAX_RETRIES)
		tide_corrupted(walk->index->rel, visit->block,
					   "The page is not the node that its parent names.");

	/* The orphans of a compaction lose their pages in any order, so a root proves little. */
	if (visit->tree.id == TIDE_TOP_TREE ||
		(visit->block != visit->tree.root && visit->retries == 1))
		aim_at_root(visit, visit->tree);
	else
	{
		/*
		 * The whole tree may be gone.  If it was compacted, its top keys lead to
		 * its rows.  A fitted tree goes only when empty, and its top keys mean
		 * nothing, so it is enough to see that the top tree has let it go.
		 */
		if (walk->index->policy == TIDE_FITTED)
		{
			visit->only_tree = visit->tree.id;
			visit->top = TIDE_NO_FENCES;
		}
		aim_at_root(visit, TIDE_TOP);
	}
	push(walk, visit);
}

/*
 * What a slot of the current visit's branch says of its entries, by its summary
 * and fences together.  Entries are ordered by keys and then end, so the fences
 * bound a column only where those before it have one value.
 */
void
tide_walk_bounds(const TideWalk *walk, const TideSummary *summary, const TideFences *fences,
				 TideRect *bounds)
{
	bool in_top = walk->visit.tree.id == TIDE_TOP_TREE;
	int nkeys = walk->index->nkeys;
	bool fixed = !in_top; /* the keys so far have one value */

	bounds->start = summary->start;
	bounds->end = summary->end;
	bounds->duration = summary->duration;
	for (int k = 0; k < TIDE_MAX_KEYS; k++)
	{
		if (k >= nkeys)
			bounds->key[k] = tide_span_point(0);
		else if (fixed)
			bounds->key[k] = (TideSpan){fences->low.key[k], fences->high.key[k]};
		else
			bounds->key[k] = TIDE_SPAN_ALL;
		fixed = fixed && bounds->key[k].min == bounds->key[k].max;
	}

	if (in_top)
		tide_policy_narrow(walk->index->policy, fences, bounds);
	else if (fixed)
		bounds->end = tide_span_intersect(bounds->end, (TideSpan){fences->low.at, fences->high.at});
}

/* Finds the slots of the visit's locked branch that the query can reach at all, if any. */
bool
tide_walk_slots(TideWalk *walk, const char *page, int *first, int *last)
{
	const TideVisit *visit = &walk->visit;
	TideRect bounds = TIDE_RECT_OF(TIDE_SPAN_ALL);
	TideRect reach;

	*first = 0;
	*last = tide_branch_count(page) - 1;
	if (visit->tree.id == TIDE_TOP_TREE || walk->query == NULL)
		return true;

	bounds.duration = visit->duration;
	for (int k = walk->index->nkeys; k < TIDE_MAX_KEYS; k++)
		bounds.key[k] = tide_span_point(0);
	if (!tide_query_reach(walk->query, &bounds, visit->flags, &reach))
		return false;

	*first = tide_branch_search(
		page, &(TidePosition){{reach.key[0].min, reach.key[1].min}, reach.end.min, 0});
	*last = tide_branch_search(
		page, &(TidePosition){{reach.key[0].max, reach.key[1].max}, reach.end.max, TIDE_MAX});

	/* A visit that has only a part of the page need not look at the rest. */
	if (!tide_fences_cover(&visit->rows, &tide_opaque(page)->fences))
	{
		*first = Max(*first, tide_branch_search(page, &visit->rows.low));
		*last = Min(*last, tide_branch_search(page, &visit->rows.high));
	}
	return true;
}

/* Is a visit to the slot's child needed?  "whole" says that all of it is the visit's. */
static inline bool
wants_slot(TideWalk *walk, const TideVisit *visit, const char *page, int at,
		   const TideFences *fences, bool whole)
{
	const TideSlot *slot = &tide_slots(page)[at];
	int level = tide_opaque(page)->level;
	bool in_top = visit->tree.id == TIDE_TOP_TREE;
	TideRect bounds;
	TideVerdict verdict;

	if (walk->query == NULL)
		return true;

	tide_walk_bounds(walk, &slot->summary, fences, &bounds);
	verdict = tide_query_judge(walk->query, &bounds, slot->summary.flags);
	if (verdict == TIDE_OUTSIDE)
		return false;

	return walk->shortcut == NULL ||
		   !walk->shortcut(walk->shortcut_arg,
						   &(TideReached){&slot->summary, tide_slot_sums(page, at), &bounds,
										  in_top && level == 1, !in_top && level == 1,
										  verdict == TIDE_INSIDE && slot->summary.sealed && whole});
}

/* Does a slot lead to anything that the visit wants? */
static inline bool
has_child(const TideVisit *visit, const TideSlot *slot, bool to_roots)
{
	return !to_roots || (tide_slot_is_planted(slot) &&
						 (visit->only_tree == 0 || slot->tree == visit->only_tree));
}

/*
 * Makes the visit to the child of a slot of the current, locked branch, for its part
 * between some fences.  Returns false if none of that is the current visit's.
 */
bool
tide_walk_child(TideWalk *walk, const char *page, int at, const TideFences *fences,
				TideVisit *child)
{
	TideVisit *visit = &walk->visit;
	const TideSlot *slot = &tide_slots(page)[at];
	const TideFences *mine = duty(visit);
	bool to_roots = visit->tree.id == TIDE_TOP_TREE && tide_opaque(page)->level == 1;
	bool starts_later = tide_position_compare(&fences->low, &mine->low) > 0;
	TideFences part = {starts_later ? fences->low : mine->low,
					   tide_position_compare(&fences->high, &mine->high) < 0 ? fences->high :
																			   mine->high};

	if (!has_child(visit, slot, to_roots) || tide_position_compare(&part.low, &part.high) >= 0)
		return false;

	*child = *visit;
	*duty(child) = part;
	child->block = slot->child;
	child->level = (int16) (tide_opaque(page)->level - 1);
	if (visit->only_tree == 0 && starts_later)
		child->retries = 0;
	if (to_roots)
	{
		if (slot->tree == TIDE_TOP_TREE)
			tide_corrupted(walk->index->rel, visit->block, "A slot names no bottom tree.");
		aim_at_root(child, (TideTree){slot->tree, slot->child});
		child->shared_tree = !tide_fences_cover(mine, fences);
	}
	child->duration = slot->summary.duration;
	child->flags = slot->summary.flags;
	return true;
}

/* Divides a visit among the children of its locked branch, last child first. */
static void
expand(TideWalk *walk, TideVisit *visit, const char *page)
{
	const TideFences *mine = duty(visit);
	bool in_top = visit->tree.id == TIDE_TOP_TREE;
	int level = tide_opaque(page)->level;
	bool partial = in_top ? !tide_fences_cover(&visit->rows, &TIDE_NO_FENCES) : visit->shared_tree;
	bool all_mine = tide_fences_cover(mine, &tide_opaque(page)->fences);
	TidePosition limit = TIDE_LAST; /* keeps the parts disjoint even on a damaged page */
	int first;
	int last;

	if (!tide_walk_slots(walk, page, &first, &last))
		return;

	for (int i = last; i >= first; i--)
	{
		const TideSlot *slot = &tide_slots(page)[i];
		TideFences fences;
		TideVisit child;

		if (!has_child(visit, slot, in_top && level == 1))
			continue;

		fences = tide_branch_fences(page, i);
		if (!wants_slot(walk, visit, page, i, &fences,
						!partial && (all_mine || tide_fences_cover(mine, &fences))))
			continue;

		if (tide_position_compare(&fences.high, &limit) > 0)
			fences.high = limit;
		if (tide_walk_child(walk, page, i, &fences, &child))
		{
			limit = fences.low;
			push(walk, &child);
		}
	}
}

/* Asks for the pages after the next one: no more of them than this pass has had to read. */
static pg_noinline void
prefetch(TideWalk *walk)
{
	int wanted = (int) Min(walk->index->reads, (uint64) walk->index->io_concurrency);

	walk->reads = walk->index->reads;
	for (int i = walk->depth - 2; i >= Max(walk->depth - 1 - wanted, 0); i--)
	{
		if (!walk->stack[i].prefetched)
			tide_prefetch_page(walk->index, walk->stack[i].block);
		walk->stack[i].prefetched = true;
	}
}

/*
 * Makes the last visit of the stack the current one, and leaves its page pinned
 * and share-locked in walk->buffer, for the caller to release.  What that page
 * does not own goes back on the stack; if that is all of the visit, this returns
 * false with nothing held.
 */
bool
tide_walk_arrive(TideWalk *walk)
{
	TideVisit *visit = &walk->visit;
	const TideFences *owned;
	TideFences *mine;
	const char *page;

	CHECK_FOR_INTERRUPTS();
	*visit = walk->stack[--walk->depth];
	mine = duty(visit);
	walk->buffer = tide_read(walk->index, visit->block, BUFFER_LOCK_SHARE);
	tide_test_old_snapshot(walk->snapshot, walk->index->rel, BufferGetPage(walk->buffer));
	walk->pages++;
	page = BufferGetPage(walk->buffer);
	owned = &tide_opaque(page)->fences;

	if (unlikely(!tide_page_owns(page, visit->tree.id, visit->level, &mine->low)))
	{
		UnlockReleaseBuffer(walk->buffer);
		retry(walk, visit);
		return false;
	}

	if (unlikely(tide_position_compare(&owned->high, &mine->high) < 0))
	{
		TideVisit *rest = push(walk, visit);

		aim_at_root(rest, visit->tree);
		duty(rest)->low = owned->high;
		mine->high = owned->high;
	}

	walk->clipped =
		tide_page_is_leaf(page) && (visit->shared_tree || !tide_fences_cover(mine, owned));
	walk->next_block = 0;
	return true;
}

/*
 * Moves to the next leaf that the query reaches, and leaves it pinned and
 * share-locked in walk->buffer; or returns false, with nothing held, at the end.
 * The caller holds no buffer lock.  It must release each leaf by calling
 * tide_walk_entries(), or tide_walk_batch() until that returns false.
 *
 * walk->shortcut, if set, is called from here with a branch share-locked.
 */
bool
tide_walk_leaf(TideWalk *walk)
{
	while (walk->depth > 0)
	{
		if (unlikely(walk->reads != walk->index->reads))
			prefetch(walk);
		if (!tide_walk_arrive(walk))
			continue;
		if (tide_page_is_leaf(BufferGetPage(walk->buffer)))
			return true;
		expand(walk, &walk->visit, BufferGetPage(walk->buffer));
		UnlockReleaseBuffer(walk->buffer);
	}
	return false;
}

static bool
belongs_to_visit(const TideWalk *walk, const TideEntry *entry)
{
	TidePosition position = tide_entry_position(entry);
	TidePosition top = tide_policy_position(walk->index->policy, entry);

	return tide_fences_have(&walk->visit.rows, &position) &&
		   (!walk->visit.shared_tree || tide_fences_have(&walk->visit.top, &top));
}

static pg_noinline bool
clip_batch(TideWalk *walk)
{
	TideBatch *batch = &walk->batch;
	const TideRect *bounds = &batch->bounds;
	const TideFences *mine = &walk->visit.rows;
	TidePosition least = {{bounds->key[0].min, bounds->key[1].min}, bounds->end.min, 0};
	TidePosition greatest = {{bounds->key[0].max, bounds->key[1].max}, bounds->end.max, TIDE_MAX};

	if (tide_position_compare(&greatest, &mine->low) < 0 ||
		tide_position_compare(&least, &mine->high) >= 0)
		return false;
	if (!walk->visit.shared_tree && tide_fences_have(mine, &least) &&
		tide_fences_have(mine, &greatest))
		return true;
	for (TideMask rest = batch->matches; !tide_mask_is_empty(rest);)
	{
		int index = tide_mask_pop(&rest);
		TideEntry entry = tide_batch_entry(batch, index);

		if (!belongs_to_visit(walk, &entry))
			tide_mask_clear(&batch->matches, index);
	}
	return !tide_mask_is_empty(batch->matches);
}

static inline bool
touches_share(const TideWalk *walk, const TideBlock *block)
{
	uint32 first = block->heap_min / TIDE_STRIPE_BLOCKS;

	return walk->nshares <= 1 ||
		   (walk->share + walk->nshares - first % walk->nshares) % walk->nshares <=
			   block->heap_max / TIDE_STRIPE_BLOCKS - first;
}

/* Drops the matches that are in other shares' stripes. */
static pg_noinline bool
keep_share(TideWalk *walk)
{
	TideBatch *batch = &walk->batch;
	TideMask rest = batch->matches;
	TideTid tids[TIDE_BLOCK_ENTRIES];
	int count;

	if (batch->block &&
		batch->heap_min / TIDE_STRIPE_BLOCKS == batch->heap_max / TIDE_STRIPE_BLOCKS)
		return true;

	count = tide_batch_tids(batch, tids);
	for (int i = 0; i < count; i++)
	{
		int index = tide_mask_pop(&rest);

		if (TIDE_TID_BLOCK(tids[i]) / TIDE_STRIPE_BLOCKS % walk->nshares != walk->share)
			tide_mask_clear(&batch->matches, index);
	}
	return !tide_mask_is_empty(batch->matches);
}

/* Filters block number "next" of the current leaf, or after the last one its tail. */
static inline bool
filter_next(TideWalk *walk, const char *page, int next)
{
	int nkeys = walk->index->nkeys;
	bool found;

	if (next < tide_opaque(page)->nblocks)
	{
		const TideBlock *block = tide_leaf_block(page, next);

		if (!touches_share(walk, block) ||
			!tide_batch_judge_block(&walk->batch, walk->query, block, nkeys))
			return false;
		if (!tide_leaf_check_block(page, block))
			tide_require_sane_leaf(walk->index, walk->buffer);
		found = tide_batch_filter_block(&walk->batch, walk->query, page + block->payload);
	}
	else if (tide_leaf_tail_count(page) > 0)
	{
		found = tide_batch_filter_tail(&walk->batch, walk->query, tide_leaf_tail(page),
									   tide_leaf_tail_count(page), nkeys);
		if (found && !tide_leaf_check_tail(page))
			tide_require_sane_leaf(walk->index, walk->buffer);
	}
	else
		return false;

	if (walk->batch.verdict == TIDE_ACROSS)
		walk->examined += walk->batch.count;
	if (!found || walk->index->ncarried == 0)
		return found;

	tide_leaf_attach_carried(page, &walk->batch);
	if (walk->sieve)
		walk->sieve(walk->sieve_arg, &walk->batch);
	return !tide_mask_is_empty(walk->batch.matches);
}

/*
 * Moves walk->batch to a block of the locked leaf, or after the last to its tail,
 * and returns whether any entry there qualifies.  The leaf stays locked.
 */
bool
tide_walk_block(TideWalk *walk, int number)
{
	return filter_next(walk, BufferGetPage(walk->buffer), number) &&
		   (!walk->clipped || clip_batch(walk)) && (walk->nshares <= 1 || keep_share(walk));
}

/*
 * Moves walk->batch to the locked leaf's next entries that qualify.  The batch
 * points into the page, so take what is needed from it before the next call.
 * When there are no more, unlocks and unpins the leaf and returns false.
 */
bool
tide_walk_batch(TideWalk *walk)
{
	const char *page = BufferGetPage(walk->buffer);

	while (walk->next_block <= tide_opaque(page)->nblocks)
		if (tide_walk_block(walk, walk->next_block++))
			return true;

	UnlockReleaseBuffer(walk->buffer);
	return false;
}

/*
 * Copies out the visit's entries of the locked leaf in order, ignoring the query,
 * and returns their number: at most TIDE_LEAF_ENTRIES.  Unlocks and unpins the
 * leaf.  The hold is as for tide_leaf_read().
 */
int
tide_walk_entries(TideWalk *walk, TideEntry *entries, char *hold)
{
	int count;
	int kept = 0;

	tide_require_sane_leaf(walk->index, walk->buffer);
	count = tide_leaf_read(BufferGetPage(walk->buffer), entries, hold);
	UnlockReleaseBuffer(walk->buffer);
	if (!walk->clipped)
		return count;

	for (int i = 0; i < count; i++)
		if (belongs_to_visit(walk, &entries[i]))
			entries[kept++] = entries[i];
	return kept;
}

static pg_noinline void
report_dictionary(const TideWalk *walk)
{
	tide_corrupted(walk->index->rel, walk->visit.block, "A dictionary lies outside its block.");
}

/* Decodes a carried column of walk->batch. */
void
tide_walk_cells(TideWalk *walk, int column, TideCells *cells)
{
	if (!tide_batch_cells(&walk->batch, column, cells))
		report_dictionary(walk);
}

/* Does what tide_batch_cargo() does, for the matches of walk->batch. */
char *
tide_walk_cargo(TideWalk *walk, uint32 wanted, char *hold, const char **cargo)
{
	hold = tide_batch_cargo(&walk->batch, walk->index->ncarried, wanted, walk->batch.matches, hold,
							cargo);
	if (hold == NULL)
		report_dictionary(walk);
	return hold;
}
