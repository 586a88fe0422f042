/*
 * groups.c
 *	  Dealing a scan's matches out to the totals of their groups.
 *
 * A subtree or a block that lies in one group is taken whole if its bounds answer
 * every measure.  Other closed entries are taken a column at a time, in runs of one
 * group, and what is left one by one.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "executor/aggregate/groups.h"

#define ODD_FLAGS                                                                                  \
	((TIDE_FORM_FLAGS & ~TIDE_FORM_FLAG(TIDE_FORM_CLOSED)) | TIDE_KEY_NULL_FLAG(0) |               \
	 TIDE_KEY_NULL_FLAG(1))

/* The groups for which room is made in advance */
#define MOST_EXPECTED 16384

typedef struct Member
{
	TideGroupId id;
	TideTotal *totals;
	char status;
} Member;

static inline uint32
hash_id(const TideGroupId *id)
{
	uint64 hash = id->nulls;

	for (size_t i = 0; i < lengthof(id->values); i++)
		hash = (hash ^ hash >> 32 ^ id->values[i]) * UINT64CONST(0x9E3779B97F4A7C15);
	return murmurhash32((uint32) (hash >> 32));
}

#define SH_PREFIX groupset
#define SH_ELEMENT_TYPE Member
#define SH_KEY_TYPE TideGroupId
#define SH_KEY id
#define SH_HASH_KEY(table, id) hash_id(&(id))
#define SH_EQUAL(table, a, b) (memcmp(&(a), &(b), sizeof(TideGroupId)) == 0)
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static void
start_set(TideGroups *groups)
{
	double expected = groups->source->node->ss.ps.plan->plan_rows;
	double most = Min((double) get_hash_memory_limit() / (16.0 * sizeof(Member)), MOST_EXPECTED);
	MemoryContext caller;

	if (groups->memory == NULL)
		groups->memory = AllocSetContextCreate(groups->source->node->ss.ps.state->es_query_cxt,
											   "tide groups", ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(groups->memory);
	groups->set = groupset_create(groups->memory, (uint32) Min(expected, most), NULL);
	groups->last = NULL;
	if (groups->buckets)
		tide_buckets_reset(groups->buckets);
	MemoryContextSwitchTo(caller);
}

/* Emits and forgets the groups so far. */
void
tide_groups_flush(TideGroups *groups)
{
	groupset_iterator iterator;
	const Member *member;

	groupset_start_iterate(groups->set, &iterator);
	while ((member = groupset_iterate(groups->set, &iterator)) != NULL)
	{
		CHECK_FOR_INTERRUPTS();
		groups->emit(groups, &member->id, member->totals);
	}
	MemoryContextReset(groups->memory);
	groups->set = NULL;
}

static void
limit_memory(TideSink *sink)
{
	TideGroups *groups = (TideGroups *) sink;

	if (MemoryContextMemAllocated(groups->memory, false) > get_hash_memory_limit())
	{
		tide_groups_flush(groups);
		start_set(groups);
	}
}

static TideTotal *
totals_of(TideGroups *groups, const TideGroupId *id)
{
	TidePiece *piece =
		groups->plan->ngrouped == 0 && groups->buckets ? groups->buckets->last : NULL;
	Member *member;
	bool found;

	if (groups->only)
		return groups->only;

	/* A bucket that is the whole group remembers its totals. */
	if (piece && (piece->isnull || id->nulls || piece->value != id->values[TIDE_GROUP_BUCKET]))
		piece = NULL;
	if (piece && piece->totals)
		return piece->totals;
	if (groups->last && memcmp(id, &groups->last_id, sizeof(TideGroupId)) == 0)
		return groups->last;

	member = groupset_insert(groups->set, *id, &found);
	if (!found)
		member->totals =
			MemoryContextAllocZero(groups->memory, groups->plan->nmeasures * sizeof(TideTotal));
	if (piece)
		piece->totals = member->totals;
	groups->last_id = *id;
	return groups->last = member->totals;
}

/* Puts the bucket of a bound into a group's id, and returns the bounds that share it. */
static TideSpan
set_bucket(TideGroups *groups, TideGroupId *id, uint64 at)
{
	const TidePiece *piece = tide_bucket_of(groups->buckets, at);

	id->values[TIDE_GROUP_BUCKET] = piece->value;
	id->nulls |= (uint64) piece->isnull << TIDE_GROUP_BUCKET;
	return piece->span;
}

/* Finds the group of entries by their bounds.  Returns false unless it is plainly one. */
static bool
common_group(TideGroups *groups, const TideRect *bounds, uint16 flags, TideGroupId *id)
{
	const TideAggPlan *plan = groups->plan;
	bool of_start = plan->bucket.operand == TIDE_OF_START;
	TideSpan span = of_start ? bounds->start : bounds->end;

	*id = (TideGroupId){0};
	for (int i = 0; i < plan->ngrouped; i++)
	{
		int k = plan->grouped[i];

		if (!(flags & TIDE_KEY_SET_FLAG(k)))
			id->nulls |= 1 << i;
		else if ((flags & TIDE_KEY_NULL_FLAG(k)) || bounds->key[k].min != bounds->key[k].max)
			return false;
		else
			id->values[i] = bounds->key[k].min;
	}
	if (!plan->has_bucket)
		return true;

	if (of_start ? (flags & TIDE_LOWER_FLAGS) == TIDE_LOWER_FLAG(TIDE_UNBOUNDED) :
				   (flags & TIDE_UPPER_FLAGS) == TIDE_UPPER_FLAG(TIDE_UNBOUNDED))
	{
		id->nulls |= 1 << TIDE_GROUP_BUCKET;
		return true;
	}

	/* The least bound may be that of a row that does not match, or in a tail that of no row. */
	return (flags & TIDE_FORM_FLAGS) == TIDE_FORM_FLAG(TIDE_FORM_CLOSED) &&
		   tide_span_has(tide_buckets_safe(groups->buckets), span.min) &&
		   tide_span_covers(set_bucket(groups, id, span.min), span);
}

/* "exact" is NULL unless the entries reach their bounds. */
static bool
all_fit(const TideGroups *groups, const TideRect *exact, uint16 flags)
{
	for (int i = 0; i < groups->plan->nmeasures; i++)
		if (groups->meters[i].measure.pass == groups->pass &&
			!tide_total_fits(&groups->meters[i], exact, flags))
			return false;
	return true;
}

static void
add_whole(TideGroups *groups, const TideGroupId *id, const TideRect *exact, uint16 flags,
		  uint64 count)
{
	TideTotal *totals = totals_of(groups, id);

	for (int i = 0; i < groups->plan->nmeasures; i++)
		if (groups->meters[i].measure.pass == groups->pass)
			tide_total_add_whole(&totals[i], &groups->meters[i], exact, flags, count);
}

static bool
subtree_fits(TideSink *sink, const TideReached *reached)
{
	TideGroups *groups = (TideGroups *) sink;
	TideGroupId id;

	return all_fit(groups, reached->bounds, reached->summary->flags) &&
		   common_group(groups, reached->bounds, reached->summary->flags, &id);
}

static void
take_subtree(TideSink *sink, const TideReached *reached)
{
	TideGroups *groups = (TideGroups *) sink;
	TideGroupId id;

	(void) common_group(groups, reached->bounds, reached->summary->flags, &id);
	add_whole(groups, &id, reached->bounds, reached->summary->flags, reached->summary->count);
}

/* "arguments" are what a range constructor was given, if the entry hides that; else NULL. */
static void
take_entry(TideGroups *groups, const TideEntry *entry, const TidePair *arguments)
{
	const TideAggPlan *plan = groups->plan;
	TidePair bounds = tide_entry_pair(entry);
	TideGroupId id = {0};
	TideTotal *totals;

	if (arguments == NULL)
		arguments = &bounds;
	for (int i = 0; i < plan->ngrouped; i++)
	{
		id.values[i] = entry->key[plan->grouped[i]];
		id.nulls |= (uint64) ((entry->flags & TIDE_KEY_NULL_FLAG(plan->grouped[i])) != 0) << i;
	}
	if (plan->has_bucket)
	{
		const TidePair *pair = plan->bucket.of_arguments ? arguments : &bounds;
		int side = plan->bucket.operand == TIDE_OF_END;

		if (pair->isnull[side])
			id.nulls |= 1 << TIDE_GROUP_BUCKET;
		else
			set_bucket(groups, &id, pair->at[side]);
	}

	totals = totals_of(groups, &id);
	for (int i = 0; i < plan->nmeasures; i++)
		if (groups->meters[i].measure.pass == groups->pass)
			tide_total_add_row(&totals[i], &groups->meters[i], entry->flags,
							   groups->meters[i].measure.of_arguments ? arguments : &bounds);
}

/* Cuts a lot down to the run of its first entry's group, and finds that group. */
static void
cut_run(TideGroups *groups, TideLot *lot, TideGroupId *id)
{
	const TideAggPlan *plan = groups->plan;
	int bound = plan->bucket.operand == TIDE_OF_START ? TIDE_COLUMN_START : TIDE_COLUMN_END;

	*id = (TideGroupId){0};
	for (int i = 0; i < plan->ngrouped + plan->has_bucket; i++)
	{
		bool is_key = i < plan->ngrouped;
		const uint64 *values =
			tide_batch_column(lot->batch, is_key ? TIDE_COLUMN_KEY + plan->grouped[i] : bound);
		uint64 first = values[lot->numbers[0]];
		TideSpan same = is_key ? tide_span_point(first) : set_bucket(groups, id, first);
		int count = 1;

		if (is_key)
			id->values[i] = first;
		while (count < lot->count && values[lot->numbers[count]] - same.min <= same.max - same.min)
			count++;
		lot->count = count;
	}
}

static void
take_closed(TideGroups *groups, TideBatch *batch)
{
	uint8 numbers[TIDE_BLOCK_ENTRIES];
	int count = tide_mask_count(batch->matches);
	TideMask rest = batch->matches;

	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		numbers[i] = (uint8) i;
	for (int i = 0; i < count && count < batch->count; i++)
		numbers[i] = (uint8) tide_mask_pop(&rest);

	for (int done = 0; done < count;)
	{
		TideLot lot = {batch, numbers + done, count - done};
		TideGroupId id;
		TideTotal *totals;

		cut_run(groups, &lot, &id);
		totals = totals_of(groups, &id);
		for (int i = 0; i < groups->plan->nmeasures; i++)
			if (groups->meters[i].measure.pass == groups->pass)
				tide_total_add_lot(&totals[i], &groups->meters[i], &lot);
		done += lot.count;
	}
}

static void
take_batch(TideSink *sink, TideBatch *batch)
{
	TideGroups *groups = (TideGroups *) sink;
	int count = tide_mask_count(batch->matches);
	const TideRect *exact = batch->block && count == batch->count ? &batch->bounds : NULL;
	TideGroupId id;

	if (all_fit(groups, exact, batch->flags) &&
		common_group(groups, &batch->bounds, batch->flags, &id))
		add_whole(groups, &id, exact, batch->flags, count);
	else if (!(batch->flags & ODD_FLAGS))
		take_closed(groups, batch);
	else
	{
		for (TideMask rest = batch->matches; !tide_mask_is_empty(rest);)
		{
			TideEntry entry = tide_batch_entry(batch, tide_mask_pop(&rest));

			take_entry(groups, &entry, NULL);
		}
	}
}

static bool
take_empty(TideSink *sink, const TideEntry *entry, TupleTableSlot *row)
{
	TideGroups *groups = (TideGroups *) sink;
	TidePair arguments;

	if (!tide_source_recheck(groups->source, row))
		return false;
	if (sink->batch)
		take_entry(groups, entry,
				   tide_source_hidden(groups->source, row, &arguments) ? &arguments : NULL);
	return true;
}

/* Adds the matches of one pass to the measures of that pass, and returns their number. */
int64
tide_groups_add_pass(TideGroups *groups, int pass)
{
	const TideAggPlan *plan = groups->plan;
	TideSink *sink = &groups->sink;
	bool needs_values = groups->only == NULL;
	int64 count;

	for (int i = 0; i < plan->nmeasures; i++)
		needs_values |=
			plan->measures[i].pass == pass && plan->measures[i].operand > TIDE_OF_COLUMN;

	groups->pass = pass;
	sink->is_dense = plan->is_dense;
	sink->fits = needs_values ? subtree_fits : NULL;
	sink->subtree = needs_values ? take_subtree : NULL;
	sink->batch = needs_values ? take_batch : NULL;
	sink->empty = groups->source->recheck || plan->reads_arguments ? take_empty : NULL;
	sink->pause = groups->only ? NULL : limit_memory;
	if (groups->only == NULL && groups->set == NULL)
		start_set(groups);

	count = tide_source_feed(groups->source, pass, false, sink);
	for (int i = 0; i < plan->nmeasures && !needs_values; i++)
		if (plan->measures[i].pass == pass)
			groups->only[i].count += count;
	return count;
}

/* Adds the row of NULLs with which a left join stands in for no match. */
void
tide_groups_add_unmatched(TideGroups *groups)
{
	for (int i = 0; i < groups->plan->nmeasures; i++)
	{
		const TideMeasure *measure = &groups->meters[i].measure;

		if (measure->operand != TIDE_OF_COLUMN && !measure->needs_row)
			tide_total_add_row(&groups->only[i], &groups->meters[i], TIDE_ALL_FLAGS,
							   &(TidePair){.isnull = {true, true}});
	}
}
