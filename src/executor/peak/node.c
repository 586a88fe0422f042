/*
 * node.c
 *	  The node TidePeak, which finds the peaks of one table from its index.
 *
 * Its plan is laid out as executor/aggregate/plan.h describes, with a measure for each peak, but it
 * returns one row of results and not of partial states.
 */
#include "postgres.h"

#include "commands/explain.h"
#include "executor/executor.h"
#include "nodes/extensible.h"

#include "compat.h"
#include "executor/aggregate/scans.h"
#include "executor/peak/node.h"
#include "executor/peak/sweep.h"

typedef struct Collector
{
	TideSink sink;
	TideSource *source;
	TideEvents events;
	TideEvents pending; /* those of the leaf in hand, as no file is written with that locked */
} Collector;

typedef struct PeakNode
{
	CustomScanState css;
	TideAggPlan plan;
	TideSource source;
	Collector collector;
	MemoryContext memory; /* of one peak */
	bool done;
} PeakNode;

static void
add_entry(Collector *collector, const TideEntry *entry)
{
	TidePair pair = tide_entry_pair(entry);

	if (!(entry->flags & TIDE_NONEMPTY_FLAGS))
		return;
	if (collector->source->columns.axis->is_pair)
		tide_peak_add_pair(&collector->pending, &pair);
	else
		tide_peak_add_range(
			&collector->pending,
			&(TideRange){.lower = tide_lower_bound(pair.at[0], tide_flags_lower(entry->flags)),
						 .upper = tide_upper_bound(pair.at[1], tide_flags_upper(entry->flags))});
}

static void
add_column(Collector *collector, TideEventKind kind, const uint64 *column, int count)
{
	size_t size = count * sizeof(uint64);

	memcpy(tide_events_extend(&collector->pending, kind, count, size), column, size);
}

/*
 * Closed entries with the same brackets go in by the column.  A pair of no length
 * may go with them: it ends before it starts, and so never raises the level.
 */
static void
take_batch(TideSink *sink, TideBatch *batch)
{
	Collector *collector = (Collector *) sink;
	TideBracket lower = tide_flags_lower(batch->flags);
	TideBracket upper = tide_flags_upper(batch->flags);
	TideMask rest = batch->matches;
	uint64 matching[2][TIDE_BLOCK_ENTRIES];
	const uint64 *starts;
	const uint64 *ends;
	int count = tide_mask_count(rest);

	if (!tide_batch_is_uniform(batch))
	{
		while (!tide_mask_is_empty(rest))
		{
			TideEntry entry = tide_batch_entry(batch, tide_mask_pop(&rest));

			add_entry(collector, &entry);
		}
		return;
	}

	starts = tide_batch_column(batch, TIDE_COLUMN_START);
	ends = tide_batch_column(batch, TIDE_COLUMN_END);
	if (count < batch->count)
	{
		for (int i = 0; i < count; i++)
		{
			int number = tide_mask_pop(&rest);

			matching[0][i] = starts[number];
			matching[1][i] = ends[number];
		}
		starts = matching[0];
		ends = matching[1];
	}
	if (collector->source->columns.axis->is_pair)
		upper = TIDE_EXCLUSIVE;
	add_column(collector, lower == TIDE_INCLUSIVE ? TIDE_START_AT : TIDE_START_AFTER, starts,
			   count);
	add_column(collector, upper == TIDE_INCLUSIVE ? TIDE_END_AFTER : TIDE_END_BEFORE, ends, count);
}

static bool
take_locked(TideSink *sink, TideBatch *batch)
{
	take_batch(sink, batch);
	return true;
}

static void
store_pending(TideSink *sink)
{
	Collector *collector = (Collector *) sink;

	tide_events_move(&collector->pending, &collector->events);
}

static int64
peak_of_pass(PeakNode *node, int pass)
{
	Collector *collector = &node->collector;
	TideEventPool pool = {.may_spill = true};
	TideEventPool pending_pool = {0};
	MemoryContext caller;
	int64 peak;

	collector->events = (TideEvents){.pool = &pool, .memory = node->memory};
	collector->pending = (TideEvents){.pool = &pending_pool, .memory = node->memory};
	tide_source_feed(&node->source, pass, NULL, &collector->sink);
	store_pending(&collector->sink);

	caller = MemoryContextSwitchTo(node->memory);
	peak = tide_peak_of(&collector->events);
	MemoryContextSwitchTo(caller);
	tide_events_release(&collector->events);
	collector->events = collector->pending = (TideEvents){0};
	MemoryContextReset(node->memory);
	return peak;
}

static void
begin_node(CustomScanState *css, EState *estate, int eflags)
{
	PeakNode *node = (PeakNode *) css;

	tide_source_begin(&node->source, css, &node->plan, !(eflags & EXEC_FLAG_EXPLAIN_ONLY));
	node->collector.source = &node->source;
	node->collector.sink = (TideSink){.whole = take_locked,
									  .batch = take_batch,
									  .pause = store_pending,
									  .is_dense = node->plan.is_dense};
	node->memory = AllocSetContextCreate(CurrentMemoryContext, "tide peak", ALLOCSET_DEFAULT_SIZES);
}

static TupleTableSlot *
exec_node(CustomScanState *css)
{
	PeakNode *node = (PeakNode *) css;
	PlanState *ps = &css->ss.ps;
	TupleTableSlot *slot = css->ss.ss_ScanTupleSlot;

	if (node->done)
		return NULL;
	node->done = true;
	ResetExprContext(ps->ps_ExprContext);
	ps->ps_ExprContext->ecxt_scantuple = ExecStoreAllNullTuple(slot);
	tide_source_evaluate(&node->source, ps->ps_ExprContext);
	for (int i = 0; i < node->plan.nmeasures; i++)
	{
		slot->tts_values[i] = Int64GetDatum(peak_of_pass(node, node->plan.measures[i].pass));
		slot->tts_isnull[i] = false;
	}
	tide_source_rest(&node->source);

	return tide_source_project(&node->source);
}

static void
rescan_node(CustomScanState *css)
{
	((PeakNode *) css)->done = false;
}

static void
end_node(CustomScanState *css)
{
	tide_source_end(&((PeakNode *) css)->source);
}

static void
explain_node(CustomScanState *css, List *ancestors, ExplainState *es)
{
	PeakNode *node = (PeakNode *) css;

	tide_source_explain(&node->source, ancestors, es);
	if (!es->analyze)
		return;
	ExplainPropertyUInteger("Entries Examined", NULL, node->collector.sink.examined, es);
	ExplainPropertyUInteger("Heap Fetches", NULL, node->collector.sink.heap_fetches, es);
}

static const CustomExecMethods exec_methods = {.CustomName = "TidePeak",
											   .BeginCustomScan = begin_node,
											   .ExecCustomScan = exec_node,
											   .EndCustomScan = end_node,
											   .ReScanCustomScan = rescan_node,
											   .ExplainCustomScan = explain_node};

static Node *
create_state(CustomScan *plan)
{
	PeakNode *node = palloc0(sizeof(PeakNode));

	NodeSetTag(node, T_CustomScanState);
	node->css.methods = &exec_methods;
	return (Node *) node;
}

const CustomScanMethods tide_peak_scan_methods = {.CustomName = "TidePeak",
												  .CreateCustomScanState = create_state};
