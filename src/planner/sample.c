/*
 * sample.c
 *	  Estimating a query from the index's own summaries.
 *
 * This is a count that reads only so many pages.  What lies beyond them is
 * interpolated from its slot's bounds.
 */
#include "postgres.h"

#include <math.h>

#include "access/keys.h"
#include "planner/planner.h"
#include "tree/walk.h"

#define BRANCH_BUDGET 48
#define LEAF_BUDGET 8

typedef struct Sample
{
	TideQuery query;
	double rows_per_leaf;
	int branches_left;
	int leaves_left;

	double rows;
	double leaves;
	double edge_leaves;
	double heap_blocks; /* with those that several nodes share counted again */
	TideSpan heap;
} Sample;

static void
add_rows(Sample *sample, double rows, double share, uint32 heap_min, uint32 heap_max)
{
	sample->rows += rows;
	if (heap_min > heap_max)
		sample->heap = (TideSpan){0, MaxBlockNumber};
	sample->heap = tide_span_hull(sample->heap, (TideSpan){heap_min, heap_max});
	sample->heap_blocks +=
		heap_min > heap_max ? rows : Min(rows, 1 + share * (double) (heap_max - heap_min));
}

static double
width(TideSpan span)
{
	return (double) (span.max - span.min) + 1;
}

/* The share of a node that qualifies, if its ends are even and its durations mostly short. */
static double
qualifying_share(Sample *sample, const TideReached *reached, double *examined)
{
	static const double quantiles[] = {0.05, 0.2, 0.55};
	const TideRect *bounds = reached->bounds;
	uint16 flags = reached->summary->flags;
	double by_duration;
	double by_time = 0;
	TideRect reach;

	*examined = 0.5;
	if (!tide_query_reach(&sample->query, bounds, flags, &reach))
		return 0;
	by_duration =
		sqrt(((double) (reach.duration.max - bounds->duration.min) + 1) / width(bounds->duration)) -
		sqrt((double) (reach.duration.min - bounds->duration.min) / width(bounds->duration));
	if (bounds->end.min == 0 || bounds->end.max == TIDE_MAX)
		return by_duration *
			   (reach.end.min > bounds->end.min || reach.end.max < bounds->end.max ? 0.5 : 1);
	*examined = width(reach.end) / width(bounds->end);

	for (size_t i = 0; i < lengthof(quantiles); i++)
	{
		TideRect slice = *bounds;
		TideRect found;

		slice.duration = tide_span_point(reach.duration.min +
										 (uint64) (quantiles[i] * (width(reach.duration) - 1)));
		if (tide_query_reach(&sample->query, &slice, flags, &found))
			by_time += width(found.end) / width(bounds->end);
	}
	return by_duration * by_time / (double) lengthof(quantiles);
}

static bool
sample_slot(void *arg, const TideReached *reached)
{
	Sample *sample = arg;
	const TideSummary *summary = reached->summary;
	int *budget = reached->is_leaf ? &sample->leaves_left : &sample->branches_left;
	double count = (double) summary->count;
	double share = 1;
	double examined = 1;
	double leaves;

	if (!reached->inside)
	{
		if ((*budget)-- > 0)
			return false;
		share = qualifying_share(sample, reached, &examined);
	}

	leaves = reached->is_leaf ? 1 : Max(examined * count / sample->rows_per_leaf, 1);
	sample->leaves += leaves;
	if (!reached->inside)
		sample->edge_leaves += leaves;
	add_rows(sample, share * count, share, summary->heap_min, summary->heap_max);
	return true;
}

/* The child in which to look for a typical end: the largest bottom tree, and then the middle. */
static const TideSlot *
typical_slot(const char *page)
{
	const TideSlot *slots = tide_slots(page);
	const TideSlot *best = NULL;
	int count = tide_branch_count(page);

	if (tide_opaque(page)->tree != TIDE_TOP_TREE || tide_opaque(page)->level > 1)
		return &slots[count / 2];
	for (const TideSlot *slot = slots; slot < slots + count; slot++)
		if ((slot->summary.flags & TIDE_FORM_FLAG(TIDE_FORM_CLOSED)) &&
			(best == NULL || slot->summary.count > best->summary.count))
			best = slot;
	return best;
}

/* Finds an end from the middle of history.  Being only a guess, it needs no care for splits. */
bool
tide_typical_end(Relation rel, uint64 *end)
{
	BlockNumber block = TIDE_TOP_BLOCK;
	bool found = false;
	TideIndex index;

	tide_open(&index, rel);

	for (int depth = 0; depth < 2 * TIDE_MAX_HEIGHT && block != InvalidBlockNumber && !found;
		 depth++)
	{
		Buffer buffer = tide_read(&index, block, BUFFER_LOCK_SHARE);
		const char *page = BufferGetPage(buffer);
		const TideOpaque *opaque = tide_opaque(page);
		const TideSlot *slot = NULL;

		if (tide_page_is_unused(page) || opaque->kind == TIDE_META_PAGE)
			found = false;
		else if (!tide_page_is_leaf(page))
		{
			slot = typical_slot(page);
			found = opaque->tree != TIDE_TOP_TREE && tide_branch_count(page) > 1;
			*end = found ? slot->low.at : 0;
		}
		else if (opaque->nblocks > 0 || tide_leaf_tail_count(page) > 0)
		{
			found = true;
			*end = opaque->nblocks > 0 ? tide_leaf_block(page, opaque->nblocks / 2)->end.min :
										 tide_tail_entry(tide_leaf_tail(page), index.nkeys, 0).end;
		}
		block = slot ? slot->child : InvalidBlockNumber;
		UnlockReleaseBuffer(buffer);
	}
	return found;
}

/*
 * Estimates the rows that match some keys and, if "stab" is set, contain a
 * typical instant as well.  Fills in the estimate but for its selectivity.
 * Returns false if no instant is typical.
 */
bool
tide_sample(Relation rel, const ScanKeyData *keys, int nkeys, bool stab, double rows_per_leaf,
			double *rows, TideEstimate *estimate)
{
	Sample sample = {.rows_per_leaf = rows_per_leaf,
					 .branches_left = BRANCH_BUDGET,
					 .leaves_left = LEAF_BUDGET,
					 .heap = TIDE_SPAN_NONE};
	TideColumns columns;
	TideIndex index;
	TideWalk walk;
	uint64 instant = 0;
	int read = 0;

	tide_open(&index, rel);
	if (stab && !tide_typical_end(rel, &instant))
		return false;

	tide_columns(rel, &columns);
	tide_query_create(&sample.query);
	tide_query_set_keys(&sample.query, &columns, keys, nkeys);
	if (stab)
	{
		TideBox box;

		tide_box_stab(&box, instant);
		tide_query_and(&sample.query, &box, 1);
	}

	tide_walk_init(&walk, &index);
	walk.shortcut = sample_slot;
	walk.shortcut_arg = &sample;
	tide_walk_start(&walk, &sample.query);
	for (; tide_walk_leaf(&walk); read++)
	{
		while (tide_walk_batch(&walk))
		{
			double matches = tide_mask_count(walk.batch.matches);

			add_rows(&sample, matches, matches / walk.batch.count, walk.batch.heap_min,
					 walk.batch.heap_max);
		}
	}

	*rows = sample.rows;
	estimate->leaves = sample.leaves + read;
	estimate->edge_leaves = sample.edge_leaves + read;
	estimate->branches = (double) walk.pages - read;
	estimate->heap_blocks =
		tide_span_is_empty(sample.heap) ?
			0 :
			Min(sample.heap_blocks, (double) (sample.heap.max - sample.heap.min) + 1);

	tide_walk_free(&walk);
	pfree(sample.query.tests);
	return true;
}
