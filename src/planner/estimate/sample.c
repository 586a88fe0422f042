/*
 * sample.c
 *	  Estimating a query from the index's own summaries.
 *
 * This is a count that reads only so many pages.  A first pass reads branches,
 * and guesses from their bounds what the leaves on the query's edges hold.  A
 * second reads a few of those leaves, evenly spread, and corrects the guess.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "access/table.h"
#include "parser/parsetree.h"

#include "condition/scankeys.h"
#include "planner/estimate/liveness.h"
#include "planner/estimate/sample.h"
#include "planner/match/memo.h"
#include "planner/match/rights.h"
#include "tree/walk.h"

#define BRANCH_BUDGET 48
#define LEAF_BUDGET 8

/* Leaves that are not read are not worth a second pass beside this many times as many rows. */
#define WELL_KNOWN 10

/* The table is asked about dead rows if so many match, and VACUUM has seen less than this of it. */
#define MANY_ROWS 2000
#define MOSTLY_VISIBLE 0.9

/* A leaf's rows span so many times the blocks that they fill, as other trees' lie between. */
#define USUAL_SPREAD 3

/* Rows, and the heap blocks that they lie in, with those that nodes share counted again */
typedef struct Tally
{
	double rows;
	double empties;
	double heap_blocks;
	double entries; /* matching or not */
} Tally;

typedef struct Sample
{
	TideQuery *query;
	double rows_per_leaf;
	double stride; /* read one in so many of the edges' leaves; 0 for none */
	int branches_left;

	Tally certain; /* of nodes inside the query */
	Tally found;   /* in the leaves that were read */
	Tally tried;   /* the guess for those of them that were picked */
	Tally guessed; /* for the nodes that were not read */
	double picked_rows;
	double candidates; /* leaves on the edges */
	double picked;
	TideSpan heap;
	TideEstimate pages;
} Sample;

static void
add_rows(Sample *sample, Tally *tally, double entries, double share, uint16 flags, uint32 heap_min,
		 uint32 heap_max)
{
	double rows = entries * share;

	tally->rows += rows;
	tally->entries += entries;
	if (flags & TIDE_FORM_FLAG(TIDE_FORM_EMPTY))
		tally->empties += rows;
	if (heap_min > heap_max)
		sample->heap = (TideSpan){0, MaxBlockNumber};
	sample->heap = tide_span_hull(sample->heap, (TideSpan){heap_min, heap_max});

	/* Among the rows of many keys, those of one are not neighbours in the table. */
	tally->heap_blocks +=
		heap_min > heap_max ? rows : Min(rows, 1 + (double) (heap_max - heap_min));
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
	if (!tide_query_reach(sample->query, bounds, flags, &reach))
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
		if (tide_query_reach(sample->query, &slice, flags, &found))
			by_time += width(found.end) / width(bounds->end);
	}
	return by_duration * by_time / (double) lengthof(quantiles);
}

/* Accounts for a node that the query reaches.  Returns true if it is not to be read. */
static bool
sample_slot(void *arg, const TideReached *reached)
{
	Sample *sample = arg;
	const TideSummary *summary = reached->summary;
	Tally *tally = reached->inside ? &sample->certain : &sample->guessed;
	double count = (double) summary->count;
	double share = 1;
	double examined = 1;
	double leaves;

	sample->pages.trees += reached->is_root;
	if (!reached->inside && !reached->is_leaf && sample->branches_left-- > 0)
		return false;

	/* An unsealed node has grown since it was counted. */
	if (!summary->sealed)
		count = Max(count, sample->rows_per_leaf);
	if (!reached->inside)
		share = qualifying_share(sample, reached, &examined);
	if (!reached->inside && reached->is_leaf && ++sample->candidates && sample->stride > 0 &&
		sample->candidates > (sample->picked + 0.5) * sample->stride)
	{
		sample->picked++;
		tally = &sample->tried;
	}
	add_rows(sample, tally, count, share, summary->flags, summary->heap_min, summary->heap_max);
	if (tally == &sample->tried)
		return false;

	leaves = reached->is_leaf ? 1 : Max(examined * count / sample->rows_per_leaf, 1);
	sample->pages.leaves += leaves;
	sample->pages.branches += reached->is_leaf || leaves < 2 ? 0 : 1 + leaves / TIDE_MAX_SLOTS;
	if (!reached->inside)
		sample->pages.edge_leaves += leaves;
	return true;
}

static void
run_pass(Sample *sample, TideWalk *walk, double stride)
{
	int read = 0;

	*sample = (Sample){.query = sample->query,
					   .rows_per_leaf = sample->rows_per_leaf,
					   .stride = stride,
					   .branches_left = BRANCH_BUDGET,
					   .heap = TIDE_SPAN_NONE};
	walk->pages = walk->examined = 0;
	walk->shortcut = sample_slot;
	walk->shortcut_arg = sample;
	tide_walk_start(walk, sample->query);
	for (; tide_walk_leaf(walk); read++)
	{
		double before = sample->found.rows;

		while (tide_walk_batch(walk))
			add_rows(sample, &sample->found, tide_mask_count(walk->batch.matches), 1,
					 walk->visit.flags, walk->batch.heap_min, walk->batch.heap_max);

		/* A root that turns out to be a leaf was read without being picked. */
		if (walk->visit.level == 0)
			sample->picked_rows += sample->found.rows - before;
	}

	sample->pages.examined = (double) walk->examined;
	sample->pages.examined +=
		sample->pages.edge_leaves * (read > 0 ? sample->pages.examined / read : TIDE_BLOCK_ENTRIES);
	sample->pages.leaves += read;
	sample->pages.edge_leaves += read;
	sample->pages.branches += (double) walk->pages - read;
}

/* By what the picked leaves say that the guess for the others must be multiplied. */
static double
correction(const Sample *sample)
{
	double most = sample->guessed.entries / Max(sample->guessed.rows, 1e-6);

	/* Where hardly a row was expected, a ratio to that means nothing. */
	if (sample->tried.rows < 1 && sample->picked_rows > 0)
		return most * sample->picked_rows / Max(sample->tried.entries, sample->picked_rows);
	return Min((sample->picked_rows + 1) / (sample->tried.rows + 1), most);
}

/* Adds the given share of one query's figures to an estimate. */
static void
sample_query(TideWalk *walk, TideQuery *query, const IndexOptInfo *info, double share,
			 TideEstimate *estimate)
{
	Sample sample = {.query = query, .rows_per_leaf = tide_rows_per_leaf(info)};
	double live = share;
	double rows;
	double factor;
	double heap_blocks;

	run_pass(&sample, walk, 0);
	if (sample.candidates > 0 &&
		sample.certain.rows + sample.found.rows < WELL_KNOWN * sample.guessed.entries)
		run_pass(&sample, walk, Max(sample.candidates / LEAF_BUDGET, 1));
	factor = correction(&sample);

	heap_blocks = sample.certain.heap_blocks + sample.found.heap_blocks +
				  Min(sample.guessed.heap_blocks * Max(factor, 1), sample.guessed.rows * factor);
	rows = sample.certain.rows + sample.found.rows + factor * sample.guessed.rows;

	/* Dead entries are fetched once more at most, and are then shed. */
	if (rows >= MANY_ROWS && info->rel->allvisfrac < MOSTLY_VISIBLE)
		live *= tide_live_share(
			walk, query, sample.certain.entries + sample.guessed.entries + sample.found.entries);

	estimate->scattered += live * heap_blocks;
	if (!tide_span_is_empty(sample.heap))
		estimate->heap_blocks += Min(live * heap_blocks, share * width(sample.heap));
	estimate->rows += live * rows;
	estimate->empties +=
		live * (sample.certain.empties + sample.found.empties + factor * sample.guessed.empties);
	estimate->trees += share * sample.pages.trees;
	estimate->branches += share * sample.pages.branches;
	estimate->leaves += share * sample.pages.leaves;
	estimate->edge_leaves += share * sample.pages.edge_leaves;
	estimate->examined += share * sample.pages.examined;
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
		if ((slot->summary.flags & TIDE_NONEMPTY_FLAGS) &&
			(best == NULL || slot->summary.count >= best->summary.count))
			best = slot;
	return best;
}

/* Finds an end from the middle of history.  Being only a guess, it needs no care for splits. */
static bool
typical_end(TideIndex *index, uint64 *end)
{
	BlockNumber block = TIDE_TOP_BLOCK;
	bool found = false;

	for (int depth = 0; depth < 2 * TIDE_MAX_HEIGHT && block != InvalidBlockNumber && !found;
		 depth++)
	{
		Buffer buffer = tide_read(index, block, BUFFER_LOCK_SHARE);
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
										 tide_tail_entry(tide_leaf_tail(page), index->nkeys, 0).end;
		}
		block = slot ? slot->child : InvalidBlockNumber;
		UnlockReleaseBuffer(buffer);
	}
	return found;
}

/*
 * Does the index say what the plan will meet?  The server takes a small table that
 * was never vacuumed to be larger than it is, as a cached plan may see it fill up.
 */
bool
tide_is_measurable(PlannerInfo *root, const IndexOptInfo *index)
{
	TideIndexMemo *memo = tide_index_memo(index);

	if (!memo->knows_measurable && tide_may_measure(root, index))
	{
		Relation table = table_open(planner_rt_fetch(index->rel->relid, root)->relid, NoLock);

		memo->is_measurable =
			table->rd_rel->reltuples >= 0 || RelationGetNumberOfBlocks(table) >= index->rel->pages;
		table_close(table, NoLock);
	}
	memo->knows_measurable = true;
	return memo->is_measurable;
}

/*
 * For what share of the rows must a scan in order of time go to another heap block?
 * Summaries of whole subtrees cannot tell, so this looks at that of a typical leaf.
 */
double
tide_sample_disorder(PlannerInfo *root, const IndexOptInfo *info)
{
	Relation rel;
	BlockNumber block = TIDE_TOP_BLOCK;
	TideSummary summary = {0};
	TideIndex index;
	double filled;

	if (!tide_is_measurable(root, info))
		return 0;
	rel = index_open(info->indexoid, NoLock);
	tide_open(&index, rel);
	for (int depth = 0; depth < 2 * TIDE_MAX_HEIGHT && block != InvalidBlockNumber; depth++)
	{
		Buffer buffer = tide_read(&index, block, BUFFER_LOCK_SHARE);
		const char *page = BufferGetPage(buffer);
		const TideSlot *slot = NULL;

		if (!tide_page_is_unused(page) && tide_opaque(page)->kind != TIDE_META_PAGE &&
			!tide_page_is_leaf(page))
			slot = typical_slot(page);
		if (slot && slot->summary.sealed)
			summary = slot->summary;
		block = slot ? slot->child : InvalidBlockNumber;
		UnlockReleaseBuffer(buffer);
	}
	index_close(rel, NoLock);

	if (summary.count == 0 || summary.heap_min >= summary.heap_max)
		return 0;
	filled = (double) summary.count * info->rel->pages / Max(info->tuples, 1);
	return Max(1 - USUAL_SPREAD * filled / (summary.heap_max - summary.heap_min), 0);
}

/*
 * Narrows a query to a window of some length around an instant.  All open ranges
 * are taken to overlap it, as they do for the windows most asked for, the latest.
 */
static void
and_window(TideQuery *query, const TideWindow *window, uint64 instant, double length)
{
	uint64 half = length / 2 < (double) PG_INT64_MAX ? (uint64) Max(length / 2, 0) : TIDE_MAX;
	TideBound low = {tide_subtract(instant, half), -1};
	TideBound high = {tide_add(instant, half), 0};
	TideBox boxes[2];

	/* With a start after one edge and an end before the other, it is enough to know the end. */
	bool low_is_start = window->low_is_start && window->high_is_start;

	tide_box_init(&boxes[0]);
	tide_box_only(&boxes[0], TIDE_NONEMPTY_FLAGS);
	boxes[1] = boxes[0];
	if (window->takes_empties)
		boxes[0].flags |= TIDE_FORM_FLAG(TIDE_FORM_EMPTY);
	tide_box_only(&boxes[1], TIDE_FORM_FLAG(TIDE_FORM_OPEN));

	(low_is_start ? tide_box_compare_start : tide_box_compare_end)(boxes, TIDE_GREATER_EQUAL, low);
	(window->high_is_start ? tide_box_compare_start : tide_box_compare_end)(boxes, TIDE_LESS_EQUAL,
																			high);
	tide_query_and(query, boxes, !window->low_is_start && window->high_is_start ? 2 : 1);
}

/*
 * Estimates a scan with some keys and, unless it is NULL, a window in the middle
 * of history.  Returns false if the index has no rows to place the window by.
 */
bool
tide_sample(const IndexOptInfo *info, const ScanKeyData *keys, int nkeys, const TideWindow *window,
			TideEstimate *estimate)
{
	Relation rel = index_open(info->indexoid, NoLock);
	TideColumns columns;
	TideQuery query;
	TideIndex index;
	TideWalk walk;
	uint64 instant = 0;

	*estimate = (TideEstimate){0};
	tide_open(&index, rel);
	if (window && !typical_end(&index, &instant))
	{
		index_close(rel, NoLock);
		return false;
	}

	tide_columns(rel, &columns);
	tide_query_create(&query);
	tide_walk_init(&walk, &index);
	for (int kind = 0; kind < (window ? window->nkinds : 1); kind++)
	{
		tide_query_set_keys(&query, &columns, keys, nkeys);
		if (window)
			and_window(&query, window, instant, window->length[kind]);
		sample_query(&walk, &query, info, window ? window->share[kind] : 1, estimate);
	}
	tide_walk_free(&walk);
	pfree(query.tests);
	index_close(rel, NoLock);
	return true;
}
