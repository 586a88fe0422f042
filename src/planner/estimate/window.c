/*
 * window.c
 *	  Conditions whose arguments are unknown, but enclose a known length of time.
 *
 * Such a window can be measured by trying one like it in the middle of history.
 * Its two edges must hang on the same unknown: an instant, each edge with a
 * constant offset, or a column of ranges whose lengths ANALYZE has seen.  Any
 * other pair of edges could be an instant apart or all of history.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "condition/strategy.h"
#include "planner/estimate/edges.h"
#include "planner/estimate/selectivity.h"
#include "planner/estimate/window.h"
#include "planner/match/quals.h"

/* ANALYZE's figures for a table's column, in this query or one around it; or NULL. */
static HeapTuple
statistics_of(PlannerInfo *root, const Node *node)
{
	const Var *var = (const Var *) node;
	const RangeTblEntry *rte;

	while (IsA(var, Param) && ((const Param *) node)->paramkind == PARAM_EXEC && root->parent_root)
	{
		ListCell *cell;

		root = root->parent_root;
		foreach(cell, root->plan_params)
		{
			if (lfirst_node(PlannerParamItem, cell)->paramId == ((const Param *) node)->paramid)
				var = (const Var *) lfirst_node(PlannerParamItem, cell)->item;
		}
	}
	if (!IsA(var, Var) || var->varlevelsup != 0)
		return NULL;

	rte = rt_fetch(var->varno, root->parse->rtable);
	if (rte->rtekind != RTE_RELATION)
		return NULL;
	return SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(rte->relid),
						   Int16GetDatum(var->varattno), BoolGetDatum(rte->inh));
}

/* The mean of a histogram between two of its quantiles. */
static double
mean_between(const AttStatsSlot *histogram, double from, double to)
{
	int bins = histogram->nvalues - 1;
	double sum = 0;

	for (int i = (int) (from * bins); i < bins && i < to * bins; i++)
		sum += (Min(i + 1, to * bins) - Max(i, from * bins)) *
			   (DatumGetFloat8(histogram->values[i]) + DatumGetFloat8(histogram->values[i + 1])) /
			   2;
	return sum / ((to - from) * bins);
}

/*
 * Adds the lengths of a column of ranges to the window's.  The few longest are
 * kept apart, since a window finds no more rows once it covers all of history.
 */
static bool
add_lengths(PlannerInfo *root, const IndexOptInfo *index, const Node *range, TideWindow *window)
{
	static const double quantiles[TIDE_WINDOW_KINDS + 1] = {0, 0.9, 0.99, 1};
	const TideAxis *axis = tide_axis_lookup(getBaseType(exprType(range)));
	HeapTuple statistics = axis ? statistics_of(root, range) : NULL;
	double offset = window->length[0];
	AttStatsSlot histogram = {0};
	double unit;
	bool found;

	if (statistics == NULL)
		return false;
	found = tide_length_statistics(statistics, ATTSTATSSLOT_VALUES, &histogram) &&
			histogram.nvalues >= 2;

	/* The histogram has seconds for timestamps, and otherwise the type's own steps. */
	unit = (axis->is_timestamp ? 1.0 / SECS_PER_DAY : 1) *
		   (tide_index_columns(index).axis->is_timestamp ? (double) USECS_PER_DAY : 1);
	window->nkinds = 0;
	for (int i = 0; i < TIDE_WINDOW_KINDS && found; i++)
	{
		double length = offset + unit * mean_between(&histogram, quantiles[i], quantiles[i + 1]);
		double share = quantiles[i + 1] - quantiles[i];
		int last = window->nkinds - 1;

		if (last >= 0 && length <= 2 * window->length[last])
			window->share[last] += share;
		else
		{
			window->length[window->nkinds] = length;
			window->share[window->nkinds++] = share;
		}
	}
	free_attstatsslot(&histogram);
	ReleaseSysCache(statistics);
	return found;
}

/* Does a scan between two edges return every empty range? */
static bool
takes_empties(const IndexOptInfo *index, const TideEdge *low, const TideEdge *high)
{
	ScanKeyData key;

	tide_qual_key(index, low->qual, &key);
	if (key.sk_strategy != TIDE_STRATEGY_CONDITION)
		return key.sk_strategy == TIDE_STRATEGY_CONTAINED_BY;

	if (!tide_constructor_brackets(tide_strip_relabel(
			(Node *) list_nth_node(TargetEntry, index->indextlist, low->qual->column)->expr)))
		return false;

	/* Equal arguments of a constructor could be any value that lies between the edges. */
	return low->qual->exactness != TIDE_EXACT && high->qual->exactness != TIDE_EXACT &&
		   (low->at_upper != high->at_upper || low->offset < high->offset ||
			!(low->strict || high->strict));
}

/* Looks for a window among the TideQuals on the range whose arguments are unknown. */
bool
tide_find_window(PlannerInfo *root, const IndexOptInfo *index, List *quals, TideWindow *window)
{
	TideEdges edges = tide_find_edges(root, index, quals);
	ListCell *outer;
	ListCell *inner;

	foreach(outer, edges.lows)
	{
		foreach(inner, edges.highs)
		{
			const TideEdge *low = lfirst(outer);
			const TideEdge *high = lfirst(inner);

			if (IsA(low->unknown, Const) || !equal(low->unknown, high->unknown))
				continue;

			/* A map keeps no distance, so the window must be an instant. */
			if (tide_index_columns(index).axis->is_mapped &&
				(low->offset != high->offset || low->at_upper != high->at_upper))
				continue;
			*window = (TideWindow){.quals = list_make2(low->qual, high->qual),
								   .low_is_start = low->is_start,
								   .high_is_start = high->is_start,
								   .takes_empties = takes_empties(index, low, high),
								   .nkinds = 1,
								   .length = {high->offset - low->offset},
								   .share = {1}};
			if (low->at_upper || !high->at_upper || add_lengths(root, index, low->unknown, window))
				return true;
		}
	}
	return false;
}

/* Does each of some TideQuals on the range give one edge, and are these all on one side? */
bool
tide_is_one_sided(PlannerInfo *root, const IndexOptInfo *index, List *quals)
{
	TideEdges edges = tide_find_edges(root, index, quals);

	return (edges.lows == NIL || edges.highs == NIL) &&
		   list_length(edges.lows) + list_length(edges.highs) == list_length(quals);
}
