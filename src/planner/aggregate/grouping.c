/*
 * grouping.c
 *	  Recognising what an index's entries can be grouped by, and counting the groups.
 *
 * That is its exact keys, and one bucket: a function of a bound that never decreases
 * while no zone's offset changes, and that fails for no ordinary value if for none.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/transam.h"
#include "catalog/pg_type_d.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "pgtime.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
#include "utils/fmgroids.h"
#include "utils/selfuncs.h"

#include "condition/compare.h"
#include "condition/scankeys.h"
#include "planner/aggregate/conditions.h"
#include "planner/aggregate/grouping.h"
#include "planner/aggregate/measure.h"
#include "planner/estimate/sample.h"
#include "planner/match/operand.h"
#include "storage/index.h"
#include "tree/walk.h"

/* The index pages that are read to find out how long its history is */
#define EXTENT_PAGES 32

/* The value of a constant that is not NULL. */
static bool
get_constant(Node *node, Datum *value)
{
	*value = IsA(node, Const) ? ((Const *) node)->constvalue : 0;
	return IsA(node, Const) && !((Const *) node)->constisnull;
}

/* In microseconds; a unit that is not known yet is taken to be an hour. */
static double
unit_width(Node *unit)
{
	static const struct
	{
		const char *prefix;
		double seconds;
	} units[] = {{"mic", 1e-6},	   {"millis", 1e-3}, {"s", 1},		{"min", 60},  {"d", 86400},
				 {"w", 7 * 86400}, {"mon", 2.63e6},	 {"q", 7.89e6}, {"y", 3.16e7}};
	Datum name;

	for (size_t i = 0; i < lengthof(units) && get_constant(unit, &name); i++)
		if (pg_strncasecmp(TextDatumGetCString(name), units[i].prefix, strlen(units[i].prefix)) ==
			0)
			return units[i].seconds * USECS_PER_SEC;
	return USECS_PER_HOUR;
}

static double
stride_width(Node *stride)
{
	Datum value;

	return get_constant(stride, &value) ?
			   (double) DatumGetIntervalP(value)->time +
				   (double) DatumGetIntervalP(value)->day * USECS_PER_DAY :
			   USECS_PER_HOUR;
}

/* The executor follows the offsets of the session's zone and of one other, applied to the bound. */
static bool
match_zone(TideAggChoice *choice, Node *zone, Node *inner)
{
	Datum name;

	if (!get_constant(zone, &name) || !tide_agg_match_bound(choice, inner, &choice->plan.bucket))
		return false;
	choice->zone = TextDatumGetCString(name);
	return pg_tzset(choice->zone) != NULL;
}

static void
widen(TideAggChoice *choice, double microseconds)
{
	choice->bucket_width = Max(choice->bucket_width,
							   microseconds / (choice->d.axis->is_timestamp ? 1 : USECS_PER_DAY));
}

/* Finds the argument of a bucket's outermost function that holds the bound; -1 if none can. */
static int
bucket_argument(TideAggChoice *choice, Oid function, List *args)
{
	Datum divisor;
	int64 width;

	switch (function)
	{
		case F_DATE_TIMESTAMP:
		case F_DATE_TIMESTAMPTZ:
			widen(choice, USECS_PER_DAY);
			return 0;
		case F_TIMESTAMP_DATE:
		case F_TIMESTAMPTZ_DATE:
		case F_TIMESTAMP_TIMESTAMPTZ:
		case F_INT4_INT2:
		case F_INT8_INT2:
		case F_INT8_INT4:
			return 0;
		case F_TIMEZONE_TEXT_TIMESTAMPTZ:
			return match_zone(choice, linitial(args), lsecond(args)) ? 1 : -1;
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT:
			widen(choice, unit_width(linitial(args)));
			return match_zone(choice, lthird(args), lsecond(args)) ? 1 : -1;
		case F_DATE_TRUNC_TEXT_TIMESTAMP:
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
			widen(choice, unit_width(linitial(args)));
			return 1;
		case F_DATE_BIN_INTERVAL_TIMESTAMP_TIMESTAMP:
		case F_DATE_BIN_INTERVAL_TIMESTAMPTZ_TIMESTAMPTZ:
			widen(choice, stride_width(linitial(args)));
			return tide_agg_can_evaluate(choice, linitial(args)) ? 1 : -1;
		case F_INT2DIV:
		case F_INT4DIV:
		case F_INT8DIV:
		case F_INT24DIV:
		case F_INT28DIV:
		case F_INT42DIV:
		case F_INT48DIV:
		case F_INT82DIV:
		case F_INT84DIV:
			if (!get_constant(lsecond(args), &divisor))
				return -1;
			width = tide_integer_value(divisor, exprType(lsecond(args)));
			choice->bucket_width *= (double) width;
			return width > 0 ? 0 : -1;
		default:
			return -1;
	}
}

/*
 * Could a function of this decrease as the bound rises?  A timestamptz that is computed
 * from the bound may fall under another offset.  The executor allows for that only if
 * it has been truncated in the session's zone.
 */
static bool
shifts_time(TideAggChoice *choice, Node *node)
{
	TideQuestion question = {0};
	List *args;
	Oid function = tide_called(tide_strip_relabel(node), &args);

	return exprType(node) == TIMESTAMPTZOID && !tide_match_bound(&choice->d, node, &question) &&
		   function != F_TIMESTAMPTZ_DATE && function != F_DATE_TRUNC_TEXT_TIMESTAMPTZ;
}

static bool
is_foreign_function(Oid function, void *context)
{
	return function >= FirstGenbkiObjectId;
}

/* Might an expression run a query?  A bucket is evaluated with an index page locked. */
static bool
may_run_query(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Param))
		return ((Param *) node)->paramkind != PARAM_EXTERN;
	if (IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) || IsA(node, CoerceToDomain) ||
		check_functions_in_node(node, is_foreign_function, NULL))
		return true;
	return expression_tree_walker(node, may_run_query, context);
}

/* A copy of a bucket's expression with a CaseTestExpr for its bound, or NULL. */
static Node *
match_bucket(TideAggChoice *choice, Node *node)
{
	List *args;
	Oid function;
	int inner;

	node = tide_strip_relabel(node);
	if (tide_agg_match_bound(choice, node, &choice->plan.bucket))
	{
		CaseTestExpr *bound = makeNode(CaseTestExpr);

		bound->typeId = choice->d.axis->element_type;
		bound->typeMod = -1;
		return (Node *) bound;
	}

	node = copyObject(node);
	function = tide_called(node, &args);
	inner = args == NIL ? -1 : bucket_argument(choice, function, args);
	if (inner < 0 || shifts_time(choice, list_nth(args, inner)) ||
		!tide_is_fixed(&choice->d, (Node *) list_delete_nth_cell(list_copy(args), inner)))
		return NULL;
	lfirst(list_nth_cell(args, inner)) = match_bucket(choice, list_nth(args, inner));
	return list_nth(args, inner) ? node : NULL;
}

/* Adds the expressions that are grouped by.  Returns false unless the index answers each. */
bool
tide_agg_add_groups(TideAggChoice *choice, List *groups)
{
	TideColumns columns = tide_index_columns(choice->d.index);
	TideAggPlan *plan = &choice->plan;
	ListCell *cell;

	choice->bucket_width = 1;
	foreach(cell, groups)
	{
		int key = tide_agg_match_key(choice, lfirst(cell));

		if (key >= 0 && tide_column_is_whole(&columns, tide_key_column(&columns, key)) &&
			plan->ngrouped < TIDE_MAX_KEYS)
		{
			plan->grouped[plan->ngrouped++] = (uint8) key;
			plan->groups_uuid = columns.keying == TIDE_KEY_IN_HALVES;
			if (plan->groups_uuid)
				plan->grouped[plan->ngrouped++] = 1;
			continue;
		}
		if (plan->has_bucket)
			return false;
		plan->has_bucket = true;
		choice->bucket_position = foreach_current_index(cell);
		choice->bucket = (Expr *) match_bucket(choice, lfirst(cell));
		if (choice->bucket == NULL || may_run_query((Node *) choice->bucket, NULL))
			return false;
	}
	return true;
}

static bool
add_to_extent(void *arg, const TideReached *reached)
{
	TideSpan *extent = arg;
	TideSpan ends = reached->bounds->end;

	if (!reached->summary->sealed)
		return false;
	if ((reached->summary->flags & TIDE_FORM_FLAGS & ~TIDE_NONEMPTY_FLAGS) == 0 && ends.min > 0 &&
		ends.max < TIDE_MAX)
		*extent = (TideSpan){Min(extent->min, ends.min), Max(extent->max, ends.max)};
	return true;
}

/* About how many coordinates an index's history spans; 0 if it is too small to tell. */
static double
history_length(const IndexOptInfo *info)
{
	Relation rel = index_open(info->indexoid, NoLock);
	TideWalk *walk = palloc(sizeof(TideWalk));
	TideSpan extent = {TIDE_MAX, 0};
	TideIndex index;
	TideQuery query;

	tide_open(&index, rel);
	tide_query_create(&query);
	tide_query_set_keys(&query, (TideColumns[]){tide_index_columns(info)}, NULL, 0);
	tide_walk_init(walk, &index);
	tide_walk_start(walk, &query);
	walk->shortcut = add_to_extent;
	walk->shortcut_arg = &extent;
	while (walk->pages < EXTENT_PAGES && tide_walk_leaf(walk))
		while (tide_walk_batch(walk))
			continue;
	tide_walk_free(walk);
	index_close(rel, NoLock);
	return tide_span_is_empty(extent) ? 0 : (double) (extent.max - extent.min);
}

/* The server takes a function of a range to have as many values as the range; we know better. */
double
tide_agg_count_groups(const TideAggChoice *choice, List *groups, double rows)
{
	const IndexOptInfo *index = choice->d.index;
	double count = estimate_num_groups(choice->d.root, groups, clamp_row_est(rows), NULL, NULL);
	double length = choice->plan.has_bucket && tide_is_measurable(choice->d.root, index) ?
						history_length(index) :
						0;
	List *keys;

	if (length == 0)
		return count;
	if (tide_index_columns(index).nkeys == 0)
		length *= Min(rows / Max(index->tuples, 1), 1);
	keys = list_delete_nth_cell(list_copy(groups), choice->bucket_position);
	return clamp_row_est(
		Min(count, (2 + length / choice->bucket_width) *
					   estimate_num_groups(choice->d.root, keys, clamp_row_est(rows), NULL, NULL)));
}
