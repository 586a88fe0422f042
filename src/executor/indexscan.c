/*
 * indexscan.c
 *	  Running the Index Scan nodes of our indexes a heap block at a time.
 *
 * The server's node locks a heap block anew for each row, and an access method
 * has no way to hand it several.  So when the executor has started, we give
 * such a node another function for its next row.  The plan and the node's state
 * stay the server's, and so do rescans, parallel set-up, EXPLAIN and WHERE
 * CURRENT OF.  EvalPlanQual makes nodes of its own, which we never see.
 *
 * An Index Only Scan node is only told which carried columns it has to return.
 *
 * This leans on the fields of IndexScanState; test/pgtap/fetch.sql pins their use.
 */
#include "postgres.h"

#include "access/amapi.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/guc.h"

#include "access/scan.h"
#include "access/scan_state.h"
#include "compat.h"
#include "executor/indexscan.h"

static bool enable_block_fetch = true;
static ExecProcNodeMtd exec_index_only_scan; /* the server's */
static ExecutorStart_hook_type previous_executor_start;

/* Computes the keys and begins the scan, unless a rescan or a Gather has done so. */
static pg_noinline void
prepare_scan(IndexScanState *node)
{
	if (node->iss_NumRuntimeKeys > 0 && !node->iss_RuntimeKeysReady)
		ExecReScan(&node->ss.ps);
	if (node->iss_ScanDesc == NULL)
	{
		node->iss_ScanDesc = tide_node_beginscan(node, iss);
		index_rescan(node->iss_ScanDesc, node->iss_ScanKeys, node->iss_NumScanKeys, NULL, 0);
	}
}

static TupleTableSlot *
exec_index_scan(PlanState *ps)
{
	IndexScanState *node = (IndexScanState *) ps;
	ExprContext *context = ps->ps_ExprContext;
	TupleTableSlot *row = node->ss.ss_ScanTupleSlot;

	if (unlikely(node->iss_ScanDesc == NULL ||
				 (node->iss_NumRuntimeKeys > 0 && !node->iss_RuntimeKeysReady)))
		prepare_scan(node);

	for (;;)
	{
		CHECK_FOR_INTERRUPTS();
		ResetExprContext(context);
		if (!tide_scan_next_row(node->iss_ScanDesc, row))
			break;

		context->ecxt_scantuple = row;
		if (node->iss_ScanDesc->xs_recheck && !ExecQual(node->indexqualorig, context))
			InstrCountFiltered2(node, 1);
		else if (!ExecQual(ps->qual, context))
			InstrCountFiltered1(node, 1);
		else
			return ps->ps_ProjInfo ? ExecProject(ps->ps_ProjInfo) : row;
	}

	/* Callers may look at the descriptor of the empty slot. */
	ExecClearTuple(row);
	return ps->ps_ProjInfo ? ExecClearTuple(ps->ps_ResultTupleSlot) : row;
}

/* Begins the scan, unless a Gather has, and leaves all rows to the server's function. */
static TupleTableSlot *
start_index_only_scan(PlanState *ps)
{
	IndexOnlyScanState *node = (IndexOnlyScanState *) ps;
	List *columns = ((IndexOnlyScan *) ps->plan)->indextlist;
	int nkeys = IndexRelationGetNumberOfKeyAttributes(node->ioss_RelationDesc);
	uint32 wanted = 0;

	if (node->ioss_ScanDesc == NULL)
	{
		node->ioss_ScanDesc = tide_node_beginscan(node, ioss);
		node->ioss_ScanDesc->xs_want_itup = true;
		if (node->ioss_NumRuntimeKeys == 0 || node->ioss_RuntimeKeysReady)
			index_rescan(node->ioss_ScanDesc, node->ioss_ScanKeys, node->ioss_NumScanKeys, NULL, 0);
	}
	for (int i = nkeys; i < list_length(columns); i++)
		wanted |= (uint32) !list_nth_node(TargetEntry, columns, i)->resjunk << (i - nkeys);
	((TideScan *) node->ioss_ScanDesc->opaque)->wanted = wanted;

	ExecSetExecProcNode(ps, exec_index_only_scan);
	return exec_index_only_scan(ps);
}

static bool
adopt_scans(PlanState *ps, void *fetches_blocks)
{
	if (IsA(ps, IndexOnlyScanState))
	{
		Relation index = ((IndexOnlyScanState *) ps)->ioss_RelationDesc;

		if (exec_index_only_scan == NULL)
			exec_index_only_scan = ps->ExecProcNodeReal;
		if (index->rd_indam->amgettuple == tide_get_tuple && tide_count_carried(index) > 0 &&
			ps->ExecProcNodeReal == exec_index_only_scan)
			ExecSetExecProcNode(ps, start_index_only_scan);
	}
	else if (IsA(ps, IndexScanState) && *(bool *) fetches_blocks)
	{
		IndexScanState *node = (IndexScanState *) ps;

		if (node->iss_RelationDesc->rd_indam->amgettuple == tide_get_tuple &&
			node->ss.ss_currentRelation->rd_tableam == GetHeapamTableAmRoutine())
			ExecSetExecProcNode(ps, exec_index_scan);
	}
	return planstate_tree_walker(ps, adopt_scans, fetches_blocks);
}

/*
 * Only an MVCC snapshot gives the same verdict on a row now and when the row's
 * turn comes.  A serializable transaction would lock rows that it may never
 * read, and so fail more often.
 */
static void
executor_start(QueryDesc *query, int eflags)
{
	bool fetches_blocks;

	if (previous_executor_start)
		previous_executor_start(query, eflags);
	else
		standard_ExecutorStart(query, eflags);

	fetches_blocks = enable_block_fetch && !IsolationIsSerializable() &&
					 query->estate->es_snapshot &&
					 query->estate->es_snapshot->snapshot_type == SNAPSHOT_MVCC;
	if (!(eflags & EXEC_FLAG_EXPLAIN_ONLY))
		adopt_scans(query->planstate, &fetches_blocks);
}

/* Defines the setting and installs the hook, when the library is loaded. */
void
tide_index_scans_init(void)
{
	DefineCustomBoolVariable("tide.enable_block_fetch",
							 "Lets index scans check the rows of a table block together.", NULL,
							 &enable_block_fetch, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	previous_executor_start = ExecutorStart_hook;
	ExecutorStart_hook = executor_start;
}
