/*
 * overlaps.c
 *	  Counting the rows that overlap each of many windows.
 *
 * A row misses a window by starting after it or by ending before it, never both.
 * So with all starts and all ends sorted, a count is two binary searches.  Sorting
 * costs a pass over the index, so a join probes the index until it has spent a good
 * part of that, and expects to spend more.  Both ways see the same snapshot.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "core/radix.h"
#include "executor/aggregate/overlaps.h"

/* In about nanoseconds: sorting a row, and what a probe does */
#define ROW_WORK 40.0
#define PAGE_WORK 400.0
#define ENTRY_WORK 2.0
#define FETCH_WORK 40.0

/* The share of the sorting's cost that is spent on probes before the plan's estimate is believed */
#define TRUSTED_SHARE 0.1

/* Reversed rows are tested one by one, so there must be few. */
#define MAX_REVERSED 32

#define MANY_BOUNDS 65536

/*
 * With so many rows for each probe, bounds are sorted in runs of that length.  Those fit
 * the processor's cache, and as they come in about time order a probe searches only a few.
 */
#define ROWS_FOR_RUNS 32

#define NBOUNDED 2 /* brackets: inclusive and exclusive */

typedef struct Bounds
{
	uint64 *at;
	size_t count;
	size_t capacity;
	size_t run; /* the length of the sorted parts */
} Bounds;

typedef enum State
{
	PROBING,
	SORTED,
	GIVEN_UP
} State;

struct TideTally
{
	TideSink sink;
	TideSource *source;
	MemoryContext memory;
	State state;
	double probes;
	double work_before; /* that the probing sink had done when these began */
	double table_rows;
	TideQuery query;

	/* By whether the other side is unbounded, side and bracket */
	Bounds bounds[2][2][NBOUNDED];
	size_t allocated;
	int64 endless; /* unbounded on both sides */
	bool timeless; /* some range is NULL or empty */
	int nreversed;
	TideEntry reversed[MAX_REVERSED];
};

/* Each row needs room for a start, an end and the sort's scratch. */
static size_t
most_bounds(void)
{
	return get_hash_memory_limit() / (3 * sizeof(uint64)) * 2;
}

/* Returns NULL if the node's conditions or measures do not suit. */
TideTally *
tide_tally_create(TideSource *source)
{
	const TideAggPlan *plan = source->plan;
	TideTally *tally;

	/* Reading every row would lock every row. */
	if (plan->npasses > 1 || source->recheck || IsolationIsSerializable())
		return NULL;
	for (int i = 0; i < plan->nmeasures; i++)
		if (plan->measures[i].operand > TIDE_OF_RANGE)
			return NULL;
	for (int i = 0; i < plan->nconditions; i++)
		if (plan->conditions[i].varies &&
			!tide_is_time_column(&source->columns, plan->conditions[i].column - 1))
			return NULL;

	tally = palloc0(sizeof(TideTally));
	tally->source = source;
	tally->memory = AllocSetContextCreate(CurrentMemoryContext, "tide tally", ALLOCSET_SMALL_SIZES);
	for (int i = 0; i < source->ntables; i++)
	{
		Relation index = source->tables[i].index;

		tally->table_rows +=
			Max(index->rd_rel->reltuples, RelationGetNumberOfBlocks(index) * (BLCKSZ / 16.0));
	}
	tide_query_create(&tally->query);
	return tally;
}

/* Starts afresh, as the conditions that do not vary may have new arguments. */
void
tide_tally_forget(TideTally *tally)
{
	MemoryContextReset(tally->memory);
	memset(tally->bounds, 0, sizeof(TideTally) - offsetof(TideTally, bounds));
	tally->state = PROBING;
	tally->probes = 0;
}

static pg_noinline bool
enlarge(TideTally *tally, Bounds *bounds)
{
	size_t more = Max(bounds->capacity, 1024);
	Size size;

	/* Most rows are of one kind.  Growing for them by steps would take a third of the time. */
	if (bounds->capacity >= MANY_BOUNDS && tally->table_rows > (double) (bounds->capacity + more))
		more = (size_t) tally->table_rows - bounds->capacity;
	more = Min(more, (most_bounds() - tally->allocated) / 2);
	size = (bounds->capacity + more) * sizeof(uint64);
	tally->sink.stopped |= more == 0;
	if (tally->sink.stopped)
		return false;
	tally->allocated += more;
	bounds->capacity += more;
	bounds->at =
		bounds->at ? repalloc_huge(bounds->at, size) : MemoryContextAllocHuge(tally->memory, size);
	return true;
}

static inline void
add_bound(TideTally *tally, Bounds *bounds, uint64 at)
{
	if (likely(bounds->count < bounds->capacity) || enlarge(tally, bounds))
		bounds->at[bounds->count++] = at;
}

static void
add_bounds(TideTally *tally, Bounds *bounds, const uint64 *at, int count)
{
	while (bounds->count + count > bounds->capacity)
		if (!enlarge(tally, bounds))
			return;
	memcpy(bounds->at + bounds->count, at, count * sizeof(uint64));
	bounds->count += count;
}

static void
add_entry(TideTally *tally, const TideEntry *entry)
{
	TideBracket brackets[] = {tide_flags_lower(entry->flags), tide_flags_upper(entry->flags)};
	TidePair pair = tide_entry_pair(entry);

	if (entry->flags & TIDE_NONEMPTY_FLAGS)
	{
		tally->endless += pair.isnull[0] && pair.isnull[1];
		for (int side = 0; side < 2; side++)
			if (!pair.isnull[side] && brackets[side] != TIDE_UNBOUNDED)
				add_bound(tally, &tally->bounds[pair.isnull[!side]][side][brackets[side]],
						  pair.at[side]);
	}
	else if (pair.isnull[0])
		tally->timeless = true;
	else if (tally->nreversed < MAX_REVERSED)
		tally->reversed[tally->nreversed++] = *entry;
	else
		tally->sink.stopped = true;
}

static void
take_batch(TideSink *sink, TideBatch *batch)
{
	TideTally *tally = (TideTally *) sink;
	TideBracket lower = tide_flags_lower(batch->flags);
	TideBracket upper = tide_flags_upper(batch->flags);
	bool uniform = tide_batch_is_uniform(batch);
	const uint64 *starts = tide_batch_column(batch, TIDE_COLUMN_START);
	const uint64 *ends = tide_batch_column(batch, TIDE_COLUMN_END);

	if (uniform && tide_mask_count(batch->matches) == batch->count)
	{
		add_bounds(tally, &tally->bounds[0][0][lower], starts, batch->count);
		add_bounds(tally, &tally->bounds[0][1][upper], ends, batch->count);
		return;
	}
	for (TideMask rest = batch->matches; !tide_mask_is_empty(rest);)
	{
		int number = tide_mask_pop(&rest);

		if (uniform)
		{
			add_bound(tally, &tally->bounds[0][0][lower], starts[number]);
			add_bound(tally, &tally->bounds[0][1][upper], ends[number]);
		}
		else
		{
			TideEntry entry = tide_batch_entry(batch, number);

			add_entry(tally, &entry);
		}
	}
}

static void
sort_all(TideTally *tally)
{
	Bounds *all = (Bounds *) tally->bounds;
	size_t run = 0;
	uint64 *scratch;

	tally->sink = (TideSink){.batch = take_batch, .is_dense = true};
	tide_source_feed(tally->source, 0, true, &tally->sink);
	if (tally->sink.stopped)
	{
		tide_tally_forget(tally);
		tally->state = GIVEN_UP;
		return;
	}

	for (int i = 0; i < 2 * 2 * NBOUNDED; i++)
		run = Max(run, all[i].count);
	if (tally->source->columns.nkeys == 0 &&
		Max(tally->source->plan->outer_rows, tally->probes) * ROWS_FOR_RUNS < (double) run)
		run = Min(run, Max(MANY_BOUNDS, run / ROWS_FOR_RUNS));

	scratch = MemoryContextAllocHuge(tally->memory, run * sizeof(uint64));
	for (int i = 0; i < 2 * 2 * NBOUNDED; i++)
	{
		all[i].run = run;
		for (size_t first = 0; first < all[i].count; first += run)
		{
			CHECK_FOR_INTERRUPTS();
			tide_radix_sort(all[i].at + first, scratch, Min(run, all[i].count - first));
		}
	}
	pfree(scratch);
	tally->state = SORTED;
}

static size_t
count_below(const Bounds *bounds, uint64 at)
{
	size_t total = 0;

	for (size_t first = 0; first < bounds->count; first += bounds->run)
	{
		const uint64 *run = bounds->at + first;
		size_t count = Min(bounds->run, bounds->count - first);
		size_t low = run[count - 1] < at ? count : 0;

		for (count = low == 0 && run[0] < at ? count : 0; count > 0; count /= 2)
			low += run[low + count / 2] < at ? count - count / 2 : 0;
		total += low;
	}
	return total;
}

static int64
count_within(const Bounds *bounds, TideSpan span)
{
	if (tide_span_is_empty(span))
		return 0;
	return (int64) ((span.max == TIDE_MAX ? bounds->count : count_below(bounds, span.max + 1)) -
					(span.min == 0 ? 0 : count_below(bounds, span.min)));
}

/* Is this the box of an overlap, which no row fails by both of its bounds? */
static bool
is_overlap(const TideTally *tally, const TideBox *box)
{
	int needed = TIDE_NONEMPTY_FLAGS | (TIDE_ALL_FLAGS & ~TIDE_FORM_FLAGS);

	if ((box->flags & needed) != needed || !tide_span_covers(box->duration, TIDE_SPAN_ALL) ||
		(tally->timeless && (box->flags & TIDE_FORM_FLAGS & ~TIDE_NONEMPTY_FLAGS)))
		return false;

	for (int i = 0; i < NBOUNDED * NBOUNDED; i++)
	{
		TideSpan start = box->start[i / NBOUNDED];
		TideSpan end = box->end[i % NBOUNDED];

		/* Only between two inclusive bounds can a row end where it starts; a pair has no others. */
		if (i > 0 && tally->source->columns.axis->is_pair)
			break;
		if (start.min > 0 || end.max < TIDE_MAX || end.min > tide_add(start.max, 1 + (i > 0)))
			return false;
	}
	return true;
}

static int64
count_overlapping(const TideTally *tally, const TideBox *box)
{
	const TideSpan *spans[] = {box->start, box->end};
	bool unbounded[] = {!tide_span_is_empty(box->start[TIDE_UNBOUNDED]),
						!tide_span_is_empty(box->end[TIDE_UNBOUNDED])};
	int64 count = unbounded[0] && unbounded[1] ? tally->endless : 0;

	for (int bracket = 0; bracket < NBOUNDED; bracket++)
	{
		count -= (int64) tally->bounds[0][0][bracket].count;
		for (int side = 0; side < 2; side++)
		{
			count += count_within(&tally->bounds[0][side][bracket], spans[side][bracket]);
			if (unbounded[!side])
				count += count_within(&tally->bounds[1][side][bracket], spans[side][bracket]);
		}
	}
	for (int i = 0; i < tally->nreversed; i++)
		count += tide_box_has(box, &tally->reversed[i]);
	return count;
}

/* Has probing cost so much that sorting pays? */
static bool
is_due(TideTally *tally, const TideSink *probing)
{
	double work = PAGE_WORK * (double) probing->pages + ENTRY_WORK * (double) probing->examined +
				  FETCH_WORK * (double) probing->heap_fetches;
	double cost = ROW_WORK * tally->table_rows;

	if (tally->probes++ == 0)
		tally->work_before = work;
	work -= tally->work_before;
	return 2 * tally->table_rows <= (double) most_bounds() &&
		   (work > cost || (work > TRUSTED_SHARE * cost &&
							work * tally->source->plan->outer_rows > 2 * cost * tally->probes));
}

/*
 * Counts the rows for the conditions as they have just been evaluated.  Returns
 * false if the caller must probe the index instead, with the given sink.
 */
bool
tide_tally_count(TideTally *tally, const TideSink *probing, int64 *count)
{
	TideSource *source = tally->source;
	int nkeys = 0;

	if (tally->state == GIVEN_UP || (tally->state == PROBING && !is_due(tally, probing)))
		return false;

	for (int i = 0; i < source->plan->nconditions; i++)
		if (source->plan->conditions[i].varies)
			source->chosen[nkeys++] = source->keys[i];
	tide_query_set_keys(&tally->query, &source->columns, source->chosen, nkeys);
	if (tally->query.ntests != 1 || !is_overlap(tally, &tally->query.tests[0].box))
		return false;

	if (tally->state == PROBING)
		sort_all(tally);
	if (tally->state != SORTED || !is_overlap(tally, &tally->query.tests[0].box))
		return false;
	*count = count_overlapping(tally, &tally->query.tests[0].box);
	return true;
}
