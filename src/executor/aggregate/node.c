/*
 * node.c
 *	  Running the node that aggregates from an index; plan.h describes it.
 */
#include "postgres.h"

#include "commands/explain.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/tuplestore.h"

#include "compat.h"
#include "executor/aggregate/node.h"
#include "executor/aggregate/partial.h"
#include "executor/aggregate/windows.h"
#include "executor/formula/run.h"

/* Rows that wait their turn */
typedef struct Queue
{
	Tuplestorestate *store; /* NULL if there is none */
	TupleTableSlot *slot;
} Queue;

typedef struct AggNode
{
	CustomScanState css;
	TideAggPlan plan;
	TideSource source;
	TideGroups groups;
	TideWindows *windows; /* may be NULL */
	uint64 answered;	  /* the child's rows that those have answered */

	Queue ahead;	  /* the child's rows that have been read for the windows */
	bool child_ended; /* or, with no child, its one row of no columns has been taken */

	bool gives_results; /* see tide_offer_results() */

	/* What is left to return, in this order */
	uint32 next_group;
	Queue spilled;
	bool has_spilled;
	int next_distinct;
} AggNode;

static PlanState *
child_of(const AggNode *node)
{
	return node->css.custom_ps != NIL ? linitial(node->css.custom_ps) : NULL;
}

static Tuplestorestate *
open_queue(const AggNode *node, Queue *queue, TupleDesc desc)
{
	EState *estate = node->css.ss.ps.state;
	MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);

	if (queue->slot == NULL)
		queue->slot = ExecInitExtraTupleSlot(estate, desc, &TTSOpsMinimalTuple);
	if (queue->store == NULL)
		queue->store = tuplestore_begin_heap(false, false, work_mem);
	MemoryContextSwitchTo(caller);
	return queue->store;
}

static void
close_queue(Queue *queue)
{
	if (queue->store == NULL || queue->slot == NULL)
		return;
	ExecClearTuple(queue->slot);
	tuplestore_end(queue->store);
	queue->store = NULL;
}

/* The next row of a queue, which lasts until the next call; or NULL, and the queue is gone. */
static TupleTableSlot *
take_queued(Queue *queue)
{
	if (queue->store && tuplestore_gettupleslot(queue->store, true, false, queue->slot))
		return queue->slot;
	close_queue(queue);
	return NULL;
}

/* Copies a row's columns to the scan tuple, from a place on.  They stay the row's own. */
static void
put_columns(AggNode *node, TupleTableSlot *row, int place, int count)
{
	TupleTableSlot *slot = node->css.ss.ss_ScanTupleSlot;

	slot_getallattrs(row);
	memcpy(slot->tts_values + place, row->tts_values, count * sizeof(Datum));
	memcpy(slot->tts_isnull + place, row->tts_isnull, count * sizeof(bool));
}

static void
put_states(AggNode *node, char *row, Datum *values, bool *isnull)
{
	for (int i = 0; i < node->plan.nmeasures; i++)
	{
		TideMeter *meter = &node->groups.meters[i];

		values[i] = (node->gives_results ? tide_final_value : tide_partial_state)(
			meter, tide_total_in(meter, row), &isnull[i]);
	}
}

/* Puts a group's states and keys in the columns of a scan tuple. */
static void
put_group(AggNode *node, uint32 number, Datum *values, bool *isnull)
{
	const TideGroups *groups = &node->groups;
	const int64 *key = tide_wordset_key(&groups->set, number);

	put_states(node, tide_wordset_payload(&groups->set, number), values, isnull);
	for (int i = 0; i < groups->nkeys; i++)
	{
		int place = node->plan.group_places[i];

		isnull[place] = key[groups->nkeys] >> i & 1;
		values[place] = isnull[place] ? 0 : tide_key_datum(&groups->keyers[i], key[i]);
	}
}

static void
spill_distinct_values(AggNode *node)
{
	for (int i = 0; i < node->plan.nmeasures; i++)
		if (node->groups.distincts[i])
			tide_distinct_spill(node->groups.distincts[i], &node->groups.set);
}

/* The scan tuple still has the child's row, which the rest of the scan needs as it is. */
static void
spill_groups(TideGroups *groups)
{
	AggNode *node = (AggNode *) ((char *) groups - offsetof(AggNode, groups));
	const TupleTableSlot *slot = node->css.ss.ss_ScanTupleSlot;
	TupleDesc desc = slot->tts_tupleDescriptor;
	Tuplestorestate *store = open_queue(node, &node->spilled, desc);
	MemoryContext caller = MemoryContextSwitchTo(groups->program.context->ecxt_per_tuple_memory);

	spill_distinct_values(node);
	node->has_spilled = true;
	node->gives_results = false;
	for (uint32 number = 0; number < groups->set.count; number++)
	{
		Datum *values = memcpy(palloc(desc->natts * sizeof(Datum)), slot->tts_values,
							   desc->natts * sizeof(Datum));
		bool *isnull = memcpy(palloc(desc->natts), slot->tts_isnull, desc->natts);

		CHECK_FOR_INTERRUPTS();
		put_group(node, number, values, isnull);
		tuplestore_putvalues(store, desc, values, isnull);
		ResetExprContext(groups->program.context);
	}
	MemoryContextSwitchTo(caller);
}

static void
begin_node(CustomScanState *css, EState *estate, int eflags)
{
	AggNode *node = (AggNode *) css;
	List *children = ((CustomScan *) css->ss.ps.plan)->custom_plans;
	bool runs = !(eflags & EXEC_FLAG_EXPLAIN_ONLY);

	if (children != NIL)
		css->custom_ps = list_make1(ExecInitNode(linitial(children), estate,
												 eflags & ~(EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK)));
	tide_source_begin(&node->source, css, &node->plan, runs);
	if (!runs)
		return;
	tide_groups_begin(&node->groups, &node->source);
	node->groups.spill = spill_groups;
	if (children != NIL)
		node->windows = tide_windows_create(&node->groups);
}

/* Puts a row of the child, or none, into the scan tuple, and evaluates the conditions for it. */
static void
evaluate(AggNode *node, TupleTableSlot *outer)
{
	ExprContext *context = node->css.ss.ps.ps_ExprContext;

	ResetExprContext(context);
	context->ecxt_scantuple = ExecStoreAllNullTuple(node->css.ss.ss_ScanTupleSlot);
	if (outer)
		put_columns(node, outer, node->plan.nmeasures, node->plan.nouter);
	tide_source_evaluate(&node->source, context);
}

static TupleTableSlot *
read_child(AggNode *node)
{
	TupleTableSlot *outer = node->child_ended ? NULL : ExecProcNode(child_of(node));

	node->child_ended = TupIsNull(outer);
	return node->child_ended ? NULL : outer;
}

/* The scan needs the conditions that do not vary, and so comes while a row is in place. */
static void
read_ahead(AggNode *node)
{
	TupleTableSlot *last = NULL;
	TupleTableSlot *outer;
	bool has_room = true;

	while (has_room && (outer = read_child(node)) != NULL)
	{
		tuplestore_puttupleslot(open_queue(node, &node->ahead, outer->tts_tupleDescriptor), outer);
		last = last ? last : ExecCopySlot(node->ahead.slot, outer);
		evaluate(node, outer);
		has_room = tide_windows_note(node->windows);
	}
	if (last == NULL)
		return;
	evaluate(node, last);
	tide_windows_scan(node->windows);
}

/* Moves on to the child's next row; with no child, there is one of no columns. */
static bool
next_outer(AggNode *node)
{
	TupleTableSlot *outer = take_queued(&node->ahead);

	if (outer == NULL && node->child_ended)
		return false;
	if (outer == NULL && node->windows && tide_windows_are_due(node->windows))
	{
		read_ahead(node);
		outer = take_queued(&node->ahead);
	}
	if (child_of(node) == NULL)
		node->child_ended = true;
	else if (outer == NULL && (outer = read_child(node)) == NULL)
		return false;
	evaluate(node, outer);
	return true;
}

/* Runs the passes over one share of the index.  Returns whether any row matches, if that matters.
 */
static bool
run_passes(AggNode *node)
{
	const TideAggPlan *plan = &node->plan;
	bool needs_all = plan->is_grouped || plan->is_left_join;
	int64 count = 0;

	for (int i = 0; i < plan->nmeasures; i++)
		needs_all |= plan->measures[i].pass == 0;
	if (needs_all)
		count = tide_groups_add_pass(&node->groups, 0);
	for (int pass = 1; pass < plan->npasses && (count > 0 || !needs_all); pass++)
		tide_groups_add_pass(&node->groups, pass);
	return count > 0;
}

/* Adds the matches of the conditions as just evaluated to the groups. */
static void
add_up(AggNode *node)
{
	TideGroups *groups = &node->groups;
	bool matched = false;
	int64 count;

	tide_groups_limit_memory(groups);
	tide_program_start_scan(&groups->program);
	if (node->windows && tide_windows_answer(node->windows, &count))
	{
		node->answered++;
		matched = count > 0;
	}
	else if (node->source.shares == NULL)
		matched = run_passes(node);
	else
	{
		while (tide_source_next_share(&node->source))
			matched |= run_passes(node);
	}

	if (!matched && node->plan.is_left_join)
		tide_groups_add_unmatched(groups);
	if (groups->nkeys == 0 && (matched || (!node->plan.is_grouped && child_of(node) == NULL)))
		(void) tide_groups_only_row(groups);
}

/* Makes the groups of the child's next row or, if distinct values are counted, of all its rows. */
static bool
next_groups(AggNode *node)
{
	bool any = false;

	tide_groups_clear(&node->groups);
	node->next_group = 0;
	while ((!any || node->plan.has_distinct) && next_outer(node))
	{
		add_up(node);
		any = true;
	}
	if (!any || !node->plan.has_distinct)
		return any;

	(void) ExecStoreAllNullTuple(node->css.ss.ss_ScanTupleSlot);
	if (node->has_spilled)
		spill_distinct_values(node);
	return true;
}

/* Fills the scan tuple with the count of one group's spilled values, and no other state. */
static bool
next_distinct_count(AggNode *node)
{
	TupleTableSlot *slot = node->css.ss.ss_ScanTupleSlot;
	Datum keys[TIDE_MAX_GROUPS];
	bool isnull[TIDE_MAX_GROUPS];
	int64 count;

	for (; node->child_ended && node->next_distinct < node->plan.nmeasures; node->next_distinct++)
	{
		TideDistinct *distinct = node->groups.distincts[node->next_distinct];

		if (distinct == NULL || !tide_distinct_next(distinct, keys, isnull, &count))
			continue;
		put_states(node, palloc0(node->groups.row_size), slot->tts_values, slot->tts_isnull);
		slot->tts_values[node->next_distinct] = Int64GetDatum(count);
		for (int i = 0; i < node->groups.nkeys; i++)
		{
			slot->tts_values[node->plan.group_places[i]] = keys[i];
			slot->tts_isnull[node->plan.group_places[i]] = isnull[i];
		}
		return true;
	}
	return false;
}

/* Fills the scan tuple with what is left of the groups in hand. */
static bool
next_row(AggNode *node)
{
	ExprContext *context = node->css.ss.ps.ps_ExprContext;
	TupleTableSlot *slot = node->css.ss.ss_ScanTupleSlot;
	TupleTableSlot *spilled = NULL;
	MemoryContext caller;
	bool found = true;

	ResetExprContext(context);
	if (node->next_group == node->groups.set.count)
		spilled = take_queued(&node->spilled);
	caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	if (node->next_group < node->groups.set.count)
		put_group(node, node->next_group++, slot->tts_values, slot->tts_isnull);
	else if (spilled)
		put_columns(node, spilled, 0, slot->tts_tupleDescriptor->natts);
	else
		found = node->has_spilled && next_distinct_count(node);
	MemoryContextSwitchTo(caller);
	return found;
}

/* Drops all rows and files.  The node of each partition has its own, so none keeps them. */
static void
drop_rows(AggNode *node)
{
	close_queue(&node->ahead);
	close_queue(&node->spilled);
	for (int i = 0; i < node->plan.nmeasures; i++)
		if (node->groups.distincts[i])
			tide_distinct_end(node->groups.distincts[i]);
	tide_groups_forget(&node->groups);
	if (node->windows)
		tide_windows_forget(node->windows);
	node->next_group = 0;
	node->next_distinct = 0;
	node->has_spilled = false;
}

static TupleTableSlot *
exec_node(CustomScanState *css)
{
	AggNode *node = (AggNode *) css;
	bool was_asked = node->gives_results;

	do
	{
		CHECK_FOR_INTERRUPTS();
		if (was_asked && !node->gives_results)
			return NULL;
		if (next_row(node))
			return tide_source_project(&node->source);
	} while (next_groups(node));

	drop_rows(node);
	tide_source_rest(&node->source);
	return NULL;
}

/*
 * Asks a node that has not run yet, and that makes all groups at once, for results in place of
 * partial states.  If its groups do not fit in memory, its first call returns no row and takes
 * the flag down; the calls after that return the partial states.
 */
const bool *
tide_offer_results(PlanState *state)
{
	AggNode *node = (AggNode *) castNode(CustomScanState, state);

	node->gives_results = true;
	return &node->gives_results;
}

static void
rescan_node(CustomScanState *css)
{
	AggNode *node = (AggNode *) css;
	PlanState *child = child_of(node);

	drop_rows(node);
	node->child_ended = false;
	if (child && css->ss.ps.chgParam)
		UpdateChangedParamSet(child, css->ss.ps.chgParam);
	if (child && child->chgParam == NULL)
		ExecReScan(child);
}

static void
end_node(CustomScanState *css)
{
	AggNode *node = (AggNode *) css;

	if (node->groups.plan)
		drop_rows(node);
	tide_source_end(&node->source);
	if (child_of(node))
		ExecEndNode(child_of(node));
}

static void
explain_node(CustomScanState *css, List *ancestors, ExplainState *es)
{
	AggNode *node = (AggNode *) css;
	const TideSink *sink = &node->groups.sink;

	tide_source_explain(&node->source, ancestors, es);
	if (!es->analyze || css->ss.ps.plan->parallel_aware)
		return;
	ExplainPropertyUInteger("Rows From Summaries", NULL, sink->from_summaries, es);
	ExplainPropertyUInteger("Entries Examined", NULL, sink->examined, es);
	ExplainPropertyUInteger("Heap Fetches", NULL,
							sink->heap_fetches + node->groups.program.heap_fetches, es);
	if (child_of(node))
		ExplainPropertyUInteger("Probes From Memory", NULL, node->answered, es);
}

static Size
estimate_shared(CustomScanState *css, ParallelContext *workers)
{
	return tide_source_shared_size(&((AggNode *) css)->source);
}

static void
initialize_shared(CustomScanState *css, ParallelContext *workers, void *shared)
{
	tide_source_share_out(&((AggNode *) css)->source, shared);
}

static void
reinitialize_shared(CustomScanState *css, ParallelContext *workers, void *shared)
{
	tide_source_share_again(&((AggNode *) css)->source, shared);
}

static void
initialize_worker(CustomScanState *css, shm_toc *toc, void *shared)
{
	((AggNode *) css)->source.shares = shared;
}

/* The shared memory is about to go.  If there is none next time, this process takes all. */
static void
shutdown_node(CustomScanState *css)
{
	((AggNode *) css)->source.shares = NULL;
}

#define EXEC_METHODS(name)                                                                         \
	{                                                                                              \
		.CustomName = (name), .BeginCustomScan = begin_node, .ExecCustomScan = exec_node,          \
		.EndCustomScan = end_node, .ReScanCustomScan = rescan_node,                                \
		.EstimateDSMCustomScan = estimate_shared, .InitializeDSMCustomScan = initialize_shared,    \
		.ReInitializeDSMCustomScan = reinitialize_shared,                                          \
		.InitializeWorkerCustomScan = initialize_worker, .ShutdownCustomScan = shutdown_node,      \
		.ExplainCustomScan = explain_node                                                          \
	}

static const CustomExecMethods count_exec_methods = EXEC_METHODS("TideCount");
static const CustomExecMethods aggregate_exec_methods = EXEC_METHODS("TideAggregate");

static Node *
create_state(CustomScan *plan)
{
	AggNode *node = palloc0(sizeof(AggNode));

	NodeSetTag(node, T_CustomScanState);
	node->css.methods =
		plan->methods == &tide_count_scan_methods ? &count_exec_methods : &aggregate_exec_methods;
	return (Node *) node;
}

const CustomScanMethods tide_count_scan_methods = {.CustomName = "TideCount",
												   .CreateCustomScanState = create_state};
const CustomScanMethods tide_aggregate_scan_methods = {.CustomName = "TideAggregate",
													   .CreateCustomScanState = create_state};
