/*
 * estimate.c
 *	  How many rows and pages a scan will touch.
 *
 * The index is asked about constants, and about windows of a known length; every other
 * condition gets what the server gives its original.  But one trial window cannot stand
 * for a skewed history, and a cached plan outlives its measurement.  So where the query
 * has a rival, whatever is not a constant is taken to leave a third of the rows.
 */
#include "postgres.h"

#include <math.h>

#include "access/table.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "condition/scankeys.h"
#include "condition/strategy.h"
#include "planner/estimate/estimate.h"
#include "planner/estimate/rivals.h"
#include "planner/estimate/sample.h"
#include "planner/estimate/window.h"
#include "planner/match/early.h"
#include "planner/match/memo.h"
#include "planner/match/quals.h"
#include "storage/page.h"

/* Without the index to look at: a tree of closed and one of open ranges */
#define USUAL_TREES 2

/* A longer list of ranges is left to the server's estimate. */
#define MAX_LISTED 8

/* An index is measured only so often for one query, however many arms an OR has. */
#define MAX_MEASUREMENTS 12

typedef struct Remembered
{
	List *quals;
	TideEstimate estimate;
} Remembered;

/* The quals, sorted by what is known of their arguments */
typedef struct Known
{
	TideColumns columns;
	ScanKeyData *keys; /* those with constant arguments, on key columns first */
	int nkeys;
	int nkeys_on_keys;
	List *unknown_keys; /* the other TideQuals */
	List *unknown_range;
	Relids window_tables; /* those that these name */
	bool has_rival;		  /* and there are some */
	bool is_measured;
	double searches; /* the executor makes one for each element of an array */

	/* How many key columns, from the first, have one value in each search */
	int nfixed;
} Known;

/* Computes what it can of a qual's argument.  All partitions share a derived one. */
static Node *
planning_argument(PlannerInfo *root, const IndexOptInfo *index, const TideQual *qual)
{
	TideTableMemo *memo = tide_table_memo(root, index->rel);
	Node *argument = get_rightop(qual->clause);
	Node *value;

	if (IsA(argument, Const))
		return argument;
	for (int i = 0; i < list_length(memo->values); i += 2)
		if (list_nth(memo->values, i) == argument)
			return list_nth(memo->values, i + 1);
	value = tide_planning_value(root, index->rel, qual->source, argument);
	if (tide_may_remember(memo))
		memo->values = lappend(lappend(memo->values, argument), value);
	return value;
}

/* Completes a scan key.  Returns false if its argument is not known yet. */
static bool
set_argument(PlannerInfo *root, const IndexOptInfo *index, const TideQual *qual, ScanKeyData *key)
{
	const Const *argument;

	if (!IsA(qual->clause, OpExpr))
		return IsA(qual->clause, NullTest);

	argument = (Const *) planning_argument(root, index, qual);
	if (!IsA(argument, Const))
		return false;
	key->sk_argument = argument->constvalue;
	key->sk_flags = argument->constisnull ? SK_ISNULL : 0;
	return true;
}

static void
sort_quals(PlannerInfo *root, IndexOptInfo *index, List *quals, bool measurable, Known *known)
{
	bool measures_time = measurable && !tide_has_cached_rival(root, index);
	bool fixed[INDEX_MAX_KEYS + 1] = {0};
	ListCell *cell;

	*known = (Known){.columns = tide_index_columns(index),
					 .keys = palloc((list_length(quals) + 1) * sizeof(ScanKeyData)),
					 .is_measured = measurable,
					 .searches = 1};
	foreach(cell, quals)
	{
		TideQual *qual = lfirst(cell);
		bool on_time = tide_is_time_column(&known->columns, qual->column);
		int number = tide_column_key(&known->columns, qual->column);
		ScanKeyData key;

		tide_qual_key(index, qual, &key);
		if (!(on_time ? measures_time : measurable) || !set_argument(root, index, qual, &key))
		{
			List **unknown = on_time ? &known->unknown_range : &known->unknown_keys;

			/* A second value for a key is most likely the same as the first. */
			if (on_time || !fixed[number])
				*unknown = lappend(*unknown, qual);
			if (on_time)
				known->window_tables =
					bms_add_members(known->window_tables, qual->source->clause_relids);
		}
		else if (on_time)
			known->keys[known->nkeys++] = key;
		else
		{
			known->keys[known->nkeys++] = known->keys[known->nkeys_on_keys];
			known->keys[known->nkeys_on_keys++] = key;
		}

		if (!on_time && (key.sk_strategy == TIDE_STRATEGY_EQUAL || (key.sk_flags & SK_SEARCHNULL)))
			fixed[number] = true;
		if (IsA(qual->clause, ScalarArrayOpExpr))
			known->searches *= Max(
				tide_array_length(root, lsecond(((ScalarArrayOpExpr *) qual->clause)->args)), 1);
	}
	while (fixed[known->nfixed])
		known->nfixed++;
	known->has_rival =
		known->unknown_range != NIL && tide_has_rival(root, index, known->window_tables);
}

/* What the server makes of the originals of some TideQuals. */
static Selectivity
server_selectivity(PlannerInfo *root, const IndexOptInfo *index, List *quals)
{
	List *sources = NIL;
	ListCell *cell;

	if (quals == NIL)
		return 1;
	foreach(cell, quals)
		sources = list_append_unique_ptr(sources, ((TideQual *) lfirst(cell))->source);
	return clauselist_selectivity(root, sources, (int) index->rel->relid, JOIN_INNER, NULL);
}

/*
 * The same for those on the range.  The server takes a start and an end to be
 * independent, but rows that end late are mostly those that start late.
 */
static Selectivity
range_selectivity(PlannerInfo *root, const IndexOptInfo *index, List *quals)
{
	Selectivity least = 1;
	ListCell *cell;

	if (tide_index_columns(index).mapped || !tide_is_one_sided(root, index, quals))
		return server_selectivity(root, index, quals);
	foreach(cell, quals)
	{
		Selectivity one = server_selectivity(root, index, list_make1(lfirst(cell)));

		least = Min(least, one);
	}
	return least;
}

/* A scan of the whole of an index that cannot be measured. */
static TideEstimate
guess_whole(PlannerInfo *root, const IndexOptInfo *index)
{
	return (TideEstimate){.rows = index->rel->tuples *
								  clauselist_selectivity(root, index->indpred,
														 (int) index->rel->relid, JOIN_INNER, NULL),
						  .trees = USUAL_TREES,
						  .branches = USUAL_TREES * log(index->pages + 1) / log(TIDE_MAX_SLOTS),
						  .leaves = index->pages,
						  .heap_blocks = -1};
}

/* Asks the index about all that can be measured, and takes that off the unknown. */
static TideEstimate
measure(PlannerInfo *root, IndexOptInfo *index, Known *known)
{
	TideEstimate estimate;
	TideEstimate other;
	TideWindow window;

	/*
	 * A window is tried apart from the constants on the range, which the trial
	 * could miss although the real windows all meet them.
	 */
	if (!known->columns.mapped && !known->has_rival &&
		tide_find_window(root, index, known->unknown_range, &window) &&
		tide_sample(index, known->keys, known->nkeys_on_keys, &window, &estimate))
	{
		known->unknown_range = list_difference_ptr(known->unknown_range, window.quals);
		if (known->nkeys > known->nkeys_on_keys &&
			tide_sample(index, known->keys, known->nkeys, NULL, &other) &&
			other.rows < estimate.rows)
			estimate = other;
		estimate.measured = estimate.is_trial = true;
	}
	else
	{
		tide_sample(index, known->keys, known->nkeys, NULL, &estimate);
		estimate.measured = known->nkeys > 0 && !known->has_rival;
	}
	return estimate;
}

/* Applies conditions that could not be measured, and that leave only a share of the pages. */
static void
narrow(TideEstimate *estimate, Selectivity pages, double searches)
{
	double trees = estimate->trees * searches;
	double leaves = Max(estimate->leaves * Min(pages, searches), trees);
	double height = 1 + log(1 + estimate->leaves / Max(estimate->trees, 1)) / log(TIDE_MAX_SLOTS);

	estimate->branches =
		Min(estimate->branches * searches, trees * height + leaves / TIDE_MAX_SLOTS);

	/* Each search has an edge in each tree; a leaf that it cannot skip is tested throughout. */
	estimate->examined = Max(estimate->examined * pages, 0) + trees * TIDE_BLOCK_ENTRIES;
	estimate->edge_leaves = Min(estimate->edge_leaves * pages + trees, leaves);
	estimate->leaves = leaves;
	estimate->trees = trees;
}

/*
 * The share of a mapped index whose ranges both start and end on a typical coordinate.
 * Values that the map merges all match a probe, however selective its condition is.
 */
static Selectivity
merged_share(IndexOptInfo *index)
{
	TideWindow window = {.nkinds = 1, .share = {1}};
	TideEstimate ends;
	TideEstimate starts;

	if (!tide_sample(index, NULL, 0, &window, &ends))
		return 0;
	window.low_is_start = window.high_is_start = true;
	if (!tide_sample(index, NULL, 0, &window, &starts))
		return 0;
	return Min(Min(starts.rows, ends.rows) / Max(index->tuples, 1), 1);
}

/* An index in the order of a LIMIT is a rival too, but only to a guess that GiST would not make. */
static bool
may_stop_early(const PlannerInfo *root, const IndexOptInfo *index, List *quals)
{
	ScanKeyData key = {0};

	for (int i = 0; i < list_length(quals) && key.sk_strategy != TIDE_STRATEGY_CONDITION; i++)
		tide_qual_key(index, list_nth(quals, i), &key);
	return key.sk_strategy == TIDE_STRATEGY_CONDITION && root->tuple_fraction > 0 &&
		   root->query_pathkeys != NIL;
}

static void
apply_unknown(PlannerInfo *root, IndexOptInfo *index, const Known *known, TideEstimate *estimate)
{
	Selectivity of_range = known->has_rival || may_stop_early(root, index, known->unknown_range) ?
							   DEFAULT_INEQ_SEL :
							   range_selectivity(root, index, known->unknown_range);
	Selectivity of_keys = server_selectivity(root, index, known->unknown_keys);
	Selectivity of_empties = 1;
	bool in_end_order = known->nfixed == known->columns.nkey_columns;
	bool skips_all = in_end_order || known->unknown_range == NIL;
	List *leading = NIL;
	Selectivity pages;
	ListCell *cell;

	if (known->columns.axis->is_mapped && known->unknown_range != NIL && known->is_measured)
	{
		Selectivity merged = merged_share(index);

		of_range = Max(of_range, merged);
	}

	/* A condition skips pages only if all keys before its column are fixed. */
	foreach(cell, known->unknown_keys)
	{
		if (tide_column_key(&known->columns, ((TideQual *) lfirst(cell))->column) < known->nfixed)
			leading = lappend(leading, lfirst(cell));
		else
			skips_all = false;
	}
	pages = server_selectivity(root, index, leading) * (in_end_order ? of_range : 1);

	/* A search for each element of an array reads again what the element does not rule out. */
	if (known->searches > 1 && !skips_all)
		pages = Min(pages, 1) * known->searches;
	if (!skips_all)
	{
		estimate->edge_leaves = estimate->leaves;
		estimate->examined = estimate->leaves * tide_rows_per_leaf(index);
	}

	narrow(estimate, pages, known->searches);

	/* A condition on a constructor's arguments leaves every empty range to be fetched. */
	foreach(cell, known->unknown_range)
	{
		if (((TideQual *) lfirst(cell))->exactness == TIDE_EXACT)
			of_empties = of_range;
	}
	estimate->rows = of_keys * (of_range * (estimate->rows - estimate->empties) +
								of_empties * estimate->empties);
	estimate->empties *= of_keys * of_empties;

	estimate->guessed = known->unknown_range != NIL;
	estimate->heap_blocks = estimate->guessed ? -1 : Min(estimate->heap_blocks, estimate->rows);
	estimate->scattered = Min(estimate->scattered, estimate->rows);
}

/* Measures what it can of some TideQuals, and takes the server's word for the rest. */
static TideEstimate
estimate_together(PlannerInfo *root, IndexOptInfo *index, List *quals)
{
	bool measurable = list_length(tide_index_memo(index)->estimates) < MAX_MEASUREMENTS &&
					  !tide_is_outdone(root, index) && tide_is_measurable(root, index);
	TideEstimate estimate;
	Known known;

	sort_quals(root, index, quals, measurable, &known);
	estimate = measurable ? measure(root, index, &known) : guess_whole(root, index);
	if (known.unknown_keys != NIL || known.unknown_range != NIL)
		apply_unknown(root, index, &known, &estimate);
	estimate.lacks_key =
		known.nfixed < known.columns.nkey_columns && (known.nfixed == 0 || estimate.guessed);
	pfree(known.keys);
	return estimate;
}

/* The elements of a short ARRAY[...] that the range is compared with, or NIL. */
static List *
listed_elements(const IndexOptInfo *index, const TideQual *qual)
{
	const ArrayExpr *array;

	if (qual->column != tide_index_columns(index).range || !IsA(qual->clause, ScalarArrayOpExpr))
		return NIL;
	array = lsecond(((ScalarArrayOpExpr *) qual->clause)->args);
	return IsA(array, ArrayExpr) && !array->multidims &&
				   list_length(array->elements) <= MAX_LISTED ?
			   array->elements :
			   NIL;
}

/* Adds up a search for each element of one qual's array, which may each be measurable. */
static TideEstimate
estimate_each(PlannerInfo *root, IndexOptInfo *index, List *quals, TideQual *any)
{
	const ScalarArrayOpExpr *op = (ScalarArrayOpExpr *) any->clause;
	List *others = list_delete_ptr(list_copy(quals), any);
	TideEstimate sum = {.heap_blocks = -1};
	ListCell *cell;

	foreach(cell, listed_elements(index, any))
	{
		TideQual qual = {.column = any->column,
						 .clause = make_opclause(op->opno, BOOLOID, false, linitial(op->args),
												 lfirst(cell), InvalidOid, op->inputcollid)};
		TideEstimate one;

		qual.source = make_simple_restrictinfo(root, qual.clause);
		one = estimate_together(root, index, lappend(list_copy(others), &qual));
		sum.rows += one.rows;
		sum.empties += one.empties;
		sum.trees += one.trees;
		sum.branches += one.branches;
		sum.leaves += one.leaves;
		sum.edge_leaves += one.edge_leaves;
		sum.examined += one.examined;
		sum.guessed |= one.guessed;
		sum.lacks_key = one.lacks_key;
	}
	return sum;
}

/* Only one array is taken apart, as the searches for several would multiply. */
static TideEstimate
estimate_anew(PlannerInfo *root, IndexOptInfo *index, List *quals)
{
	ListCell *cell;

	foreach(cell, quals)
	{
		if (listed_elements(index, lfirst(cell)) != NIL)
			return estimate_each(root, index, quals, lfirst(cell));
	}
	return estimate_together(root, index, quals);
}

static bool
has_sources_of(List *quals, List *others)
{
	int found = 0;

	for (int i = 0; i < list_length(quals) && found < list_length(others);)
	{
		bool is_same = ((TideQual *) list_nth(quals, i))->source ==
					   ((TideQual *) list_nth(others, found))->source;

		found += is_same;
		i = is_same ? 0 : i + 1;
	}
	return found == list_length(others);
}

/* Estimates one scan for a list of TideQuals. */
TideEstimate
tide_estimate(PlannerInfo *root, IndexOptInfo *index, List *quals)
{
	TideIndexMemo *memo = tide_index_memo(index);
	bool has_room = list_length(memo->estimates) < MAX_MEASUREMENTS;
	Remembered fresh = {0};
	ListCell *cell;

	fresh.quals = quals = tide_narrowing_quals(index, quals);
	foreach(cell, memo->estimates)
	{
		const Remembered *old = lfirst(cell);

		if (list_length(old->quals) == list_length(quals) && has_sources_of(old->quals, quals) &&
			has_sources_of(quals, old->quals))
			return old->estimate;
	}

	fresh.estimate = estimate_anew(root, index, quals);
	fresh.estimate.rows = Min(fresh.estimate.rows, index->rel->tuples);
	fresh.estimate.empties = Min(fresh.estimate.empties, fresh.estimate.rows);
	if (has_room && tide_may_remember(memo))
		memo->estimates =
			lappend(memo->estimates, memcpy(palloc(sizeof(fresh)), &fresh, sizeof(fresh)));
	return fresh.estimate;
}
