/*
 * measure.c
 *	  Recognising the aggregates that an index's entries answer.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_attribute.h"
#include "catalog/pg_operator_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"
#include "utils/fmgroids.h"
#include "utils/syscache.h"

#include "compat.h"
#include "planner/aggregate/conditions.h"
#include "planner/aggregate/measure.h"
#include "planner/match/operand.h"

/* One end of an operand */
typedef struct Side
{
	TideMeasure bound; /* just its operand and of_arguments */
	TideLimit limit;
	Node *value;  /* of the limit */
	Expr *filter; /* if set, the side is NULL unless this holds */
} Side;

/* Returns a TideFunction, or -1. */
static int
function_of(const Aggref *aggregate)
{
	switch (aggregate->aggfnoid)
	{
		case F_COUNT_:
		case F_COUNT_ANY:
			return TIDE_COUNT;
		case F_MIN_INT2:
		case F_MIN_INT4:
		case F_MIN_INT8:
		case F_MIN_DATE:
		case F_MIN_TIMESTAMP:
		case F_MIN_TIMESTAMPTZ:
		case F_MIN_INTERVAL:
			return TIDE_LEAST;
		case F_MAX_INT2:
		case F_MAX_INT4:
		case F_MAX_INT8:
		case F_MAX_DATE:
		case F_MAX_TIMESTAMP:
		case F_MAX_TIMESTAMPTZ:
		case F_MAX_INTERVAL:
			return TIDE_GREATEST;
		case F_SUM_INT2:
		case F_SUM_INT4:
		case F_SUM_INT8:
		case F_SUM_INTERVAL:
			return TIDE_SUM;
		case F_AVG_INT2:
		case F_AVG_INT4:
		case F_AVG_INT8:
		case F_AVG_INTERVAL:
			return TIDE_AVERAGE;
		default:
			return -1;
	}
}

static bool
is_not_null_column(const TideAggChoice *choice, Node *node)
{
	RelOptInfo *rel = choice->d.index->rel;
	const Var *column = (Var *) node;

	if (!IsA(node, Var) || column->varno != (int) rel->relid || column->varattno <= 0)
		return false;
#if TIDE_HAVE_NOT_NULL_SET
	return bms_is_member(column->varattno, rel->notnullattnums);
#else
	{
		HeapTuple tuple = SearchSysCacheCopyAttNum(
			planner_rt_fetch(rel->relid, choice->d.root)->relid, column->varattno);

		return tuple && ((Form_pg_attribute) GETSTRUCT(tuple))->attnotnull;
	}
#endif
}

/* Is this a bound as an entry has it?  If so, it becomes the measure's operand. */
bool
tide_agg_match_bound(TideAggChoice *choice, Node *node, TideMeasure *measure)
{
	const TideDeriver *d = &choice->d;
	TideQuestion question = {0};

	if (d->axis->is_mapped || !tide_match_bound(d, node, &question) || question.brackets[0] ||
		question.subject == TIDE_SUBJECT_LAST)
		return false;
	measure->operand =
		question.subject == TIDE_SUBJECT_LOWER || question.subject == TIDE_SUBJECT_START ?
			TIDE_OF_START :
			TIDE_OF_END;
	measure->of_arguments = !d->axis->is_pair && (question.subject == TIDE_SUBJECT_START ||
												  question.subject == TIDE_SUBJECT_END);
	choice->plan.reads_arguments |= measure->of_arguments;
	return !measure->of_arguments || tide_table_column(d->start) != InvalidAttrNumber;
}

/* lower(r * w) is the greater of the lower bounds if the two overlap, and else NULL. */
static bool
match_intersection(TideAggChoice *choice, Node *node, Side *side)
{
	const TideDeriver *d = &choice->d;
	TideQuestion question = {0};
	List *args;
	Oid function = tide_called(node, &args);
	FuncExpr *limit;
	int ours;

	if ((function != F_LOWER_ANYRANGE && function != F_UPPER_ANYRANGE) ||
		tide_called(linitial(args), &args) != F_RANGE_INTERSECT || args == NIL)
		return false;
	ours = tide_is_fixed(d, linitial(args));
	if (!tide_match_range(d, list_nth(args, ours), &question) ||
		(question.brackets[0] && !d->axis->is_timestamp && strcmp(question.brackets, "[)") != 0) ||
		(question.brackets[0] && question.end == TIDE_SUBJECT_LAST))
		return false;

	limit = copyObject(castNode(FuncExpr, node));
	limit->args = list_make1(list_nth(args, !ours));
	side->bound.operand = function == F_LOWER_ANYRANGE ? TIDE_OF_START : TIDE_OF_END;
	side->limit = TIDE_CLIPPED;
	side->value = (Node *) limit;
	side->filter = make_opclause(OID_RANGE_OVERLAP_OP, BOOLOID, false, list_nth(args, ours),
								 list_nth(args, !ours), InvalidOid, InvalidOid);
	set_opfuncid((OpExpr *) side->filter);
	return exprType(node) == d->axis->element_type;
}

static bool
match_side(TideAggChoice *choice, Node *node, Side *side)
{
	node = tide_strip_relabel(node);
	*side = (Side){0};
	if (IsA(node, MinMaxExpr) && list_length(((MinMaxExpr *) node)->args) == 2)
	{
		const MinMaxExpr *choose = (MinMaxExpr *) node;
		int ours = tide_is_fixed(&choice->d, linitial(choose->args));

		side->limit = TIDE_CLIPPED;
		side->value = list_nth(choose->args, !ours);
		if (!tide_agg_match_bound(choice, list_nth(choose->args, ours), &side->bound) ||
			(choose->op == IS_GREATEST) != (side->bound.operand == TIDE_OF_START))
			return false;
	}
	else if (IsA(node, CoalesceExpr) && list_length(((CoalesceExpr *) node)->args) == 2)
	{
		side->limit = TIDE_DEFAULTED;
		side->value = lsecond(((CoalesceExpr *) node)->args);
		if (!tide_agg_match_bound(choice, linitial(((CoalesceExpr *) node)->args), &side->bound))
			return false;
	}
	else if (!match_intersection(choice, node, side))
		return side->value == NULL && tide_agg_match_bound(choice, node, &side->bound);
	return tide_agg_can_evaluate(choice, side->value);
}

static void
apply_side(TideAggChoice *choice, const Side *side, TideMeasure *measure, List **filter)
{
	measure->limit[side->bound.operand == TIDE_OF_END] = side->limit;
	measure->of_arguments = side->bound.of_arguments;
	if (side->value)
		choice->limits = lappend(choice->limits, side->value);
	if (side->filter)
		*filter = list_append_unique(*filter, side->filter);
}

/* A bound or a length.  Adds its limits to the choice, and to a filter what it needs to hold. */
static bool
match_value(TideAggChoice *choice, Node *node, TideMeasure *measure, List **filter)
{
	List *args;
	Oid function = tide_called(node, &args);
	Side start;
	Side end;

	if (!tide_gives_length(function))
	{
		if (!match_side(choice, node, &start))
			return false;
		measure->operand = start.bound.operand;
		apply_side(choice, &start, measure, filter);
		return true;
	}

	if (!match_side(choice, lsecond(args), &start) || start.bound.operand != TIDE_OF_START ||
		!match_side(choice, linitial(args), &end) || end.bound.operand != TIDE_OF_END ||
		start.bound.of_arguments != end.bound.of_arguments)
		return false;
	measure->operand = TIDE_OF_LENGTH;
	apply_side(choice, &start, measure, filter);
	apply_side(choice, &end, measure, filter);
	return true;
}

/* What can be counted, but has no value that we aggregate. */
static bool
match_countable(const TideAggChoice *choice, Node *node, TideMeasure *measure)
{
	int key = node ? tide_agg_match_key(choice, node) : -1;

	if (node == NULL || (IsA(node, Const) && !((Const *) node)->constisnull))
		measure->operand = TIDE_OF_ROW;
	else if (is_not_null_column(choice, node))
		measure->operand = TIDE_OF_COLUMN;
	else if (key >= 0)
	{
		measure->operand = TIDE_OF_KEY;
		measure->key = (uint8) key;
	}
	else if (!choice->d.axis->is_pair && IsA(node, Var) &&
			 match_index_to_operand(node, choice->d.column, choice->d.index))
		measure->operand = TIDE_OF_RANGE;
	else
		return false;
	return true;
}

/*
 * Is an operand NULL in the row that a left join makes up, as the node takes it to be?
 * An index on coalesce(k, 0) has a value there.  A constructor turns NULL into no bound.
 */
static bool
is_null_unless_matched(const TideAggChoice *choice, const TideMeasure *measure)
{
	const TideDeriver *d = &choice->d;
	TideColumns columns = tide_index_columns(d->index);
	List *indexed = d->start ? list_make2(d->start, d->end) : list_make1(d->range);
	ListCell *cell;

	if (measure->operand < TIDE_OF_KEY)
		return true;
	if (measure->operand == TIDE_OF_KEY)
		indexed = list_make1(list_nth_node(TargetEntry, d->index->indextlist,
										   tide_key_column(&columns, measure->key))
								 ->expr);
	foreach(cell, indexed)
	{
		if (contain_nonstrict_functions(lfirst(cell)) || !contain_var_clause(lfirst(cell)))
			return false;
	}
	return true;
}

/* Adds an aggregate, after all restrictions.  Returns false if the index does not answer it. */
bool
tide_agg_add_measure(TideAggChoice *choice, Aggref *aggregate)
{
	TideAggPlan *plan = &choice->plan;
	TideMeasure *measure = &plan->measures[plan->nmeasures];
	int function = function_of(aggregate);
	List *filter = tide_agg_filter_clauses(aggregate->aggfilter);
	Node *operand = NULL;
	int pass;

	if (function < 0 || aggregate->aggdistinct || aggregate->aggorder ||
		plan->nmeasures == TIDE_MAX_MEASURES)
		return false;
	if (aggregate->args != NIL)
		operand = tide_strip_relabel((Node *) linitial_node(TargetEntry, aggregate->args)->expr);
	measure->function = (uint8) function;
	if (!(function == TIDE_COUNT && match_countable(choice, operand, measure)) &&
		!(operand && match_value(choice, operand, measure, &filter)))
		return false;

	if (plan->is_left_join && filter == NIL && !is_null_unless_matched(choice, measure))
		return false;

	/* The row of NULLs that a left join makes up must fail the filter. */
	if (filter != NIL && plan->is_left_join &&
		!bms_is_member((int) choice->d.index->rel->relid, find_nonnullable_rels((Node *) filter)))
		return false;
	pass = tide_agg_add_filter(choice, filter);
	measure->pass = (uint8) pass;
	measure->needs_row = filter != NIL;
	plan->nmeasures++;
	return pass >= 0;
}
