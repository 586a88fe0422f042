/*
 * bestfirst.c
 *	  Visiting the entries that a query matches in an ordering.
 *
 * This is the walk of walk.c with a priority queue for its stack, so it is safe
 * beside writers for the same reasons.  A visit waits in the queue at the best
 * rank that its bounds allow.  One that has reached its leaf takes a run of the
 * best entries along, and waits at the rank of the first; when the run is used up,
 * it goes back for those that come after.  So a row is returned only when nothing
 * unread could come before it, and no page is read before that is in doubt.
 *
 * Runs start short, in case few rows are wanted, and grow with the number that
 * have been.  They shrink again when many leaves overlap, to keep memory bounded.
 * Each run costs a pass over its leaf, so once short runs have cost about what a
 * sort of the whole index would, all that is left is sorted instead.
 */
#include "postgres.h"

#include "lib/pairingheap.h"
#include "miscadmin.h"

#include "tree/bestfirst.h"
#include "tree/spill.h"

/* How many children of a branch are queued at first; the rest wait as one visit. */
#define FIRST_CHILDREN 2

/* A run is starved if memory kept it shorter than this. */
#define STARVED_RUN 128

/* Sorting a leaf's entries costs about as much as so many passes over it. */
#define PASSES_PER_SORT 8

typedef struct Pending
{
	pairingheap_node node;
	TideRank rank;
	uint64 serial;
	TideVisit visit;

	bool has_taken; /* "last" and all before it are no longer this visit's duty */
	TideRanked last;

	TideRanked *run; /* NULL if the visit is to be made */
	char *hold;		 /* the run's cargo, or NULL */
	int next;
	int count;
	bool more; /* the visit is to be made again after the run */
} Pending;

struct TideOrderedWalk
{
	TideWalk *walk;
	TideOrdering ordering;
	uint16 flags;	/* those that the query lets an entry have */
	uint32 carried; /* a bit for each carried column that is wanted */
	TideTaken taken;
	void *arg;
	MemoryContext context;

	pairingheap queue;
	Pending *current; /* that of the last row, which is not in the queue */
	uint64 serial;
	int64 wanted;
	int64 returned;
	int nruns;
	Size memory;
	int64 starved;	  /* how many runs were */
	TideSpill *spill; /* if not NULL, all rows go through this */
};

/* The greater comes out first.  Among equals that is a row, or else the deepest visit. */
static int
compare_items(const pairingheap_node *left, const pairingheap_node *right, void *arg)
{
	const Pending *a = (const Pending *) left;
	const Pending *b = (const Pending *) right;
	int order = tide_rank_compare(&b->rank, &a->rank);

	if (order != 0)
		return order;
	if ((a->run != NULL) != (b->run != NULL))
		return a->run ? 1 : -1;
	return a->serial > b->serial ? 1 : -1;
}

/* Queues a visit that takes over a part of another's duty. */
static void
enqueue(TideOrderedWalk *ordered, const Pending *parent, const TideVisit *visit, TideRank rank)
{
	Pending *item = MemoryContextAlloc(ordered->context, sizeof(Pending));

	item->rank = tide_rank_compare(&rank, &parent->rank) > 0 ? rank : parent->rank;
	item->serial = ordered->serial++;
	item->visit = *visit;
	item->has_taken = parent->has_taken;
	item->last = parent->last;
	item->run = NULL;
	pairingheap_add(&ordered->queue, &item->node);
}

/* Queues what the walk has put on its own stack. */
static void
enqueue_stack(TideOrderedWalk *ordered, const Pending *parent)
{
	while (ordered->walk->depth > 0)
		enqueue(ordered, parent, &ordered->walk->stack[--ordered->walk->depth], parent->rank);
}

static uint16
allowed_flags(const TideQuery *query)
{
	int unbounded = 0;

	for (int i = 0; i < query->ntests; i++)
	{
		const TideBox *box = &query->tests[i].box;
		bool timeless = (box->flags & TIDE_FORM_FLAGS & ~TIDE_NONEMPTY_FLAGS) != 0;

		if (timeless || !tide_span_is_empty(box->start[TIDE_UNBOUNDED]))
			unbounded |= TIDE_LOWER_FLAG(TIDE_UNBOUNDED);
		if (timeless || !tide_span_is_empty(box->end[TIDE_UNBOUNDED]))
			unbounded |= TIDE_UPPER_FLAG(TIDE_UNBOUNDED);
	}
	return (TIDE_ALL_FLAGS & ~TIDE_LOWER_FLAG(TIDE_UNBOUNDED) & ~TIDE_UPPER_FLAG(TIDE_UNBOUNDED)) |
		   unbounded;
}

/*
 * Starts on a query, in the current memory context, which the caller resets when
 * it is done.  "wanted" is a guess at how many rows will be asked for, and
 * "memory" about what the runs may take.  Rows come with the "carried" columns whose bits are set.
 *  No page is read yet.  "taken" will be
 * called for each run while its leaf is still share-locked.
 */
TideOrderedWalk *
tide_ordered_start(TideWalk *walk, TideQuery *query, const TideOrdering *ordering, int64 wanted,
				   uint32 carried, Size memory, TideTaken taken, void *arg)
{
	TideOrderedWalk *ordered = palloc(sizeof(TideOrderedWalk));

	*ordered = (TideOrderedWalk){.walk = walk,
								 .ordering = *ordering,
								 .flags = allowed_flags(query),
								 .carried = carried,
								 .taken = taken,
								 .arg = arg,
								 .context = CurrentMemoryContext,
								 .queue = {.ph_compare = compare_items},
								 .wanted = Max(wanted, 1),
								 .memory = memory};
	tide_walk_start(walk, query);
	enqueue_stack(ordered, &(Pending){.rank = TIDE_FIRST_RANK});
	return ordered;
}

/* Finds the best rank of a match between two fences.  Returns false if there is no match. */
static bool
rank_within(TideOrderedWalk *ordered, const TideSummary *summary, const TideFences *fences,
			TideRank *rank)
{
	TideWalk *walk = ordered->walk;
	TideRect bounds;
	TideRect reach;

	tide_walk_bounds(walk, summary, fences, &bounds);
	if (!tide_query_reach(walk->query, &bounds, summary->flags, &reach))
		return false;

	/* For the one key that the query wants, a fence within that key bounds the ends. */
	if (walk->visit.tree.id != TIDE_TOP_TREE && reach.key[0].min == reach.key[0].max &&
		reach.key[1].min == reach.key[1].max)
	{
		if (fences->low.key[0] == reach.key[0].min && fences->low.key[1] == reach.key[1].min)
			reach.end.min = Max(reach.end.min, fences->low.at);
		if (fences->high.key[0] == reach.key[0].min && fences->high.key[1] == reach.key[1].min)
			reach.end.max = Min(reach.end.max, fences->high.at);
	}
	*rank = tide_best_rank(&ordered->ordering, &reach, summary->flags & ordered->flags);
	return !tide_span_is_empty(reach.end);
}

/* Queues what is left of a visit to a bottom tree's branch, from a slot on in our direction. */
static void
enqueue_rest(TideOrderedWalk *ordered, const Pending *item, const char *page, int slot)
{
	TideVisit rest = ordered->walk->visit;
	TideFences fences = tide_branch_fences(page, slot);
	TideSummary summary = {.start = TIDE_SPAN_ALL,
						   .end = TIDE_SPAN_ALL,
						   .duration = rest.duration,
						   .flags = rest.flags};
	TideRank rank;

	/* A child has just been queued for the part beyond, so this is less than the whole. */
	if (ordered->ordering.descending)
		rest.rows.high = fences.high;
	else
		rest.rows.low = fences.low;
	if (tide_position_compare(&rest.rows.low, &rest.rows.high) < 0 &&
		rank_within(ordered, &summary, &rest.rows, &rank))
		enqueue(ordered, item, &rest, rank);
}

/* Divides a visit among the children of its locked branch. */
static void
expand(TideOrderedWalk *ordered, const Pending *item, const char *page)
{
	TideWalk *walk = ordered->walk;
	int64 room = walk->visit.tree.id == TIDE_TOP_TREE ?
					 TIDE_MAX_SLOTS :
					 FIRST_CHILDREN + ordered->returned / TIDE_BLOCK_ENTRIES;
	int first;
	int last;

	if (!tide_walk_slots(walk, page, &first, &last))
		return;
	for (int i = first; i <= last; i++)
	{
		int slot = ordered->ordering.descending ? first + last - i : i;
		TideFences fences = tide_branch_fences(page, slot);
		TideVisit child;
		TideRank rank;

		if (tide_position_compare(&fences.low, &fences.high) >= 0)
			tide_corrupted(walk->index->rel, walk->visit.block, "The slots are out of order.");
		if (room == 0)
		{
			enqueue_rest(ordered, item, page, slot);
			return;
		}
		if (rank_within(ordered, &tide_slots(page)[slot].summary, &fences, &rank) &&
			tide_walk_child(walk, page, slot, &fences, &child))
		{
			enqueue(ordered, item, &child, rank);
			room--;
		}
	}
}

/* Takes a run from the visit's locked leaf.  Returns false if nothing is left there. */
static bool
take_run(TideOrderedWalk *ordered, Pending *item)
{
	size_t size = sizeof(TideRanked) +
				  (ordered->carried ? TIDE_CARGO_ROOM(ordered->walk->index->ncarried) : 0);
	int64 share = (int64) (ordered->memory / size / 4 / (ordered->nruns + 1));
	int64 wanted = ordered->returned < ordered->wanted ? ordered->wanted - ordered->returned :
														 4 * ordered->returned;
	TidePick pick = {.ordering = &ordered->ordering,
					 .flags = ordered->flags,
					 .after = item->has_taken ? &item->last : NULL,
					 .wanted = (int) Max(Min(Min(wanted, share), TIDE_LEAF_ENTRIES), 1)};
	int room;

	if (ordered->spill)
		pick.wanted = TIDE_LEAF_ENTRIES;
	room = tide_pick_room(ordered->walk, pick.wanted);
	pick.rows = MemoryContextAlloc(ordered->context, room * sizeof(TideRanked));
	tide_pick(ordered->walk, &pick);
	if (pick.count == 0)
	{
		pfree(pick.rows);
		return false;
	}

	if (room > 2 * pick.count + TIDE_BLOCK_ENTRIES)
		pick.rows = repalloc(pick.rows, pick.count * sizeof(TideRanked));
	item->hold = ordered->carried ?
					 tide_pick_cargo(ordered->walk, &pick, ordered->carried, ordered->context) :
					 NULL;
	item->visit = ordered->walk->visit;
	item->has_taken = true;
	item->last = pick.rows[pick.count - 1];
	item->run = pick.rows;
	item->next = 0;
	item->count = pick.count;
	item->more = pick.more;
	item->rank = pick.rows[0].rank;
	ordered->nruns++;
	ordered->starved += pick.more && share < Min(wanted, STARVED_RUN);
	ordered->taken(ordered->arg, pick.rows, pick.count);
	return true;
}

/* Reads one page for a visit.  Returns whether the item has a run now; if not, it is done. */
static bool
make_visit(TideOrderedWalk *ordered, Pending *item)
{
	TideWalk *walk = ordered->walk;
	bool has_run = false;
	bool arrived;

	walk->stack[walk->depth++] = item->visit;
	arrived = tide_walk_arrive(walk);
	enqueue_stack(ordered, item);
	if (!arrived)
		return false;

	if (tide_page_is_leaf(BufferGetPage(walk->buffer)))
		has_run = take_run(ordered, item);
	else
		expand(ordered, item, BufferGetPage(walk->buffer));
	UnlockReleaseBuffer(walk->buffer);
	return has_run;
}

/* Moves an item past the row that was returned.  Returns false if it is done. */
static bool
advance(TideOrderedWalk *ordered, Pending *item)
{
	if (++item->next < item->count)
	{
		item->rank = item->run[item->next].rank;
		return true;
	}
	pfree(item->run);
	if (item->hold)
		pfree(item->hold);
	item->run = NULL;
	item->serial = ordered->serial++;
	item->visit.retries = 0;
	ordered->nruns--;
	return item->more;
}

/* Empties the queue into a sort, one whole leaf at a time. */
static void
spill_queue(TideOrderedWalk *ordered)
{
	MemoryContext caller = MemoryContextSwitchTo(ordered->context);

	ordered->spill = tide_spill_begin((int) (ordered->memory / 1024));
	while (!pairingheap_is_empty(&ordered->queue))
	{
		Pending *item = (Pending *) pairingheap_remove_first(&ordered->queue);

		while (item->run || make_visit(ordered, item))
		{
			tide_spill_put(ordered->spill, &item->run[item->next]);
			if (!advance(ordered, item))
				break;
		}
		pfree(item);
	}
	tide_spill_sort(ordered->spill);
	MemoryContextSwitchTo(caller);
}

/*
 * The next row, valid until the next call, or NULL at the end.  The caller holds
 * no buffer lock, and no lock or pin on the index's pages is left.
 */
const TideRanked *
tide_ordered_next(TideOrderedWalk *ordered)
{
	pairingheap *queue = &ordered->queue;
	Pending *item = ordered->current;
	bool goes_on = item && advance(ordered, item);

	for (;;)
	{
		if (item && !goes_on)
			pfree(item);
		else if (item && item->run &&
				 (pairingheap_is_empty(queue) ||
				  tide_rank_compare(&item->rank, &((Pending *) queue->ph_root)->rank) <= 0))
			break;
		else if (item)
			pairingheap_add(queue, &item->node);

		ordered->current = NULL;
		if (!pairingheap_is_empty(queue) && ordered->starved > STARVED_RUN &&
			ordered->starved > PASSES_PER_SORT * (int64) ordered->walk->index->nblocks)
			spill_queue(ordered);
		if (pairingheap_is_empty(queue))
			return ordered->spill ? tide_spill_next(ordered->spill) : NULL;
		item = (Pending *) pairingheap_remove_first(queue);
		goes_on = item->run || make_visit(ordered, item);
	}

	ordered->current = item;
	ordered->returned++;
	return &item->run[item->next];
}

/* Releases what resetting the walk's memory context would not. */
void
tide_ordered_end(TideOrderedWalk *ordered)
{
	if (ordered->spill)
		tide_spill_end(ordered->spill);
}
