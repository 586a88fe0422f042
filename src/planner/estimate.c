/*
 * estimate.c
 *	  How many rows and pages a scan will touch.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "catalog/pg_am_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "access/strategy.h"
#include "planner/planner.h"
#include "tree/page.h"

/*
 * The share of all rows that a period of unknown length is taken to add to a
 * stab's.  A low guess lets prepared statements keep their generic plan, which
 * is right for all but the widest periods.
 */
#define UNKNOWN_PERIOD 0.0001

/* Without the index to look at: a tree of closed and one of open ranges */
#define USUAL_TREES 2

/* The quals, sorted by what is known of their arguments */
typedef struct Known
{
	ScanKeyData *keys; /* on the range, with constant arguments */
	int nkeys;
	bool stab;	   /* one finds the rows around an unknown instant or period */
	bool period;   /* ... and that is a period */
	bool duration; /* one compares the duration with a constant */
	int one_sided; /* how many bound one side by an unknown value */
	int derived;   /* how many the server has no estimate for */
	List *native;  /* the others */
	List *sighted; /* those of them that are on keys or have constant arguments */
	bool has_first_key;
} Known;

/* Returns -1 if there is none, which CREATE INDEX would not have allowed. */
int
tide_range_column(const IndexOptInfo *index)
{
	int column = index->nkeycolumns - 1;

	while (column >= 0 && tide_axis_lookup(index->opcintype[column]) == NULL)
		column--;
	return column;
}

/* Fills in a qual's scan key, but for the argument of an operator. */
void
tide_qual_key(const IndexOptInfo *index, const TideQual *qual, ScanKeyData *key)
{
	int strategy;
	Oid left_type;

	*key = (ScanKeyData){.sk_attno = (AttrNumber) (qual->column + 1)};
	if (IsA(qual->clause, NullTest))
	{
		key->sk_flags = tide_null_test_flags((NullTest *) qual->clause);
		return;
	}

	get_op_opfamily_properties(
		IsA(qual->clause, OpExpr) ? ((OpExpr *) qual->clause)->opno :
									((ScalarArrayOpExpr *) qual->clause)->opno,
		index->opfamily[qual->column], false, &strategy, &left_type, &key->sk_subtype);
	key->sk_strategy = strategy;
}

static void
note_unknown(Known *known, int strategy)
{
	if (strategy > TIDE_STRATEGY_MULTIRANGE && strategy < TIDE_STRATEGY_DURATION)
		strategy -= TIDE_STRATEGY_MULTIRANGE;

	switch (strategy)
	{
		case TIDE_STRATEGY_OVERLAPS:
		case TIDE_STRATEGY_CONTAINED_BY:
			known->stab = known->period = true;
			break;
		case TIDE_STRATEGY_ADJACENT:
		case TIDE_STRATEGY_CONTAINS:
		case TIDE_STRATEGY_EQUAL:
		case TIDE_STRATEGY_CONTAINS_ELEMENT:
			known->stab = true;
			break;
		default:
			known->one_sided++;
	}
}

static void
sort_quals(PlannerInfo *root, IndexOptInfo *index, List *quals, Known *known)
{
	int range = tide_range_column(index);
	int first_key = range == 0;
	ListCell *cell;

	*known = (Known){.keys = palloc((list_length(quals) + 1) * sizeof(ScanKeyData))};
	foreach(cell, quals)
	{
		const TideQual *qual = lfirst(cell);
		ScanKeyData *key = &known->keys[known->nkeys];
		Node *argument = NULL;

		tide_qual_key(index, qual, key);
		if (key->sk_strategy == TIDE_STRATEGY_CONDITION)
			known->derived++;
		else
			known->native = lappend(known->native, qual->clause);

		if (qual->column != range)
		{
			if (qual->column == first_key && !(key->sk_flags & SK_SEARCHNOTNULL))
				known->has_first_key = true;
			known->sighted = lappend(known->sighted, qual->clause);
			continue;
		}

		if (IsA(qual->clause, OpExpr))
			argument = estimate_expression_value(root, get_rightop(qual->clause));
		if (argument && IsA(argument, Const))
		{
			key->sk_argument = ((Const *) argument)->constvalue;
			key->sk_flags = ((Const *) argument)->constisnull ? SK_ISNULL : 0;
			known->duration |= key->sk_strategy >= TIDE_STRATEGY_DURATION &&
							   key->sk_strategy != TIDE_STRATEGY_CONDITION;
			known->nkeys++;
		}
		else if (IsA(qual->clause, NullTest))
			known->nkeys++;
		else
		{
			note_unknown(known, key->sk_strategy);
			continue;
		}
		if (key->sk_strategy != TIDE_STRATEGY_CONDITION)
			known->sighted = lappend(known->sighted, qual->clause);
	}

	/* Two bounds nearly always enclose something. */
	if (known->one_sided > 1)
	{
		known->stab = known->period = true;
		known->one_sided = 0;
	}
}

static Selectivity
server_selectivity(PlannerInfo *root, IndexOptInfo *index, List *clauses)
{
	return clauselist_selectivity(root, add_predicate_to_index_quals(index, clauses),
								  (int) index->rel->relid, JOIN_INNER, NULL);
}

static double
pages_for(const IndexOptInfo *index, Selectivity selectivity)
{
	return Min(selectivity * index->rel->tuples / Max(index->tuples, 1), 1) * index->pages;
}

/* The condition that the range contains a typical instant, or NULL. */
static Expr *
typical_stab(IndexOptInfo *index)
{
	int column = tide_range_column(index);
	const TideAxis *axis = tide_axis(index->opcintype[column]);
	Oid contains = get_opfamily_member(index->opfamily[column], ANYRANGEOID, ANYELEMENTOID,
									   TIDE_STRATEGY_CONTAINS_ELEMENT);
	Relation rel = index_open(index->indexoid, NoLock);
	uint64 instant;
	bool found = tide_typical_end(rel, &instant);

	index_close(rel, NoLock);
	if (!found || !OidIsValid(contains) || !tide_axis_has(axis, instant))
		return NULL;
	return make_opclause(
		contains, BOOLOID, false, list_nth_node(TargetEntry, index->indextlist, column)->expr,
		(Expr *) makeConst(axis->element_type, -1, InvalidOid, get_typlen(axis->element_type),
						   tide_axis_element(axis, instant), false,
						   get_typbyval(axis->element_type)),
		InvalidOid, InvalidOid);
}

/* For keyed indexes, whose summaries span many keys, and for those that do not exist. */
static void
estimate_by_statistics(PlannerInfo *root, IndexOptInfo *index, const Known *known,
					   TideEstimate *estimate)
{
	Expr *stab = known->stab && !index->hypothetical ? typical_stab(index) : NULL;

	if (stab)
		estimate->selectivity =
			server_selectivity(root, index, known->sighted) *
			(clause_selectivity(root, (Node *) stab, (int) index->rel->relid, JOIN_INNER, NULL) +
			 (known->period ? UNKNOWN_PERIOD : 0));
	else
	{
		estimate->selectivity = server_selectivity(root, index, known->native);
		if (known->derived > 0)
			estimate->selectivity *= known->derived > 1 ? DEFAULT_RANGE_INEQ_SEL : DEFAULT_INEQ_SEL;
	}

	if (index->nkeycolumns > 1 && !known->has_first_key)
		estimate->leaves = estimate->edge_leaves = index->pages;
	else
	{
		estimate->edge_leaves = 1;
		estimate->leaves = Max(pages_for(index, estimate->selectivity), 1);
	}
	estimate->branches = USUAL_TREES * log(index->pages + 1) / log(TIDE_MAX_SLOTS);
	estimate->heap_blocks = -1;
}

static void
scale(TideEstimate *estimate, double factor)
{
	estimate->selectivity *= factor;
	estimate->leaves *= factor;
	estimate->edge_leaves = Min(estimate->edge_leaves, estimate->leaves);
	estimate->heap_blocks *= factor;
}

static bool
estimate_by_summaries(IndexOptInfo *index, const Known *known, TideEstimate *estimate)
{
	Relation rel = index_open(index->indexoid, NoLock);
	double table_rows = Max(index->rel->tuples, 1);
	double rows;
	bool sampled = tide_sample(rel, known->keys, known->nkeys, known->stab,
							   Max(index->tuples / Max(index->pages, 1), 1), &rows, estimate);

	index_close(rel, NoLock);
	if (!sampled)
		return false;

	estimate->selectivity = Min(rows / table_rows, 1);
	if (known->period)
	{
		estimate->selectivity += UNKNOWN_PERIOD * index->tuples / table_rows;
		estimate->leaves += UNKNOWN_PERIOD * index->pages;
		estimate->heap_blocks += UNKNOWN_PERIOD * index->rel->pages;
	}
	if (known->one_sided > 0)
		scale(estimate, DEFAULT_INEQ_SEL);
	return true;
}

/* Is there a GiST or SP-GiST index on the same range? */
static bool
has_rival(IndexOptInfo *index)
{
	Node *range =
		(Node *) list_nth_node(TargetEntry, index->indextlist, tide_range_column(index))->expr;
	ListCell *cell;

	foreach(cell, index->rel->indexlist)
	{
		IndexOptInfo *other = lfirst(cell);

		if ((other->relam == GIST_AM_OID || other->relam == SPGIST_AM_OID) &&
			match_index_to_operand(range, 0, other))
			return true;
	}
	return false;
}

/* Estimates one scan for a list of TideQuals. */
void
tide_estimate(PlannerInfo *root, IndexOptInfo *index, List *quals, TideEstimate *estimate)
{
	Known known;

	sort_quals(root, index, quals, &known);
	if (index->hypothetical || index->nkeycolumns > 1 ||
		!estimate_by_summaries(index, &known, estimate))
		estimate_by_statistics(root, index, &known, estimate);
	else if (has_rival(index))
	{
		/*
		 * The rival is costed from the server's estimate, and as one tree.
		 * Knowing better must not make us lose to it over the same rows.
		 */
		Selectivity theirs = server_selectivity(root, index, known.native);

		if (theirs < estimate->selectivity)
			scale(estimate, theirs / estimate->selectivity);
		estimate->leaves = Min(estimate->leaves, pages_for(index, estimate->selectivity));
		estimate->edge_leaves = Min(estimate->edge_leaves, estimate->leaves);
		estimate->branches = 1;
	}
	else if (known.duration)
	{
		/* Summaries have only the extremes of the durations, where ANALYZE has a histogram. */
		estimate->selectivity =
			Min(estimate->selectivity, server_selectivity(root, index, known.sighted));
		estimate->heap_blocks =
			Min(estimate->heap_blocks, estimate->selectivity * index->rel->tuples);
	}
	CLAMP_PROBABILITY(estimate->selectivity);
	pfree(known.keys);
}
