/*
 * grouping.c
 *	  Restating what is grouped by, and counting the groups.
 */
#include "postgres.h"

#include "access/genam.h"
#include "catalog/pg_type_d.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
#include "utils/selfuncs.h"

#include "condition/compare.h"
#include "condition/scankeys.h"
#include "executor/aggregate/keys.h"
#include "executor/formula/functions.h"
#include "planner/aggregate/grouping.h"
#include "planner/aggregate/inputs.h"
#include "planner/aggregate/refusal.h"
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

/* Adds the expressions that are grouped by.  Returns false unless the index answers each. */
bool
tide_agg_add_groups(TideAggChoice *choice, List *groups)
{
	ListCell *cell;

	if (list_length(groups) > TIDE_MAX_GROUPS)
		return tide_agg_refuse(choice->query, NULL, "there are more than %d groupings",
							   TIDE_MAX_GROUPS);
	foreach(cell, groups)
	{
		Node *group = tide_agg_restate(choice, lfirst(cell), TIDE_ON_JOINED);

		if (group == NULL)
			return false;
		if (choice->plan.has_distinct && !tide_can_tell_apart(exprType(group)))
			return tide_agg_refuse(choice->query, NULL,
								   "the type of a grouping cannot be both hashed and sorted");
		choice->groups = lappend(choice->groups, group);
	}
	return true;
}

/* About how many coordinates share a value of a restated function of one bound; 0 for any other. */
static double
bucket_width(const TideAggChoice *choice, Node *node)
{
	const TideInput *input = tide_agg_input(choice, tide_strip_relabel(node));
	double per_unit = choice->d.axis->is_timestamp ? 1 : USECS_PER_DAY;
	TideBucketCall call;
	double width = 0;
	Datum divisor;
	List *args;
	Oid function = tide_called(tide_strip_relabel(node), &args);
	ListCell *cell;

	if (input)
		return input->kind >= TIDE_INPUT_START && input->kind <= TIDE_INPUT_LAST;
	foreach(cell, args)
	{
		if (tide_has_input(lfirst(cell), NULL) && width > 0)
			return 0;
		if (tide_has_input(lfirst(cell), NULL) && (width = bucket_width(choice, lfirst(cell))) == 0)
			return 0;
	}

	if (width > 0 && tide_match_bucket(node, &call))
		return Max(width, (call.width == NULL				   ? USECS_PER_DAY :
						   exprType(call.width) == INTERVALOID ? stride_width(call.width) :
																 unit_width(call.width)) /
							  per_unit);
	if (tide_kernel_of(function) == TIDE_OP_DIVIDE && exprType(node) != FLOAT8OID &&
		get_constant(lsecond(args), &divisor))
		return width * Max((double) tide_integer_value(divisor, exprType(lsecond(args))), 1);
	return width;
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
tide_agg_count_groups(const TideAggChoice *choice, double rows)
{
	PlannerInfo *root = choice->d.root;
	const IndexOptInfo *index = choice->d.index;
	List *others = NIL;
	List *all = NIL;
	double width = 0;
	double length;
	double count;

	/* The other side of a join has one value in a scan. */
	for (int i = 0; i < list_length(choice->groups); i++)
	{
		Node *group = list_nth(choice->query->groups, i);

		if (!tide_has_input(list_nth(choice->groups, i), NULL))
			continue;
		all = lappend(all, group);
		if (width > 0 || (width = bucket_width(choice, list_nth(choice->groups, i))) == 0)
			others = lappend(others, group);
	}
	count = estimate_num_groups(root, all, clamp_row_est(rows), NULL, NULL);
	length = width > 0 && tide_is_measurable(root, index) ? history_length(index) : 0;
	if (length == 0)
		return count;
	if (tide_index_columns(index).nkeys == 0)
		length *= Min(choice->matches / Max(index->tuples, 1), 1);
	return clamp_row_est(
		Min(count, (2 + length / width) *
					   estimate_num_groups(root, others, clamp_row_est(rows), NULL, NULL)));
}
