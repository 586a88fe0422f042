/*
 * split.c
 *	  Making room in a full leaf: horizontal and vertical splits.
 *
 * The caller holds the bottom tree's lock, and has made the leaf promise to
 * take the new entry, so the whole path is unsealed.  The entry itself is not
 * added here.
 */
#include "postgres.h"

#include "tree/split.h"

/* The share of its entries that a full leaf hands on, for a straggler and for any other row */
#define STRAGGLER_SHIFT 16
#define RANDOM_SHIFT 8

/* A full leaf and the entry that wants in */
typedef struct Overflow
{
	TideIndex *index;
	TideEdit edit;
	char *leaf; /* the edit's copy */
	TidePromise promise;
	TideEntry *entries;
	char *hold; /* for their cargo */
	int count;
	const TideEntry *entry;
	TidePosition position;
	int rank; /* of the new entry among the others */
} Overflow;

/* Locks the leaf, so that no entry can be added until the edit ends. */
static void
open_leaf(Overflow *over, TidePath *path)
{
	tide_edit_begin(&over->edit, over->index);
	over->leaf = tide_edit_node(&over->edit, path->tree.id, path->slot.child, 0);
	over->promise = tide_opaque(over->leaf)->promise;
	over->count = tide_leaf_read(over->leaf, over->entries, over->hold);
	over->rank = tide_entries_rank(over->entries, over->count, &over->position);

	if (over->count == 0)
		tide_corrupted(over->index->rel, path->slot.child, "The leaf is both full and empty.");
	for (int i = 0; i < over->count; i++)
	{
		TidePosition position = tide_entry_position(&over->entries[i]);

		if (i > 0 && tide_entry_compare(&over->entries[i - 1], &over->entries[i]) >= 0)
			tide_corrupted(over->index->rel, path->slot.child, "The leaf is out of order.");
		if ((i == 0 || i == over->count - 1) &&
			!tide_fences_have(&tide_opaque(over->leaf)->fences, &position))
			tide_corrupted(over->index->rel, path->slot.child, "An entry is outside the fences.");
	}
}

/* Does the new entry continue a run of rows that arrive in rising or falling order? */
static bool
continues_run(const Overflow *over)
{
	int ntail = tide_leaf_tail_count(over->leaf);
	TideEntry previous;

	if (over->rank == 0 || over->rank == over->count)
		return true;
	if (tide_position_is_last(&tide_opaque(over->leaf)->fences.high) && over->index->nkeys == 0 &&
		over->rank >= over->count / 2)
		return true;
	if (ntail == 0)
		return false;

	previous = tide_tail_entry(tide_leaf_tail(over->leaf), over->index->nkeys, ntail - 1);
	return tide_entry_compare(&previous, &over->entries[over->rank - 1]) == 0 ||
		   tide_entry_compare(&previous, &over->entries[over->rank]) == 0;
}

/*
 * The position at which the right page starts.  A run is cut at the new entry,
 * which goes with the smaller part; the larger stays behind on a full page.
 */
static TidePosition
choose_cut(const Overflow *over)
{
	if (!continues_run(over))
		return tide_entry_position(&over->entries[over->count / 2]);
	if (2 * over->rank >= over->count)
		return over->position;
	return tide_entry_position(&over->entries[over->rank]);
}

static bool
within_fences(const TideEntry *entry, const void *fences)
{
	TidePosition position = tide_entry_position(entry);

	return tide_fences_have(fences, &position);
}

/* Narrows a leaf's fences, and drops what is then outside them. */
static void
cut_leaf(const Overflow *over, char *page, TideFences fences)
{
	tide_opaque(page)->fences = fences;
	if (!tide_leaf_filter(page, within_fences, &fences))
		tide_corrupted(over->index->rel, BufferGetBlockNumber(over->edit.buffers[0]),
					   "Part of the leaf is larger than the whole.");
	(void) tide_leaf_pack(page);
}

/*
 * Sets the promise and the slot of a leaf whose contents have changed.  The one
 * that the new entry will go to promises durations like those that filled the
 * old leaf, as far as its ancestors already do; the other is sealed.
 */
static void
settle(const Overflow *over, char *page, TideSlot *slot)
{
	TidePromise *promise = &tide_opaque(page)->promise;
	TideSpan seen = tide_span_point(over->entry->duration);

	slot->low = tide_opaque(page)->fences.low;
	tide_leaf_summarize(page, &slot->summary);
	*promise = (TidePromise){0};
	if (!tide_fences_have(&tide_opaque(page)->fences, &over->position))
		return;

	for (int i = 0; i < over->count; i++)
		seen = tide_span_hull(seen, tide_span_point(over->entries[i].duration));
	tide_summary_unseal(&slot->summary,
						tide_span_intersect(tide_round_durations(seen), over->promise.duration),
						over->promise.flags);
	*promise = (TidePromise){.duration = slot->summary.duration,
							 .top_key = over->promise.top_key,
							 .flags = slot->summary.flags};
}

/*
 * Moves the leaf's last entries to its right sibling, if that has room.  This
 * keeps the page behind a split full when stragglers arrive for it, and under
 * random arrival fills pages further than halving alone.
 */
static bool
try_shift(Overflow *over, TidePath *path)
{
	const TideStep *step = tide_path_last(path);
	bool straggler = 4 * over->rank >= 3 * over->count;
	int first = straggler ? Min(over->rank, over->count - Max(over->count / STRAGGLER_SHIFT, 1)) :
							over->count - Max(over->count / RANDOM_SHIFT, 1);
	int nmoved = over->count - first;
	int capacity = over->index->node_capacity;
	PGAlignedBlock copy;
	TidePosition cut;
	TideSlot *slots;
	char *right;
	int total;

	if (!straggler && continues_run(over))
		return false;

	tide_copy_node(over->index, path->tree.id, step->block, 1, copy.data);
	right =
		tide_edit_node(&over->edit, path->tree.id, tide_slots(copy.data)[step->slot + 1].child, 0);
	total = nmoved + tide_leaf_count(right);
	if (first == 0 || tide_page_free_space(right) < (int) TIDE_PAGE_ROOM / 3 ||
		(capacity > 0 && total >= capacity))
		return false;

	tide_leaf_read(right, over->entries + over->count, over->hold + TIDE_LEAF_CARGO);
	if (!tide_leaf_replace(right, over->entries + first, total) ||
		tide_page_free_space(right) < (int) TIDE_PAGE_ROOM / 8)
		return false;

	cut = first == over->rank ? over->position : tide_entry_position(&over->entries[first]);
	tide_opaque(right)->fences.low = cut;
	cut_leaf(over, over->leaf, (TideFences){tide_opaque(over->leaf)->fences.low, cut});

	slots = tide_slots(tide_path_edit(&over->edit, path)) + step->slot;
	settle(over, over->leaf, &slots[0]);
	settle(over, right, &slots[1]);
	tide_edit_commit(&over->edit);
	return true;
}

/* Splits a leaf whose parent has room, in one WAL record. */
static void
split_horizontally(Overflow *over, TidePath *path)
{
	TideFences fences = tide_opaque(over->leaf)->fences;
	TidePosition cut = choose_cut(over);
	TideSlot added = {.tree = path->tree.id};
	int at = tide_path_last(path)->slot;
	int nleft = tide_entries_rank(over->entries, over->count, &cut);
	char *right = memcpy(tide_edit_new(&over->edit, &added.child), over->leaf, BLCKSZ);
	char *parent;

	cut_leaf(over, over->leaf, (TideFences){fences.low, cut});
	cut_leaf(over, right, (TideFences){cut, fences.high});
	tide_opaque(right)->late_rows = 0;
	settle(over, right, &added);

	parent = tide_path_edit(&over->edit, path);
	settle(over, over->leaf, &tide_slots(parent)[at]);
	tide_branch_splice(parent, at + 1, 0, &added, 1);
	tide_edit_commit(&over->edit);

	/* As many rows must arrive for the next split as this one leaves behind. */
	if (over->index->policy == TIDE_FITTED &&
		tide_flags_form(over->entry->flags) == TIDE_FORM_CLOSED)
	{
		if (tide_position_compare(&over->position, &cut) >= 0)
			tide_top_refit(over->index, over->entries, nleft);
		else
			tide_top_refit(over->index, over->entries + nleft, over->count - nleft);
	}
}

/*
 * Algorithm 1, for a tree that is one full leaf: the top keys above the leaf's
 * greatest go to a new tree.  The leaf is sealed first, so that no backend can
 * add a row with such a key in the meantime.
 */
static void
split_vertically(Overflow *over, const TideRoute *route, TidePath *path)
{
	uint64 greatest = 0;

	open_leaf(over, path);
	for (int i = 0; i < over->count; i++)
		greatest = Max(greatest, tide_policy_position(over->index->policy, &over->entries[i]).at);
	(void) tide_leaf_pack(over->leaf);
	tide_opaque(over->leaf)->promise = (TidePromise){0};
	tide_edit_commit(&over->edit);

	if (greatest < tide_top_keys(&route->fences).max)
		tide_top_plant(over->index, tide_top_position(TIDE_FORM_CLOSED, greatest + 1), over->count);
}

static void
split_child(Overflow *over, TidePath *path)
{
	const TideStep *step = tide_path_last(path);

	if (step->slot + 1 < step->nslots)
	{
		open_leaf(over, path);
		if (try_shift(over, path))
			return;
		tide_edit_abandon(&over->edit);
	}

	tide_path_make_room(over->index, path->tree, &over->position, path);
	open_leaf(over, path);
	split_horizontally(over, path);
}

/*
 * Takes one step towards room for the entry in the leaf that the path ends at.
 * The caller holds the tree's lock and no buffer lock, and is left with the same;
 * the top tree's lock may be taken meanwhile.  It must then route the entry anew.
 *
 * In the paper's terms, a leaf with a parent is case 1.  A leaf that is a root is
 * case 2 if the entry is then routed to the new tree, and otherwise case 3, whose
 * horizontal split is the next step.
 */
void
tide_split(TideIndex *index, const TideRoute *route, TidePath *path, const TideEntry *entry)
{
	/* Room for two leaves; too large to allocate for each split */
	static TideEntry entries[2 * TIDE_LEAF_ENTRIES];
	static char hold[2 * TIDE_LEAF_CARGO];
	Overflow over;

	over.index = index;
	over.entries = entries;
	over.hold = hold;
	over.entry = entry;
	over.position = tide_entry_position(entry);

	if (path->depth > 0)
	{
		split_child(&over, path);
		return;
	}

	if (index->policy != TIDE_FITTED && tide_flags_form(entry->flags) == TIDE_FORM_CLOSED)
		split_vertically(&over, route, path);
	tide_deepen_root(index, route->tree, &route->summary);
}
