/*
 * results.c
 *	  The node TideResults, which stands above the combining of one node's partial states.
 *
 * Combining can take longer than the scan if groups are many, and is needless if that node has
 * had them all in memory.  So this one asks it for results, and turns to the server's Finalize
 * node between them only if it has spilled.
 *
 * The server cannot combine the states of count(DISTINCT x), so its node has count(x) instead.
 * Our scan tuple is described by the query's own aggregates, for the plan above to find them.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "executor/aggregate/node.h"
#include "executor/aggregate/results.h"

typedef struct ResultsNode
{
	CustomScanState css;
	PlanState *combiner;
	PlanState *source; /* the combiner's child, if that is ours and may be asked; else NULL */
	const bool *gives_results; /* NULL until it has been */
} ResultsNode;

static void
begin_node(CustomScanState *css, EState *estate, int eflags)
{
	ResultsNode *node = (ResultsNode *) css;
	const CustomScan *plan = (CustomScan *) css->ss.ps.plan;

	node->combiner = ExecInitNode(linitial(plan->custom_plans), estate, eflags);
	css->custom_ps = list_make1(node->combiner);
	if (IsA(node->combiner, AggState) && ((AggState *) node->combiner)->aggstrategy == AGG_HASHED &&
		IsA(outerPlanState(node->combiner), CustomScanState))
		node->source = outerPlanState(node->combiner);
}

/* Both nodes return the groups and then the aggregates. */
static TupleTableSlot *
next_row(ResultsNode *node)
{
	TupleTableSlot *row = NULL;

	if (node->source && node->gives_results == NULL)
		node->gives_results = tide_offer_results(node->source);
	if (node->source && *node->gives_results)
		row = ExecProcNode(node->source);
	return node->source && *node->gives_results ? row : ExecProcNode(node->combiner);
}

static TupleTableSlot *
exec_node(CustomScanState *css)
{
	PlanState *ps = &css->ss.ps;

	for (;;)
	{
		TupleTableSlot *row = next_row((ResultsNode *) css);
		TupleTableSlot *slot = css->ss.ss_ScanTupleSlot;

		if (TupIsNull(row))
			return NULL;
		ResetExprContext(ps->ps_ExprContext);
		slot_getallattrs(row);
		ExecClearTuple(slot);
		memcpy(slot->tts_values, row->tts_values, slot->tts_tupleDescriptor->natts * sizeof(Datum));
		memcpy(slot->tts_isnull, row->tts_isnull, slot->tts_tupleDescriptor->natts * sizeof(bool));
		ps->ps_ExprContext->ecxt_scantuple = ExecStoreVirtualTuple(slot);
		if (ExecQual(ps->qual, ps->ps_ExprContext))
			return ps->ps_ProjInfo ? ExecProject(ps->ps_ProjInfo) : css->ss.ss_ScanTupleSlot;
		InstrCountFiltered1(ps, 1);
	}
}

/* A combiner that has not run would not restart its child, and one that has may keep its groups. */
static void
rescan_node(CustomScanState *css)
{
	ResultsNode *node = (ResultsNode *) css;

	if (css->ss.ps.chgParam)
		UpdateChangedParamSet(node->combiner, css->ss.ps.chgParam);
	ExecReScan(node->combiner);
	if (node->source)
		ExecReScan(node->source);
	if (node->gives_results && !*node->gives_results)
		node->source = NULL;
}

static void
end_node(CustomScanState *css)
{
	ExecEndNode(linitial(css->custom_ps));
}

static const CustomExecMethods exec_methods = {.CustomName = "TideResults",
											   .BeginCustomScan = begin_node,
											   .ExecCustomScan = exec_node,
											   .EndCustomScan = end_node,
											   .ReScanCustomScan = rescan_node};

static Node *
create_state(CustomScan *plan)
{
	CustomScanState *css = palloc0(sizeof(ResultsNode));

	NodeSetTag(css, T_CustomScanState);
	css->methods = &exec_methods;
	return (Node *) css;
}

const CustomScanMethods tide_results_scan_methods = {.CustomName = "TideResults",
													 .CreateCustomScanState = create_state};
