/*
 * insert.c
 *	  Adding an entry.
 *
 * Nearly always the leaf that owns the entry has promised to take it and has
 * room, and then that leaf is the only thing locked.  Otherwise we take the
 * tree's lock, widen the promise or split, and try again.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "tree/insert.h"
#include "tree/split.h"

/*
 * A leaf is full once packing leaves fewer bytes free than this, as the
 * next packing would cost more than the space is worth.  It costs far more if
 * it rewrites most of the page, as it does when rows arrive out of order.
 */
#define MIN_ROOM_APPENDING 160
#define MIN_ROOM_REWRITING 768
#define APPENDING_BLOCKS 2

/* The cargo of so many entries must fit as well, unless it is large. */
#define ENTRIES_PER_PACK 8

/* An end that this many rows in a row fall short of is an outlier, and makes no more rows late. */
#define OUTLIER_STREAK 1000

typedef struct Insertion
{
	TideIndex *index;
	const TideEntry *entry;
	TidePosition position; /* in the bottom tree */
	TidePosition top;	   /* in the top tree */
	bool can_be_late;
	bool known_late;
	TideHint hint;
} Insertion;

typedef enum Outcome
{
	INSERTED,
	WRONG_LEAF,
	NOT_PROMISED,
	LEAF_FULL
} Outcome;

static bool
promised(const TidePromise *promise, const Insertion *ins)
{
	return (ins->entry->flags & ~promise->flags) == 0 &&
		   tide_span_has(promise->duration, ins->entry->duration) &&
		   tide_span_has(promise->top_key, ins->top.at);
}

/* Packs the tail of a locked leaf, unless that gains too little room. */
static pg_noinline bool
pack_tail(TideIndex *index, Buffer buffer, const TideEntry *entry)
{
	int size = tide_cargo_size(entry->cargo);
	TideEdit edit;
	char *page;
	int rewritten;

	tide_require_sane_leaf(index, buffer);
	tide_edit_begin(&edit, index);
	page = tide_edit_buffer(&edit, buffer);
	rewritten = tide_leaf_pack(page);
	if (rewritten < 0 ||
		tide_page_free_space(page) - index->reserve <
			(rewritten > APPENDING_BLOCKS ? MIN_ROOM_REWRITING : MIN_ROOM_APPENDING) +
				Max(Min(size * ENTRIES_PER_PACK, MIN_ROOM_REWRITING), size))
		return false;

	tide_edit_write(&edit);
	return true;
}

/* Tries to add the entry to a page, which need not be what we take it for. */
static Outcome
try_leaf(Insertion *ins, BlockNumber block)
{
	TideIndex *index = ins->index;
	Buffer buffer = tide_read(index, block, BUFFER_LOCK_EXCLUSIVE);
	const char *page = BufferGetPage(buffer);
	Outcome outcome = INSERTED;

	if (!tide_page_owns(page, ins->hint.tree.id, 0, &ins->position))
		outcome = WRONG_LEAF;
	else if (!promised(&tide_opaque(page)->promise, ins))
		outcome = NOT_PROMISED;
	else if ((index->node_capacity > 0 && tide_leaf_count(page) >= index->node_capacity) ||
			 (!tide_leaf_tail_has_room(page, ins->entry) && !pack_tail(index, buffer, ins->entry)))
		outcome = LEAF_FULL;
	else
	{
		TideEntry marked = *ins->entry;

		if (ins->can_be_late && (ins->known_late || tide_leaf_ends_later(page, ins->entry)))
			marked.flags |= TIDE_LATE_MARK;
		tide_append(index, buffer, &marked);
		ins->hint.leaf = block;
		ins->hint.fences = tide_opaque(page)->fences;
	}

	UnlockReleaseBuffer(buffer);
	return outcome;
}

/* Tries the hinted tree without taking its lock. */
static bool
insert_unlocked(Insertion *ins)
{
	TidePath path;

	if (ins->hint.tree.root == InvalidBlockNumber)
		return false;

	if (tide_fences_have(&ins->hint.fences, &ins->position))
	{
		Outcome outcome = try_leaf(ins, ins->hint.leaf);

		if (outcome != WRONG_LEAF)
			return outcome == INSERTED;
	}
	return tide_path_try(ins->index, ins->hint.tree, &ins->position, 1, &path) &&
		   try_leaf(ins, path.slot.child) == INSERTED;
}

static void
hint_route(Insertion *ins, const TideRoute *route)
{
	ins->hint = (TideHint){
		.form = ins->top.key[0], .top_keys = tide_top_keys(&route->fences), .tree = route->tree};
}

/* Makes the leaf at the end of the path promise to take the entry; its ancestors go first. */
static void
widen_promise(Insertion *ins, TideRoute *route, TidePath *path)
{
	TideIndex *index = ins->index;
	const TideSummary *cover = path->depth > 0 ? &path->slot.summary : &route->summary;
	TidePromise promise = {
		.duration = tide_span_hull(cover->duration,
								   tide_round_durations(tide_span_point(ins->entry->duration))),
		.top_key = index->policy == TIDE_FITTED ? TIDE_SPAN_ALL : tide_top_keys(&route->fences),
		.flags = cover->flags | ins->entry->flags};
	TideEdit edit;
	char *leaf;

	tide_top_unseal(index, route, promise.duration, promise.flags);
	tide_path_unseal(index, path, promise.duration, promise.flags);

	tide_edit_begin(&edit, index);
	leaf = tide_edit_node(&edit, route->tree.id, path->slot.child, 0);
	tide_opaque(leaf)->promise = promise;
	tide_edit_commit(&edit);
}

/* Takes the tree's lock, and either inserts the entry or makes room for it. */
static bool
insert_locked(Insertion *ins)
{
	TideIndex *index = ins->index;
	TideRoute route;
	TidePath path;
	Outcome outcome;

	tide_top_acquire(index, &ins->top, &route);
	hint_route(ins, &route);
	tide_path_find(index, route.tree, &ins->position, 1, &path);

	outcome = try_leaf(ins, path.slot.child);
	if (outcome == NOT_PROMISED)
	{
		widen_promise(ins, &route, &path);
		outcome = try_leaf(ins, path.slot.child);
	}

	if (outcome == LEAF_FULL)
		tide_split(index, &route, &path, ins->entry);
	else if (outcome != INSERTED)
		tide_corrupted(index->rel, path.slot.child, "The leaf's fences are not its parent's.");

	tide_unlock_tree(index, route.tree);
	return outcome == INSERTED;
}

static TideHint *
find_hint(TideCache *cache, const TidePosition *top)
{
	for (TideHint *hint = cache->hints; hint < cache->hints + cache->nhints; hint++)
		if (hint->form == top->key[0] && tide_span_has(hint->top_keys, top->at))
			return hint;
	return NULL;
}

/* Keeps a hint with a fresh route, in place of those that it contradicts. */
static void
replace_hints(TideCache *cache, const TideHint *fresh)
{
	for (int i = cache->nhints - 1; i >= 0; i--)
	{
		TideHint *hint = &cache->hints[i];

		if (hint->tree.id == fresh->tree.id ||
			(hint->form == fresh->form &&
			 !tide_span_is_empty(tide_span_intersect(hint->top_keys, fresh->top_keys))))
			*hint = cache->hints[--cache->nhints];
	}

	if (cache->nhints < TIDE_HINTS)
		cache->hints[cache->nhints++] = *fresh;
	else
	{
		cache->hints[cache->next_victim] = *fresh;
		cache->next_victim = (cache->next_victim + 1) % TIDE_HINTS;
	}
}

/* Has this backend inserted a row that ends later?  A leaf knows only of its own tree. */
static bool
follows_later_row(TideCache *cache, const TideEntry *entry)
{
	bool late = entry->end < cache->latest_end;

	if (!late || ++cache->late_streak == OUTLIER_STREAK)
	{
		cache->latest_end = entry->end;
		cache->late_streak = 0;
	}
	return late;
}

/*
 * Adds an entry to the bottom tree that takes its top key, planting or splitting
 * as needed.  The caller holds no buffer lock and no tree's lock, and none is
 * left.
 *
 * The first try is the leaf that took this backend's last such entry.  That hint
 * may be stale in any way: the leaf itself says, under its lock, whether it owns
 * the entry's position and has promised to take it.
 */
void
tide_insert_entry(TideIndex *index, const TideEntry *entry)
{
	TideCache *cache = tide_cache(index->rel);
	Insertion ins;
	TideHint *known;

	ins.index = index;
	ins.entry = entry;
	ins.position = tide_entry_position(entry);
	ins.top = tide_policy_position(index->policy, entry);
	ins.can_be_late = ins.top.key[0] == TIDE_FORM_CLOSED && !index->building;
	ins.known_late = ins.can_be_late && index->nkeys == 0 && follows_later_row(cache, entry);

	known = find_hint(cache, &ins.top);
	if (known)
		ins.hint = *known;
	else
	{
		TideRoute route;

		tide_top_route(index, &ins.top, &route);
		hint_route(&ins, &route);
	}

	if (!insert_unlocked(&ins))
	{
		known = NULL;
		while (!insert_locked(&ins))
			CHECK_FOR_INTERRUPTS();
	}

	if (known)
		*known = ins.hint;
	else
		replace_hints(tide_cache(index->rel), &ins.hint);
}
