/*
 * sweep.c
 *	  The greatest number of ranges that share a point.
 *
 * The level goes up at each start and down at each end, and the peak is the highest
 * that it gets.  Sorting all events would tell, but few of them matter.  A histogram
 * gives the exact level between any two buckets, and within a bucket the level rises
 * by no more than its starts.  Only the buckets that could beat the best level known
 * are sorted, as many at a time as fit in memory.  Where that would take too many
 * passes, and for types that have no coordinates, the server's sort does the work.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/tuplesort.h"
#include "utils/typcache.h"

#include "core/radix.h"
#include "executor/peak/sweep.h"

#define FEW_EVENTS 4096 /* are sorted with no histogram */
#define SAMPLES 512
#define EVENTS_PER_BUCKET 16
#define MAX_BUCKETS 65536
#define MAX_PASSES 32
#define MAX_SORTED (1 << 22) /* at a time, as the radix sort cannot be interrupted */

typedef struct Bucket
{
	int64 starts;
	int64 ends;
	int64 level; /* before its first event */
} Bucket;

typedef struct Search
{
	const TideEvents *events;
	int64 best;

	/* The buckets are equally wide, but the first and the last also take all beyond. */
	Bucket *buckets;
	bool *chosen; /* for the pass in hand */
	uint64 last;
	uint64 origin;
	int shift;

	/* What a pass gathers, one kind after the other */
	uint64 *gathered;
	size_t ngathered;
	size_t stride; /* of the sample */
	size_t skip;

	Tuplesortstate *sort;
	TupleTableSlot *slot;
} Search;

/* Adds the range from a start up to, but not including, an end, if there is one. */
void
tide_peak_add_pair(TideEvents *events, const TidePair *pair)
{
	if (pair->isnull[0])
		events->startless++;
	else if (pair->isnull[1] || pair->at[0] < pair->at[1])
		tide_events_add(events, TIDE_START_AT, pair->at[0]);
	else
		return;
	if (!pair->isnull[1])
		tide_events_add(events, TIDE_END_BEFORE, pair->at[1]);
}

/* Adds a range, unless it is empty. */
void
tide_peak_add_range(TideEvents *events, const TideRange *range)
{
	if (range->empty)
		return;
	if (abs(range->lower.nudge) == TIDE_UNBOUNDED)
		events->startless++;
	else
		tide_events_add(events, range->lower.nudge ? TIDE_START_AFTER : TIDE_START_AT,
						range->lower.at);
	if (abs(range->upper.nudge) != TIDE_UNBOUNDED)
		tide_events_add(events, range->upper.nudge ? TIDE_END_BEFORE : TIDE_END_AFTER,
						range->upper.at);
}

/* Half of work_mem is for sorting, a quarter for the histogram and a quarter for the events. */
static int64
most_sorted(void)
{
	return Min((int64) work_mem * 1024 / 2 / (int64) (2 * sizeof(uint64)), MAX_SORTED);
}

static inline uint64
bucket_of(const Search *search, uint64 at)
{
	return Min((Max(at, search->origin) - search->origin) >> search->shift, search->last);
}

static void
take_sample(void *arg, TideEventKind kind, char *data, size_t size)
{
	Search *search = arg;
	size_t count = size / sizeof(uint64);

	for (; search->skip < count; search->skip += search->stride)
		search->gathered[search->ngathered++] = ((const uint64 *) data)[search->skip];
	search->skip -= count;
}

/*
 * Spreads the buckets over the bulk of the starts, as a peak begins at a start.
 * Stand-ins for "always" and mistyped years must not stretch them.
 */
static void
place_buckets(Search *search, int64 nstarts)
{
	uint64 sample[2 * SAMPLES];
	size_t count;
	uint64 reach;
	uint64 low;
	uint64 high;

	search->gathered = sample;
	search->stride = nstarts / SAMPLES + 1;
	tide_events_read(search->events, TIDE_START_AT, take_sample, search);
	tide_events_read(search->events, TIDE_START_AFTER, take_sample, search);
	search->gathered = NULL;
	count = search->ngathered;
	tide_radix_sort(sample, sample + SAMPLES, count);

	low = sample[count / 4];
	high = sample[count * 3 / 4];
	reach = Min(high - low, TIDE_MAX / 4) * 4;
	low -= Min(reach, low - sample[0]);
	high += Min(reach, sample[count - 1] - high);

	/* The margins are for the starts that the sample missed. */
	reach = (high - low) / 32 + 1;
	search->origin = low - Min(reach, low);
	high = tide_add(high, reach);
	while ((high - search->origin) >> search->shift >= search->last)
		search->shift++;
}

static void
count_events(void *arg, TideEventKind kind, char *data, size_t size)
{
	const Search search = *(Search *) arg; /* a copy, which the counters cannot alias */
	const uint64 *at = (const uint64 *) data;

	if (tide_event_is_start(kind))
		for (size_t i = 0; i < size / sizeof(uint64); i++)
			search.buckets[bucket_of(&search, at[i])].starts++;
	else
		for (size_t i = 0; i < size / sizeof(uint64); i++)
			search.buckets[bucket_of(&search, at[i])].ends++;
}

static void
make_histogram(Search *search, int64 nstarts, int64 total)
{
	int64 room = (int64) work_mem * 1024 / 4 / (int64) (sizeof(Bucket) + sizeof(bool));
	int64 count = Min(Min(total / EVENTS_PER_BUCKET, MAX_BUCKETS), room);
	int64 level = search->events->startless;

	search->buckets = palloc0(count * sizeof(Bucket));
	search->chosen = palloc0(count * sizeof(bool));
	search->last = count - 1;
	place_buckets(search, nstarts);
	for (int kind = 0; kind < TIDE_NEVENT_KINDS; kind++)
		tide_events_read(search->events, kind, count_events, search);

	for (int i = 0; i < count; i++)
	{
		search->buckets[i].level = level;
		level += search->buckets[i].starts - search->buckets[i].ends;
		search->best = Max(search->best, level);
	}
}

/*
 * Chooses the buckets from *next on that could beat the best, until they would
 * have more than so many events.  Returns how many they have.
 */
static int64
choose_buckets(Search *search, uint64 *next, int64 most)
{
	int64 total = 0;

	memset(search->chosen, 0, (search->last + 1) * sizeof(bool));
	for (; *next <= search->last; (*next)++)
	{
		const Bucket *bucket = &search->buckets[*next];

		if (bucket->level + bucket->starts <= search->best)
			continue;
		if (bucket->starts + bucket->ends > most - total)
			break;
		total += bucket->starts + bucket->ends;
		search->chosen[*next] = true;
	}
	return total;
}

/* The level as events are taken in order; it is taken from the histogram at each new bucket. */
typedef struct Level
{
	uint64 bucket;
	int64 now;
} Level;

static inline void
step(Search *search, Level *level, uint64 bucket, TideEventKind kind)
{
	if (bucket != level->bucket)
		*level = (Level){bucket, search->buckets[bucket].level};
	level->now += tide_event_is_start(kind) ? 1 : -1;
	search->best = Max(search->best, level->now);
}

static void
gather_events(void *arg, TideEventKind kind, char *data, size_t size)
{
	Search search = *(Search *) arg;
	const uint64 *at = (const uint64 *) data;

	for (size_t i = 0; i < size / sizeof(uint64); i++)
		if (search.chosen[bucket_of(&search, at[i])])
			search.gathered[search.ngathered++] = at[i];
	((Search *) arg)->ngathered = search.ngathered;
}

/* Sorts and runs through the events of the chosen buckets, which are so many. */
static void
search_in_memory(Search *search, int64 total)
{
	uint64 *values = palloc(2 * total * sizeof(uint64));
	size_t next[TIDE_NEVENT_KINDS];
	size_t end[TIDE_NEVENT_KINDS];
	Level level = {.bucket = TIDE_MAX};

	search->gathered = values;
	search->ngathered = 0;
	for (int kind = 0; kind < TIDE_NEVENT_KINDS; kind++)
	{
		next[kind] = search->ngathered;
		tide_events_read(search->events, kind, gather_events, search);
		end[kind] = search->ngathered;
		tide_radix_sort(values + next[kind], values + total, end[kind] - next[kind]);
	}

	for (;;)
	{
		int first = -1;
		uint64 at = TIDE_MAX;

		for (int kind = TIDE_NEVENT_KINDS - 1; kind >= 0; kind--)
			if (next[kind] < end[kind] && values[next[kind]] <= at)
			{
				first = kind;
				at = values[next[kind]];
			}
		if (first < 0)
			break;
		next[first]++;
		step(search, &level, bucket_of(search, at), first);
	}
	pfree(values);
}

static void
put_event(Search *search, Datum value, TideEventKind kind)
{
	TupleTableSlot *slot = ExecClearTuple(search->slot);

	slot->tts_values[0] = value;
	slot->tts_values[1] = Int32GetDatum(kind);
	slot->tts_isnull[0] = slot->tts_isnull[1] = false;
	tuplesort_puttupleslot(search->sort, ExecStoreVirtualTuple(slot));
}

static void
put_coordinates(void *arg, TideEventKind kind, char *data, size_t size)
{
	Search *search = arg;
	const uint64 *at = (const uint64 *) data;

	for (size_t i = 0; i < size / sizeof(uint64); i++)
		if (search->chosen[bucket_of(search, at[i])])
			put_event(search, Int64GetDatum(tide_value(at[i])), kind);
}

static void
put_datums(void *arg, TideEventKind kind, char *data, size_t size)
{
	Search *search = arg;

	for (const char *end = data + size; data < end;)
	{
		bool isnull;
		Datum value = datumRestore(&data, &isnull);

		put_event(search, value, kind);
		if (!search->events->pool->ordering->by_value)
			pfree(DatumGetPointer(value));
	}
}

/* As search_in_memory(), for any number of events of any type. */
static void
search_by_tuplesort(Search *search)
{
	const TideEventOrder *ordering = search->events->pool->ordering;
	TupleDesc columns = CreateTemplateTupleDesc(2);
	AttrNumber keys[] = {1, 2};
	Oid operators[] = {ordering ? ordering->less : Int8LessOperator, Int4LessOperator};
	Oid collations[] = {ordering ? ordering->collation : InvalidOid, InvalidOid};
	bool nulls_first[] = {false, false};
	Level level = {.bucket = TIDE_MAX};
	TupleTableSlot *slot;

	TupleDescInitEntry(columns, 1, "value", ordering ? ordering->type : INT8OID, -1, 0);
	TupleDescInitEntry(columns, 2, "kind", INT4OID, -1, 0);
	slot = search->slot = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	search->sort = tuplesort_begin_heap(columns, 2, keys, operators, collations, nulls_first,
										work_mem / 2, NULL, TUPLESORT_NONE);
	for (int kind = 0; kind < TIDE_NEVENT_KINDS; kind++)
		tide_events_read(search->events, kind, ordering ? put_datums : put_coordinates, search);
	tuplesort_performsort(search->sort);

	while (tuplesort_gettupleslot(search->sort, true, false, slot, NULL))
	{
		const Datum *values = slot->tts_values;

		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(slot);
		step(search, &level,
			 ordering ? 0 : bucket_of(search, tide_coordinate(DatumGetInt64(values[0]))),
			 DatumGetInt32(values[1]));
	}
	ExecDropSingleTupleTableSlot(slot);
	tuplesort_end(search->sort);
	FreeTupleDesc(columns);
}

static void
search_buckets(Search *search)
{
	uint64 next = 0;
	bool in_passes = choose_buckets(search, &next, PG_INT64_MAX) <= MAX_PASSES * most_sorted();

	for (next = 0; in_passes;)
	{
		int64 total = choose_buckets(search, &next, most_sorted());

		if (total == 0)
			break;
		search_in_memory(search, total);
	}

	/* What is left begins with a bucket that is too large, or is too much. */
	if (choose_buckets(search, &next, PG_INT64_MAX) > 0)
		search_by_tuplesort(search);
}

/* Finds the peak, and leaves the events as they are. */
int64
tide_peak_of(const TideEvents *events)
{
	int64 nstarts = events->counts[TIDE_START_AT] + events->counts[TIDE_START_AFTER];
	int64 total = nstarts + events->counts[TIDE_END_BEFORE] + events->counts[TIDE_END_AFTER];
	Bucket only = {.level = events->startless};
	bool chosen = true;
	Search search = {
		.events = events, .best = events->startless, .buckets = &only, .chosen = &chosen};

	if (nstarts == 0 || nstarts == total)
		return events->startless + nstarts;

	if (events->pool->ordering)
		search_by_tuplesort(&search);
	else if (total <= Min(FEW_EVENTS, most_sorted()))
		search_in_memory(&search, total);
	else
	{
		make_histogram(&search, nstarts, total);
		search_buckets(&search);
		pfree(search.buckets);
		pfree(search.chosen);
	}
	return search.best;
}
