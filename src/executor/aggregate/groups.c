/*
 * groups.c
 *	  Dealing a scan's matches out to the totals of their groups.
 *
 * A subtree or a block is taken whole if the first tier decides its filters, finds it to
 * lie in one group, and answers every measure.  Other entries are taken a batch at a time.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "executor/aggregate/groups.h"
#include "executor/formula/compile.h"
#include "executor/formula/run.h"

/* The share of the memory for hashing that what formulas remember may take besides */
#define PROGRAM_SHARE 4

/* With more, looking an answer up would cost about as much as computing it again. */
#define MOST_REMEMBERED ((Size) 2 * 1024 * 1024)

#define LEAST_SORT_KB 64

static List *
exprs_of(const TideGroups *groups, int field)
{
	return list_nth(((CustomScan *) groups->source->node->ss.ps.plan)->custom_exprs, field);
}

static void
begin_meters(TideGroups *groups)
{
	const TideAggPlan *plan = groups->plan;
	int ndistinct = 0;

	groups->meters = palloc0(plan->nmeasures * sizeof(TideMeter));
	groups->distincts = palloc0(plan->nmeasures * sizeof(TideDistinct *));
	groups->extents = palloc(plan->nmeasures * sizeof(TideExtent));
	for (int i = 0; i < plan->nmeasures; i++)
		ndistinct += plan->measures[i].function == TIDE_COUNT_DISTINCT;
	for (int i = 0; i < plan->nmeasures; i++)
	{
		TideMeter *meter = &groups->meters[i];

		meter->measure = plan->measures[i];
		meter->operand =
			tide_compile(&groups->program, list_nth(exprs_of(groups, TIDE_AGG_OPERANDS), i));
		meter->filter =
			tide_compile(&groups->program, list_nth(exprs_of(groups, TIDE_AGG_MEASURE_FILTERS), i));
		meter->memory = groups->memory;
		tide_meter_init(meter, &groups->row_size);
		if (meter->measure.function == TIDE_COUNT_DISTINCT)
			groups->distincts[i] =
				tide_distinct_create(&groups->program, meter, groups->keyers, groups->nkeys,
									 Max(work_mem / Max(ndistinct, 1), LEAST_SORT_KB));
	}
}

/* Sets up groups that are all zeros, in the current memory context. */
void
tide_groups_begin(TideGroups *groups, TideSource *source)
{
	ExprContext *context = CreateExprContext(source->node->ss.ps.state);
	ListCell *cell;

	groups->plan = source->plan;
	groups->source = source;
	groups->memory =
		AllocSetContextCreate(CurrentMemoryContext, "tide groups", ALLOCSET_DEFAULT_SIZES);
	context->ecxt_scantuple = source->node->ss.ss_ScanTupleSlot;
	tide_program_init(&groups->program, groups->plan->inputs, context);

	foreach(cell, exprs_of(groups, TIDE_AGG_FILTERS))
		groups->filters = lappend(groups->filters, tide_compile(&groups->program, lfirst(cell)));
	groups->keyers = palloc0(list_length(exprs_of(groups, TIDE_AGG_GROUPS)) * sizeof(TideKeyer));
	foreach(cell, exprs_of(groups, TIDE_AGG_GROUPS))
		tide_keyer_init(&groups->keyers[groups->nkeys++], &groups->program,
						tide_compile(&groups->program, lfirst(cell)), groups->memory);
	begin_meters(groups);
	tide_wordset_init(&groups->set, groups->memory, groups->nkeys + 1, groups->row_size);
}

/* Drops the groups, but keeps the values of their keys for those to come. */
void
tide_groups_clear(TideGroups *groups)
{
	for (uint32 number = 0; number < groups->set.count; number++)
	{
		for (TideMeter *meter = groups->meters; meter < groups->meters + groups->plan->nmeasures;
			 meter++)
		{
			const TideTotal *total =
				tide_total_in(meter, tide_wordset_payload(&groups->set, number));

			if (meter->size == sizeof(TideTotal) && total->has_extra &&
				!meter->operand->term->by_value)
				pfree(DatumGetPointer(total->extra));
		}
	}
	tide_wordset_clear(&groups->set);
}

/* Drops the groups and all that formulas remember, but not what has been spilled. */
void
tide_groups_forget(TideGroups *groups)
{
	MemoryContextReset(groups->memory);
	tide_wordset_forget(&groups->set);
	for (int i = 0; i < groups->nkeys; i++)
		tide_keyer_forget(&groups->keyers[i]);
	for (int i = 0; i < groups->plan->nmeasures; i++)
		if (groups->distincts[i])
			tide_distinct_forget(groups->distincts[i]);
	tide_program_forget(&groups->program);
}

/* Makes room if need be.  No page is locked. */
void
tide_groups_limit_memory(TideGroups *groups)
{
	Size limit = get_hash_memory_limit();

	if (MemoryContextMemAllocated(groups->memory, false) > limit)
	{
		groups->spill(groups);
		tide_groups_forget(groups);
	}
	else if (!tide_program_make_room(&groups->program, Min(limit / PROGRAM_SHARE, MOST_REMEMBERED)))
		return;
	tide_program_start_scan(&groups->program);
}

/* The totals of the one group that there is if nothing of the table is grouped by. */
char *
tide_groups_only_row(TideGroups *groups)
{
	return tide_wordset_payload(&groups->set, tide_wordset_find(&groups->set, (int64[]){0}));
}

static inline bool
is_due(const TideGroups *groups, const TideMeter *meter)
{
	return groups->program.lot.scan ? meter->measure.pass == groups->pass :
									  !meter->measure.needs_row;
}

static inline bool
is_needed(const TideGroups *groups, int filter)
{
	return !(groups->plan->rechecks >> filter & 1) ||
		   (groups->program.lot.flags & TIDE_FORM_FLAG(TIDE_FORM_EMPTY));
}

/* Finds the extent of what a measure gets from the entries in hand, if that answers it. */
static bool
measure_fits(TideProgram *program, TideMeter *meter, TideExtent *extent)
{
	TideVerdict verdict = tide_judge(program, meter->filter);

	*extent = (TideExtent){.no_nulls = true, .only_nulls = verdict == TIDE_OUTSIDE};
	if (verdict == TIDE_INSIDE && meter->operand)
		*extent = tide_extent(program, meter->operand->term);
	return extent->only_nulls || (verdict == TIDE_INSIDE && meter->way->add_extent &&
								  meter->way->add_extent(meter, NULL, extent, program->lot.count));
}

/* Does the first tier answer for the entries in hand? */
static bool
lot_fits(TideGroups *groups)
{
	TideProgram *program = &groups->program;
	TideVerdict verdict = TIDE_INSIDE;

	for (int i = 0; i < list_length(groups->filters) && verdict != TIDE_OUTSIDE; i++)
	{
		TideVerdict own =
			is_needed(groups, i) ? tide_judge(program, list_nth(groups->filters, i)) : TIDE_INSIDE;

		verdict = Min(verdict, own);
	}
	groups->is_rejected = verdict == TIDE_OUTSIDE;
	if (verdict != TIDE_INSIDE)
		return groups->is_rejected;

	for (int i = 0; i < groups->plan->nmeasures; i++)
		if (is_due(groups, &groups->meters[i]) &&
			!measure_fits(program, &groups->meters[i], &groups->extents[i]))
			return false;

	groups->key[groups->nkeys] = 0;
	for (int i = 0; i < groups->nkeys; i++)
	{
		bool isnull;

		if (!tide_common_key(&groups->keyers[i], program, &groups->key[i], &isnull))
			return false;
		groups->key[groups->nkeys] |= (int64) isnull << i;
	}
	return true;
}

/* Adds the entries that have just been found to fit. */
static void
take_lot(TideGroups *groups)
{
	uint64 count = groups->program.lot.count;
	char *row;

	if (groups->is_rejected)
		return;
	groups->matches += (int64) count;
	row = tide_wordset_payload(&groups->set, tide_wordset_find(&groups->set, groups->key));
	for (int i = 0; i < groups->plan->nmeasures; i++)
	{
		TideMeter *meter = &groups->meters[i];

		if (is_due(groups, meter) && !groups->extents[i].only_nulls)
			(void) meter->way->add_extent(meter, tide_total_in(meter, row), &groups->extents[i],
										  count);
	}
}

static bool
subtree_fits(TideSink *sink, const TideReached *reached)
{
	TideGroups *groups = (TideGroups *) sink;

	tide_program_take_subtree(&groups->program, groups->source->current->scan, reached);
	return lot_fits(groups);
}

static void
take_subtree(TideSink *sink, const TideReached *reached)
{
	take_lot((TideGroups *) sink);
}

static bool
take_whole(TideSink *sink, TideBatch *batch)
{
	TideGroups *groups = (TideGroups *) sink;

	tide_program_take_batch(&groups->program, groups->source->current->scan, batch);
	if (!lot_fits(groups))
		return false;
	take_lot(groups);
	return true;
}

/* Those of some lanes of the batch in hand that pass the node's filters. */
TideMask
tide_groups_filter(TideGroups *groups, TideMask lanes)
{
	for (int i = 0; i < list_length(groups->filters) && !tide_mask_is_empty(lanes); i++)
		if (is_needed(groups, i))
			lanes = tide_passing_lanes(&groups->program, list_nth(groups->filters, i), lanes);
	return lanes;
}

static void
take_lanes(TideGroups *groups, TideMask lanes)
{
	TideProgram *program = &groups->program;
	const TideVector *keys[TIDE_MAX_GROUPS];
	uint32 *numbers = groups->numbers;
	TideTargets each = {.stride = groups->set.stride, .numbers = numbers};
	TideTargets targets;
	bool is_one;

	for (int i = 0; i < groups->nkeys; i++)
		keys[i] = tide_key_lanes(&groups->keyers[i], program, lanes);
	is_one = (groups->nkeys == 0 && groups->set.count > 0) ||
			 tide_wordset_lanes(&groups->set, keys, lanes, numbers);
	each.rows = tide_wordset_payload(&groups->set, 0);
	targets = is_one ? (TideTargets){.rows = tide_wordset_payload(&groups->set, numbers[0])} : each;

	for (int i = 0; i < groups->plan->nmeasures; i++)
	{
		TideMeter *meter = &groups->meters[i];
		TideMask own = is_due(groups, meter) ? tide_passing_lanes(program, meter->filter, lanes) :
											   TIDE_NO_LANES;

		if (tide_mask_is_empty(own))
			continue;
		if (groups->distincts[i])
			tide_distinct_add(groups->distincts[i], program, own, each);
		else
			tide_add_lanes(program, meter, own, targets);
	}
}

static void
take_batch(TideSink *sink, TideBatch *batch)
{
	TideGroups *groups = (TideGroups *) sink;
	MemoryContext caller = MemoryContextSwitchTo(groups->program.context->ecxt_per_tuple_memory);
	uint32 objects = groups->program.objects.set.count;
	TideMask lanes;

	tide_program_take_batch(&groups->program, groups->source->current->scan, batch);
	lanes = tide_groups_filter(groups, batch->matches);
	groups->matches += tide_mask_count(lanes);
	if (!tide_mask_is_empty(lanes))
		take_lanes(groups, lanes);
	MemoryContextSwitchTo(caller);
	ResetExprContext(groups->program.context);

	/* New values can be long.  All else can wait for the end of the leaf. */
	if (groups->program.objects.set.count != objects)
		tide_groups_limit_memory(groups);
}

static void
after_leaf(TideSink *sink)
{
	tide_groups_limit_memory((TideGroups *) sink);
}

/* Adds the matches of one pass to the measures of that pass, and returns their number. */
int64
tide_groups_add_pass(TideGroups *groups, int pass)
{
	const TideAggPlan *plan = groups->plan;
	TideSink *sink = &groups->sink;
	bool needs_values = groups->nkeys > 0 || groups->filters != NIL;
	bool has_sum = false; /* which no block's header has */
	int64 count;

	for (int i = 0; i < plan->nmeasures; i++)
		has_sum |= plan->measures[i].pass == pass && plan->measures[i].function >= TIDE_SUM &&
				   groups->meters[i].filter == NULL;
	for (int i = 0; i < plan->nmeasures; i++)
		needs_values |= plan->measures[i].pass == pass &&
						(groups->meters[i].operand || groups->meters[i].filter);

	groups->pass = pass;
	groups->matches = 0;
	sink->is_dense = plan->is_dense;
	sink->fits = needs_values ? subtree_fits : NULL;
	sink->subtree = needs_values ? take_subtree : NULL;
	sink->whole = needs_values && !has_sum ? take_whole : NULL;
	sink->batch = needs_values ? take_batch : NULL;
	sink->pause = needs_values ? after_leaf : NULL;

	count = tide_source_feed(groups->source, pass, NULL, sink);
	if (needs_values)
		return groups->matches;
	for (int i = 0; i < plan->nmeasures && count > 0; i++)
		if (plan->measures[i].pass == pass)
			tide_total_in(&groups->meters[i], tide_groups_only_row(groups))->count += count;
	return count;
}

/* Adds the row of NULLs with which a left join stands in for no match. */
void
tide_groups_add_unmatched(TideGroups *groups)
{
	MemoryContext caller = MemoryContextSwitchTo(groups->program.context->ecxt_per_tuple_memory);

	tide_program_take_batch(&groups->program, NULL, NULL);
	take_lanes(groups, tide_mask_first(1));
	MemoryContextSwitchTo(caller);
	ResetExprContext(groups->program.context);
}
