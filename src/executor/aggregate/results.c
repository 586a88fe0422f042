/*
 * results.c
 *	  The node TideResults, which presents the sums of partial counts as counts of distinct values.
 *
 * The server cannot combine the states of count(DISTINCT x), so it is asked for count(x)
 * instead.  This node stands above that.  Its scan tuple is its child's row, but is described
 * by the query's own aggregates, for the plan above to find them.  It applies HAVING too.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "executor/aggregate/results.h"

static void
begin_node(CustomScanState *css, EState *estate, int eflags)
{
	css->custom_ps = list_make1(
		ExecInitNode(linitial(((CustomScan *) css->ss.ps.plan)->custom_plans), estate, eflags));
}

static TupleTableSlot *
exec_node(CustomScanState *css)
{
	PlanState *ps = &css->ss.ps;

	for (;;)
	{
		TupleTableSlot *row = ExecProcNode(linitial(css->custom_ps));

		if (TupIsNull(row))
			return NULL;
		ResetExprContext(ps->ps_ExprContext);
		ps->ps_ExprContext->ecxt_scantuple = ExecCopySlot(css->ss.ss_ScanTupleSlot, row);
		if (ExecQual(ps->qual, ps->ps_ExprContext))
			return ps->ps_ProjInfo ? ExecProject(ps->ps_ProjInfo) : css->ss.ss_ScanTupleSlot;
		InstrCountFiltered1(ps, 1);
	}
}

static void
rescan_node(CustomScanState *css)
{
	PlanState *child = linitial(css->custom_ps);

	if (css->ss.ps.chgParam)
		UpdateChangedParamSet(child, css->ss.ps.chgParam);
	if (child->chgParam == NULL)
		ExecReScan(child);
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
	CustomScanState *css = makeNode(CustomScanState);

	css->methods = &exec_methods;
	return (Node *) css;
}

const CustomScanMethods tide_results_scan_methods = {.CustomName = "TideResults",
													 .CreateCustomScanState = create_state};
