/*
 * countnode.c
 *	  Running a TideCount node.
 *
 * Its scan tuple holds the counts, and after them the table columns that the
 * conditions name; those are filled in only to recheck a row.
 */
#include "postgres.h"

#include "commands/explain.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "access/scan.h"
#include "compat.h"
#include "executor/countnode.h"

typedef struct CountState
{
	CustomScanState css;
	int noutputs;
	int nkeys;
	ScanKeyData *keys;
	ExprState **arguments; /* NULL for a NULL test */
	ExprState *recheck;
	ExprContext *recheck_context;
	Relation heap;
	Relation index;
	IndexScanDesc scan;
	TideCount count;
	bool done;
} CountState;

static CustomScan *
plan_of(const CountState *state)
{
	return (CustomScan *) state->css.ss.ps.plan;
}

static Oid
index_of(const CountState *state)
{
	return (Oid) list_nth_int(plan_of(state)->custom_private, TIDE_COUNT_INDEX);
}

static bool
recheck_row(void *arg, TupleTableSlot *row)
{
	CountState *state = arg;
	TupleTableSlot *slot = ExecStoreAllNullTuple(state->css.ss.ss_ScanTupleSlot);
	List *tlist = plan_of(state)->custom_scan_tlist;

	for (int i = state->noutputs; i < list_length(tlist); i++)
		slot->tts_values[i] =
			slot_getattr(row, castNode(Var, list_nth_node(TargetEntry, tlist, i)->expr)->varattno,
						 &slot->tts_isnull[i]);
	state->recheck_context->ecxt_scantuple = slot;
	return ExecQualAndReset(state->recheck, state->recheck_context);
}

static void
init_key(CountState *state, int number, Expr *condition)
{
	List *fields = plan_of(state)->custom_private;
	int first = TIDE_COUNT_QUALS + number * TIDE_COUNT_QUAL_FIELDS;
	ScanKeyData *key = &state->keys[number];

	key->sk_attno = (AttrNumber) list_nth_int(fields, first + TIDE_COUNT_COLUMN);
	key->sk_strategy = list_nth_int(fields, first + TIDE_COUNT_STRATEGY);
	key->sk_subtype = (Oid) list_nth_int(fields, first + TIDE_COUNT_SUBTYPE);
	if (IsA(condition, NullTest))
		key->sk_flags = tide_null_test_flags((NullTest *) condition);
	else
		state->arguments[number] = ExecInitExpr((Expr *) get_rightop(condition), &state->css.ss.ps);
}

static void
begin_count(CustomScanState *node, EState *estate, int eflags)
{
	CountState *state = (CountState *) node;
	List *conditions = linitial(plan_of(state)->custom_exprs);
	List *rechecks = lsecond(plan_of(state)->custom_exprs);

	/* WHERE CURRENT OF must not take this node for one that stands on a row of the table. */
	state->heap = node->ss.ss_currentRelation;
	node->ss.ss_currentRelation = NULL;

	state->noutputs = list_nth_int(plan_of(state)->custom_private, TIDE_COUNT_OUTPUTS);
	state->nkeys = list_length(conditions);
	state->keys = palloc0(state->nkeys * sizeof(ScanKeyData));
	state->arguments = palloc0(state->nkeys * sizeof(ExprState *));
	for (int i = 0; i < state->nkeys; i++)
		init_key(state, i, list_nth(conditions, i));

	if (rechecks != NIL)
	{
		state->recheck = ExecInitQual(rechecks, &node->ss.ps);
		state->recheck_context = CreateExprContext(estate);
		state->count.recheck = recheck_row;
		state->count.recheck_arg = state;
	}
	if (!(eflags & EXEC_FLAG_EXPLAIN_ONLY))
		state->index = index_open(index_of(state), AccessShareLock);
}

static int64
run_count(CountState *state, ExprContext *context)
{
	if (state->scan == NULL)
		state->scan = tide_index_beginscan(state->heap, state->index,
										   state->css.ss.ps.state->es_snapshot, state->nkeys);

	for (int i = 0; i < state->nkeys; i++)
	{
		bool isnull;

		if (state->arguments[i] == NULL)
			continue;
		state->keys[i].sk_argument =
			ExecEvalExprSwitchContext(state->arguments[i], context, &isnull);
		state->keys[i].sk_flags = isnull ? SK_ISNULL : 0;
	}
	index_rescan(state->scan, state->keys, state->nkeys, NULL, 0);
	return tide_scan_count(state->scan, &state->count);
}

static TupleTableSlot *
exec_count(CustomScanState *node)
{
	CountState *state = (CountState *) node;
	PlanState *ps = &node->ss.ps;
	TupleTableSlot *slot = node->ss.ss_ScanTupleSlot;
	int64 total;

	if (state->done)
		return NULL;
	state->done = true;

	ResetExprContext(ps->ps_ExprContext);
	total = run_count(state, ps->ps_ExprContext);

	ExecStoreAllNullTuple(slot);
	for (int i = 0; i < state->noutputs; i++)
	{
		slot->tts_values[i] = Int64GetDatum(total);
		slot->tts_isnull[i] = false;
	}
	ps->ps_ExprContext->ecxt_scantuple = slot;
	if (!ExecQual(ps->qual, ps->ps_ExprContext))
	{
		InstrCountFiltered1(node, 1);
		return NULL;
	}
	return ps->ps_ProjInfo ? ExecProject(ps->ps_ProjInfo) : slot;
}

static void
rescan_count(CustomScanState *node)
{
	((CountState *) node)->done = false;
}

static void
end_count(CustomScanState *node)
{
	CountState *state = (CountState *) node;

	if (state->scan)
		index_endscan(state->scan);
	if (state->index)
		index_close(state->index, NoLock);
}

static void
explain_clauses(CountState *state, const char *label, List *clauses, List *ancestors,
				ExplainState *es)
{
	List *context;

	if (clauses == NIL)
		return;
	context = set_deparse_context_plan(es->deparse_cxt, state->css.ss.ps.plan, ancestors);
	ExplainPropertyText(
		label,
		deparse_expression((Node *) make_ands_explicit(clauses), context, es->verbose, false), es);
}

static void
explain_count(CustomScanState *node, List *ancestors, ExplainState *es)
{
	CountState *state = (CountState *) node;
	const char *name = get_rel_name(index_of(state));

	ExplainPropertyText("Index Name", name ? name : "(hypothetical)", es);
	explain_clauses(state, "Index Cond", linitial(plan_of(state)->custom_exprs), ancestors, es);
	explain_clauses(state, "Recheck Cond", lsecond(plan_of(state)->custom_exprs), ancestors, es);
	if (es->analyze)
	{
		ExplainPropertyUInteger("Rows From Summaries", NULL, state->count.from_summaries, es);
		ExplainPropertyUInteger("Entries Examined", NULL, state->count.examined, es);
		ExplainPropertyUInteger("Heap Fetches", NULL, state->count.heap_fetches, es);
	}
}

static const CustomExecMethods count_exec_methods = {.CustomName = "TideCount",
													 .BeginCustomScan = begin_count,
													 .ExecCustomScan = exec_count,
													 .EndCustomScan = end_count,
													 .ReScanCustomScan = rescan_count,
													 .ExplainCustomScan = explain_count};

static Node *
create_count_state(CustomScan *plan)
{
	CountState *state = palloc0(sizeof(CountState));

	NodeSetTag(state, T_CustomScanState);
	state->css.methods = &count_exec_methods;
	return (Node *) state;
}

const CustomScanMethods tide_count_scan_methods = {.CustomName = "TideCount",
												   .CreateCustomScanState = create_count_state};
