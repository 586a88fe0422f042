/*
 * scans.c
 *	  The index scans of a node that aggregates.
 *
 * One evaluation of the conditions serves several scans: one for each FILTER, each
 * partition and each distinct element of an array of keys.
 *
 * The processes of a parallel node divide the order of the bottom trees between them, at
 * positions that the leader has picked.  A position keeps its meaning when pages split.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/relscan.h"
#include "access/table.h"
#include "commands/explain.h"
#include "executor/executor.h"
#include "lib/qunique.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "tree/sampling.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/uuid.h"

#include "compat.h"
#include "executor/aggregate/scans.h"

/* Of a parallel node.  Each costs a descent, but few would be uneven in a short window. */
#define SHARES 96

static CustomScan *
plan_of(const TideSource *source)
{
	return (CustomScan *) source->node->ss.ps.plan;
}

static void
open_tables(TideSource *source)
{
	List *indexes = list_nth(plan_of(source)->custom_private, TIDE_AGG_INDEXES);

	source->ntables = list_length(indexes);
	source->tables = palloc0(source->ntables * sizeof(TideTable));
	for (int i = 0; i < source->ntables; i++)
	{
		TideTable *table = &source->tables[i];

		/* The leader has locked the tables of the plan's range table, but a worker has not. */
		table->index = index_open(list_nth_oid(indexes, i), AccessShareLock);
		table->heap = table_open(table->index->rd_index->indrelid,
								 IsParallelWorker() ? AccessShareLock : NoLock);
	}
	tide_columns(source->tables[0].index, &source->columns);
}

/* Sets up a source that is all zeros, and unpacks the node's plan.  EXPLAIN alone opens no index.
 */
void
tide_source_begin(TideSource *source, CustomScanState *node, TideAggPlan *plan, bool opens)
{
	const Const *packed;

	source->plan = plan;
	source->node = node;
	packed = list_nth(plan_of(source)->custom_private, TIDE_AGG_PLAN);
	memcpy(plan, VARDATA(DatumGetPointer(packed->constvalue)), sizeof(TideAggPlan));

	/* WHERE CURRENT OF must not take this node for one that stands on a row of the table. */
	node->ss.ss_currentRelation = NULL;

	source->conditions = list_nth(plan_of(source)->custom_exprs, TIDE_AGG_CONDITIONS);
	source->arguments = palloc0(plan->nconditions * sizeof(ExprState *));
	source->keys = palloc0((2 * plan->nconditions + 1) * sizeof(ScanKeyData));
	source->elements = palloc0(plan->nconditions * sizeof(TideElements));
	source->chosen = source->keys + plan->nconditions;

	for (int i = 0; i < plan->nconditions; i++)
	{
		Expr *condition = list_nth(source->conditions, i);
		ScanKeyData *key = &source->keys[i];

		key->sk_attno = plan->conditions[i].column;
		key->sk_strategy = plan->conditions[i].strategy;
		key->sk_subtype = plan->conditions[i].subtype;
		if (IsA(condition, NullTest))
			key->sk_flags = tide_null_test_flags((NullTest *) condition);
		else
			source->arguments[i] = ExecInitExpr(
				lsecond(IsA(condition, OpExpr) ? ((OpExpr *) condition)->args :
												 castNode(ScalarArrayOpExpr, condition)->args),
				&node->ss.ps);
	}

	if (opens)
		open_tables(source);
}

static void
end_scans(TideSource *source)
{
	for (int i = 0; i < source->ntables; i++)
	{
		if (source->tables[i].scan)
			index_endscan(source->tables[i].scan);
		source->tables[i].scan = NULL;
	}
}

/* Frees what the scans have learnt, after the node's last row, unless it is likely to run again. */
void
tide_source_rest(TideSource *source)
{
	if (bms_is_empty(plan_of(source)->scan.plan.extParam))
		end_scans(source);
}

void
tide_source_end(TideSource *source)
{
	end_scans(source);
	for (int i = 0; i < source->ntables; i++)
	{
		index_close(source->tables[i].index, NoLock);
		table_close(source->tables[i].heap, NoLock);
	}
}

static int
compare_elements(const void *a, const void *b, void *arg)
{
	Oid type = *(const Oid *) arg;
	uint64 left;
	uint64 right;

	if (type == UUIDOID)
		return memcmp(DatumGetPointer(*(const Datum *) a), DatumGetPointer(*(const Datum *) b),
					  UUID_LEN);
	left = tide_key_coordinate(*(const Datum *) a, type);
	right = tide_key_coordinate(*(const Datum *) b, type);
	return (left > right) - (left < right);
}

/* Lists the distinct values in an array of keys. */
static TideElements
distinct_elements(const ScanKeyData *key)
{
	Oid type = key->sk_subtype;
	ArrayType *array = DatumGetArrayTypeP(key->sk_argument);
	int16 length;
	bool by_value;
	char alignment;
	Datum *values;
	bool *nulls;
	int count;
	int kept = 0;

	get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
	deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &values, &nulls,
					  &count);
	for (int i = 0; i < count; i++)
		if (!nulls[i])
			values[kept++] = values[i];
	qsort_arg(values, kept, sizeof(Datum), compare_elements, &type);
	return (TideElements){values,
						  (int) qunique_arg(values, kept, sizeof(Datum), compare_elements, &type)};
}

/* Evaluates the conditions' arguments, which last until the context is reset. */
void
tide_source_evaluate(TideSource *source, ExprContext *context)
{
	for (int i = 0; i < source->plan->nconditions; i++)
	{
		bool isnull;

		if (source->arguments[i] == NULL)
			continue;
		source->keys[i].sk_argument =
			ExecEvalExprSwitchContext(source->arguments[i], context, &isnull);
		source->keys[i].sk_flags = isnull ? SK_ISNULL : 0;
		source->elements[i].values = NULL;
	}
}

/* An array is sorted only for a scan, which a probe that is answered from memory never starts. */
static const TideElements *
elements_of(TideSource *source, int condition)
{
	TideElements *elements = &source->elements[condition];

	if (elements->values == NULL)
	{
		MemoryContext caller =
			MemoryContextSwitchTo(source->node->ss.ps.ps_ExprContext->ecxt_per_tuple_memory);

		*elements = distinct_elements(&source->keys[condition]);
		MemoryContextSwitchTo(caller);
	}
	return elements;
}

/* Scans every table, or the share in hand, with the first so many chosen keys. */
static int64
feed_tables(TideSource *source, int nkeys, TideSink *sink)
{
	const TideShare *share = source->shares ? &source->shares->shares[source->share] : NULL;
	TideFences fences = TIDE_NO_FENCES;
	int end = share ? share->table + 1 : source->ntables;
	int64 count = 0;

	if (share)
		fences.low = share->low;
	if (share && source->share + 1 < source->shares->count && share[1].table == share->table)
		fences.high = share[1].low;
	for (int i = share ? share->table : 0; i < end && !sink->stopped; i++)
	{
		TideTable *table = source->current = &source->tables[i];

		if (table->scan == NULL)
			table->scan = tide_index_beginscan(table->heap, table->index,
											   source->node->ss.ps.state->es_snapshot,
											   source->plan->nconditions + 1);

		/* The passes differ in how many keys they have. */
		table->scan->numberOfKeys = nkeys;
		index_rescan(table->scan, source->chosen, nkeys, NULL, 0);
		count +=
			tide_scan_feed(table->scan, &fences, sink, get_hash_memory_limit() / source->ntables);
	}
	return count;
}

/* Chooses keys for the conditions from "next" on, and scans with each choice. */
static int64
feed_from(TideSource *source, int next, int nchosen, int pass, bool only_fixed, TideSink *sink)
{
	for (; next < source->plan->nconditions; next++)
	{
		const TideKeyPlan *condition = &source->plan->conditions[next];
		ScanKeyData *key = &source->chosen[nchosen];
		const TideElements *elements;
		int64 count = 0;

		if ((condition->pass != 0 && condition->pass != pass) || (only_fixed && condition->varies))
			continue;
		*key = source->keys[next];
		nchosen++;
		if (!IsA(list_nth(source->conditions, next), ScalarArrayOpExpr) ||
			(key->sk_flags & SK_ISNULL))
			continue;

		elements = elements_of(source, next);
		for (int i = 0; i < elements->count; i++)
		{
			CHECK_FOR_INTERRUPTS();
			key->sk_argument = elements->values[i];
			count += feed_from(source, next + 1, nchosen, pass, only_fixed, sink);
		}
		return count;
	}
	return feed_tables(source, nchosen, sink);
}

/*
 * Feeds a sink the matches of one pass, and returns their number.  A key that is given
 * stands in for all the conditions that vary with the child's row.
 */
int64
tide_source_feed(TideSource *source, int pass, const ScanKeyData *instead, TideSink *sink)
{
	if (instead)
		source->chosen[0] = *instead;
	return feed_from(source, 0, instead != NULL, pass, instead != NULL, sink);
}

Size
tide_source_shared_size(const TideSource *source)
{
	return offsetof(TideShares, shares) + (SHARES + source->ntables) * sizeof(TideShare);
}

static int
compare_shares(const void *a, const void *b)
{
	return tide_position_compare(&((const TideShare *) a)->low, &((const TideShare *) b)->low);
}

/* Cuts the indexes at the positions of rows that are evenly spread over them. */
void
tide_source_share_out(TideSource *source, TideShares *shares)
{
	double *pages = palloc(source->ntables * sizeof(double));
	double total = 0;

	for (int i = 0; i < source->ntables; i++)
		total += pages[i] = RelationGetNumberOfBlocks(source->tables[i].index);
	shares->count = 0;
	for (int i = 0; i < source->ntables; i++)
	{
		TideShare *own = &shares->shares[shares->count];
		int count = Max((int) (SHARES * pages[i] / total), 1);
		TideIndex index;

		tide_open(&index, source->tables[i].index);
		for (int s = 0; s < count; s++)
			own[s] =
				(TideShare){i, s == 0 ? TIDE_FIRST : tide_position_at(&index, (double) s / count)};
		qsort(own, count, sizeof(TideShare), compare_shares);
		shares->count += qunique(own, count, sizeof(TideShare), compare_shares);
	}
	pfree(pages);
	pg_atomic_init_u32(&shares->next, 0);
	source->shares = shares;
}

/* Offers all shares again.  No worker is running. */
void
tide_source_share_again(TideSource *source, TideShares *shares)
{
	pg_atomic_write_u32(&shares->next, 0);
	source->shares = shares;
}

bool
tide_source_next_share(TideSource *source)
{
	source->share = pg_atomic_fetch_add_u32(&source->shares->next, 1);
	return source->share < source->shares->count;
}

/* The node's row for its scan tuple.  Only a node of one row has a HAVING, which may leave none. */
TupleTableSlot *
tide_source_project(TideSource *source)
{
	PlanState *ps = &source->node->ss.ps;

	if (!ExecQual(ps->qual, ps->ps_ExprContext))
	{
		InstrCountFiltered1(ps, 1);
		return NULL;
	}
	return ps->ps_ProjInfo ? ExecProject(ps->ps_ProjInfo) : source->node->ss.ss_ScanTupleSlot;
}

static void
explain_clauses(const TideSource *source, const char *label, List *clauses, List *ancestors,
				ExplainState *es)
{
	bool names_tables = es->verbose || source->node->custom_ps != NIL;
	List *context;

	if (clauses == NIL)
		return;
	context = set_deparse_context_plan(es->deparse_cxt, source->node->ss.ps.plan, ancestors);
	ExplainPropertyText(
		label,
		deparse_expression((Node *) make_ands_explicit(clauses), context, names_tables, false), es);
}

/* Shows the index, and the conditions that hold in all passes. */
void
tide_source_explain(const TideSource *source, List *ancestors, ExplainState *es)
{
	List *indexes = list_nth(plan_of(source)->custom_private, TIDE_AGG_INDEXES);
	const char *name = get_rel_name(linitial_oid(indexes));
	List *shown = list_nth(plan_of(source)->custom_exprs, TIDE_AGG_SHOWN);
	List *conditions = NIL;
	List *filters[2] = {NIL, NIL};

	ExplainPropertyText("Index Name", name ? name : "(hypothetical)", es);
	if (list_length(indexes) > 1)
		ExplainPropertyInteger("Partitions", NULL, list_length(indexes), es);
	for (int i = 0; i < source->plan->nconditions; i++)
		if (source->plan->conditions[i].pass == 0)
			conditions = lappend(conditions, list_nth(source->conditions, i));
	explain_clauses(source, "Index Cond", conditions, ancestors, es);
	for (int i = 0; i < list_length(shown); i++)
		filters[source->plan->rechecks >> i & 1] =
			lappend(filters[source->plan->rechecks >> i & 1], list_nth(shown, i));
	explain_clauses(source, "Recheck Cond", filters[1], ancestors, es);
	explain_clauses(source, "Index Filter", filters[0], ancestors, es);
}
