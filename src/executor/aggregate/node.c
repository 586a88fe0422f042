/*
 * node.c
 *	  Running the node that aggregates from an index; plan.h describes it.
 */
#include "postgres.h"

#include "commands/explain.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/tuplestore.h"
#include "utils/uuid.h"

#include "compat.h"
#include "executor/aggregate/groups.h"
#include "executor/aggregate/node.h"
#include "executor/aggregate/overlaps.h"
#include "executor/aggregate/partial.h"

typedef struct AggNode
{
	CustomScanState css;
	TideAggPlan plan;
	TideSource source;
	TideGroups groups;
	List *limits;	  /* ExprStates */
	TideTally *tally; /* may be NULL */
	uint64 tallied;	  /* the child's rows that it answered */
	bool done;

	/* The rows of the groups, if something of the table is grouped by */
	Tuplestorestate *stored; /* NULL before the first and after the last */
	TupleTableSlot *stored_slot;
	MemoryContext emitting;
} AggNode;

static CustomScan *
plan_of(const AggNode *node)
{
	return (CustomScan *) node->css.ss.ps.plan;
}

static PlanState *
child_of(const AggNode *node)
{
	return node->css.custom_ps != NIL ? linitial(node->css.custom_ps) : NULL;
}

static void
put_measures(AggNode *node, const TideTotal *totals)
{
	TupleTableSlot *slot = node->css.ss.ss_ScanTupleSlot;

	for (int i = 0; i < node->plan.nmeasures; i++)
		slot->tts_values[i] =
			tide_partial_state(&totals[i], &node->groups.meters[i], &slot->tts_isnull[i]);
}

static void
store_group(TideGroups *groups, const TideGroupId *id, const TideTotal *totals)
{
	AggNode *node = (AggNode *) ((char *) groups - offsetof(AggNode, groups));
	const TideAggPlan *plan = &node->plan;
	TupleTableSlot *slot = ExecStoreAllNullTuple(node->css.ss.ss_ScanTupleSlot);
	MemoryContext caller = MemoryContextSwitchTo(node->emitting);

	put_measures(node, totals);
	for (int i = 0; i < tide_group_columns(plan); i++)
	{
		bool is_key = i < plan->ngrouped - plan->groups_uuid;
		int field = is_key ? i : TIDE_GROUP_BUCKET;

		slot->tts_values[plan->nmeasures + i] =
			is_key ? tide_key_value(id->values[field]) :
					 tide_axis_element(groups->buckets->result, id->values[field]);
		slot->tts_isnull[plan->nmeasures + i] = (id->nulls >> field & 1) != 0;
	}
	if (plan->groups_uuid)
	{
		char *uuid = palloc(UUID_LEN);

		tide_uuid_of_halves(id->values, uuid);
		slot->tts_values[plan->nmeasures] = PointerGetDatum(uuid);
	}
	tuplestore_putvalues(node->stored, slot->tts_tupleDescriptor, slot->tts_values,
						 slot->tts_isnull);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(node->emitting);
}

static void
begin_groups(AggNode *node, EState *estate)
{
	List *bucket = list_nth(plan_of(node)->custom_exprs, TIDE_AGG_BUCKET);
	const char *zone = strVal(list_nth(plan_of(node)->custom_private, TIDE_AGG_ZONE));

	node->groups.emit = store_group;
	node->stored_slot = ExecInitExtraTupleSlot(
		estate, node->css.ss.ss_ScanTupleSlot->tts_tupleDescriptor, &TTSOpsMinimalTuple);
	node->emitting =
		AllocSetContextCreate(CurrentMemoryContext, "tide row", ALLOCSET_DEFAULT_SIZES);
	if (bucket == NIL)
		return;

	node->groups.buckets = palloc(sizeof(TideBuckets));
	*node->groups.buckets = (TideBuckets){.expr = ExecInitExpr(linitial(bucket), &node->css.ss.ps),
										  .context = CreateExprContext(estate),
										  .axis = node->source.columns.axis,
										  .result = tide_pair_axis(exprType(linitial(bucket))),
										  .zone = zone[0] ? pg_tzset(zone) : NULL};
	tide_buckets_find_strides(node->groups.buckets, linitial(bucket), &node->css.ss.ps);
}

static void
begin_node(CustomScanState *css, EState *estate, int eflags)
{
	AggNode *node = (AggNode *) css;
	const TideAggPlan *plan = &node->plan;
	bool runs = !(eflags & EXEC_FLAG_EXPLAIN_ONLY);

	if (plan_of(node)->custom_plans != NIL)
		css->custom_ps = list_make1(ExecInitNode(linitial(plan_of(node)->custom_plans), estate,
												 eflags & ~(EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK)));
	tide_source_begin(&node->source, css, &node->plan, runs);
	node->limits =
		ExecInitExprList(list_nth(plan_of(node)->custom_exprs, TIDE_AGG_LIMITS), &css->ss.ps);

	node->groups.plan = plan;
	node->groups.source = &node->source;
	node->groups.meters = palloc(plan->nmeasures * sizeof(TideMeter));
	for (int i = 0; i < plan->nmeasures; i++)
		node->groups.meters[i] = (TideMeter){.measure = plan->measures[i],
											 .axis = node->source.columns.axis,
											 .limits.isnull = {true, true}};
	if (plan->ngrouped > 0 || plan->has_bucket)
		begin_groups(node, estate);
	else
		node->groups.only = palloc(plan->nmeasures * sizeof(TideTotal));
	if (runs && child_of(node))
		node->tally = tide_tally_create(&node->source);
}

/* Evaluates all that comes from outside the table, with the child's row in the scan tuple. */
static void
evaluate(AggNode *node)
{
	ExprContext *context = node->css.ss.ps.ps_ExprContext;
	int next = 0;

	tide_source_evaluate(&node->source, context);
	if (node->groups.buckets)
		tide_buckets_check_strides(node->groups.buckets);
	for (int i = 0; i < 2 * node->plan.nmeasures && node->limits != NIL; i++)
	{
		TideMeter *meter = &node->groups.meters[i / 2];
		bool *isnull = &meter->limits.isnull[i % 2];
		Datum value;

		if (meter->measure.limit[i % 2] == TIDE_AS_IS)
			continue;
		value = ExecEvalExprSwitchContext(list_nth(node->limits, next++), context, isnull);
		meter->limits.at[i % 2] = *isnull ? 0 : tide_axis_coordinate(meter->axis, value);
	}
}

/* Runs the passes.  Returns whether any row matches, if the plan needs to know. */
static bool
add_up(AggNode *node)
{
	const TideAggPlan *plan = &node->plan;
	bool needs_all = plan->is_grouped;
	int64 count = 0;

	if (node->tally && tide_tally_count(node->tally, &node->groups.sink, &count))
	{
		node->tallied++;
		for (int i = 0; i < plan->nmeasures; i++)
			node->groups.only[i].count = count;
		return count > 0;
	}

	for (int i = 0; i < plan->nmeasures; i++)
		needs_all |= plan->measures[i].pass == 0;
	if (needs_all)
		count = tide_groups_add_pass(&node->groups, 0);
	for (int pass = 1; pass < plan->npasses && (count > 0 || !needs_all); pass++)
		tide_groups_add_pass(&node->groups, pass);
	return count > 0;
}

/* Puts the child's next row into the scan tuple; with no child, there is one of no columns. */
static bool
next_outer(AggNode *node)
{
	TupleTableSlot *slot = ExecStoreAllNullTuple(node->css.ss.ss_ScanTupleSlot);
	TupleTableSlot *outer;

	if (node->done)
		return false;
	outer = child_of(node) ? ExecProcNode(child_of(node)) : NULL;
	if (TupIsNull(outer))
	{
		node->done = true;
		return child_of(node) == NULL;
	}

	slot_getallattrs(outer);
	memcpy(slot->tts_values + node->plan.nmeasures, outer->tts_values,
		   node->plan.nouter * sizeof(Datum));
	memcpy(slot->tts_isnull + node->plan.nmeasures, outer->tts_isnull,
		   node->plan.nouter * sizeof(bool));
	return true;
}

/* Fills the scan tuple where nothing of the table is grouped by. */
static bool
next_totals(AggNode *node)
{
	ExprContext *context = node->css.ss.ps.ps_ExprContext;

	while (next_outer(node))
	{
		MemoryContext caller;
		bool matched;

		evaluate(node);
		memset(node->groups.only, 0, node->plan.nmeasures * sizeof(TideTotal));
		matched = add_up(node);
		if (!matched && node->plan.is_grouped && !node->plan.is_left_join)
		{
			ResetExprContext(context);
			continue;
		}

		caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
		if (!matched && node->plan.is_left_join)
			tide_groups_add_unmatched(&node->groups);
		put_measures(node, node->groups.only);
		MemoryContextSwitchTo(caller);
		return true;
	}
	return false;
}

static void
drop_stored(AggNode *node)
{
	if (node->stored == NULL)
		return;
	ExecClearTuple(node->stored_slot);
	tuplestore_end(node->stored);
	node->stored = NULL;
}

/* The node of each partition has groups of its own, so it keeps none that it has returned. */
static bool
next_group(AggNode *node)
{
	if (next_outer(node))
	{
		node->stored = tuplestore_begin_heap(false, false, work_mem);
		evaluate(node);
		add_up(node);
		tide_groups_flush(&node->groups);
	}
	if (node->stored && tuplestore_gettupleslot(node->stored, true, false, node->stored_slot))
	{
		ExecCopySlot(node->css.ss.ss_ScanTupleSlot, node->stored_slot);
		return true;
	}
	drop_stored(node);
	return false;
}

static TupleTableSlot *
exec_node(CustomScanState *css)
{
	AggNode *node = (AggNode *) css;
	PlanState *ps = &css->ss.ps;

	ResetExprContext(ps->ps_ExprContext);
	ps->ps_ExprContext->ecxt_scantuple = css->ss.ss_ScanTupleSlot;
	if (node->groups.only ? next_totals(node) : next_group(node))
		return tide_source_project(&node->source);

	tide_source_rest(&node->source);
	return NULL;
}

static void
rescan_node(CustomScanState *css)
{
	AggNode *node = (AggNode *) css;
	PlanState *child = child_of(node);

	node->done = false;
	drop_stored(node);
	if (node->tally && css->ss.ps.chgParam)
		tide_tally_forget(node->tally);
	if (child && css->ss.ps.chgParam)
		UpdateChangedParamSet(child, css->ss.ps.chgParam);
	if (child && child->chgParam == NULL)
		ExecReScan(child);
}

static void
end_node(CustomScanState *css)
{
	AggNode *node = (AggNode *) css;

	tide_source_end(&node->source);
	drop_stored(node);
	if (child_of(node))
		ExecEndNode(child_of(node));
}

static void
explain_node(CustomScanState *css, List *ancestors, ExplainState *es)
{
	AggNode *node = (AggNode *) css;
	const TideSink *sink = &node->groups.sink;

	tide_source_explain(&node->source, ancestors, es);
	if (!es->analyze)
		return;
	ExplainPropertyUInteger("Rows From Summaries", NULL, sink->from_summaries, es);
	ExplainPropertyUInteger("Entries Examined", NULL, sink->examined, es);
	ExplainPropertyUInteger("Heap Fetches", NULL, sink->heap_fetches, es);
	if (child_of(node))
		ExplainPropertyUInteger("Probes From Memory", NULL, node->tallied, es);
}

#define EXEC_METHODS(name)                                                                         \
	{                                                                                              \
		.CustomName = (name), .BeginCustomScan = begin_node, .ExecCustomScan = exec_node,          \
		.EndCustomScan = end_node, .ReScanCustomScan = rescan_node,                                \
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
