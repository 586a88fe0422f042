/*
 * edges.c
 *	  The limits that conditions put on a row's bounds, and what each hangs on.
 *
 * They serve only estimates, so offsets are approximate.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "condition/compare.h"
#include "condition/strategy.h"
#include "condition/unwrap.h"
#include "planner/estimate/edges.h"
#include "planner/match/early.h"
#include "planner/match/quals.h"

typedef struct Finder
{
	PlannerInfo *root;
	const IndexOptInfo *index;
	const TideAxis *axis;
	TideQual *qual; /* being looked at */
	List *lows;		/* TideEdges */
	List *highs;
} Finder;

/* The sign with which an operator adds its second argument to an instant, or 0. */
static int
sign_of(OpExpr *op)
{
	set_opfuncid(op);
	switch (op->opfuncid)
	{
		case F_TIMESTAMP_PL_INTERVAL:
		case F_TIMESTAMPTZ_PL_INTERVAL:
		case F_DATE_PL_INTERVAL:
		case F_DATE_PLI:
		case F_INT4PL:
		case F_INT8PL:
		case F_INT84PL:
		case F_INT48PL:
			return 1;
		case F_TIMESTAMP_MI_INTERVAL:
		case F_TIMESTAMPTZ_MI_INTERVAL:
		case F_DATE_MI_INTERVAL:
		case F_DATE_MII:
		case F_INT4MI:
		case F_INT8MI:
		case F_INT84MI:
		case F_INT48MI:
			return -1;
		default:
			return 0;
	}
}

/* What adding a constant does to a coordinate. */
static double
distance(const TideAxis *axis, const Const *addend)
{
	double day = axis->is_timestamp ? (double) USECS_PER_DAY : 1;
	const Interval *interval;

	if (addend->consttype != INTERVALOID)
		return day * (double) tide_integer_value(addend->constvalue, addend->consttype);
	interval = DatumGetIntervalP(addend->constvalue);
	return day * ((double) interval->month * DAYS_PER_MONTH + interval->day +
				  (double) interval->time / USECS_PER_DAY);
}

static void trace_instant(const Finder *finder, Node *value, TideEdge *edge);

/* Traces the least or greatest of two instants, if they hang on the same unknown. */
static bool
trace_extreme(const Finder *finder, const MinMaxExpr *extreme, TideEdge *edge)
{
	TideEdge a = *edge;
	TideEdge b = *edge;
	bool a_is_less;

	if (list_length(extreme->args) != 2)
		return false;
	trace_instant(finder, linitial(extreme->args), &a);
	trace_instant(finder, lsecond(extreme->args), &b);
	if (!equal(a.unknown, b.unknown))
		return false;
	a_is_less = a.at_upper == b.at_upper ? a.offset < b.offset : b.at_upper;
	*edge = a_is_less == (extreme->op == IS_LEAST) ? a : b;
	return true;
}

/* Takes the constant offsets and casts off an instant, and finds what it hangs on. */
static void
trace_instant(const Finder *finder, Node *value, TideEdge *edge)
{
	for (;;)
	{
		OpExpr *op = (OpExpr *) (value = tide_strip_relabel(value));
		FuncExpr *call = (FuncExpr *) value;

		if (IsA(value, MinMaxExpr) && trace_extreme(finder, (MinMaxExpr *) value, edge))
			return;
		if (IsA(value, OpExpr) && sign_of(op) != 0)
		{
			Const *addend = (Const *) tide_planning_value(finder->root, finder->index->rel,
														  finder->qual->source, lsecond(op->args));

			if (!IsA(addend, Const) || addend->constisnull)
				break;
			edge->offset += sign_of(op) * distance(finder->axis, addend);
			value = linitial(op->args);
		}
		else if (IsA(value, FuncExpr) && list_length(call->args) == 1 &&
				 (call->funcformat == COERCE_IMPLICIT_CAST ||
				  call->funcformat == COERCE_EXPLICIT_CAST))
			value = linitial(call->args);
		else if (IsA(value, FuncExpr) &&
				 (call->funcid == F_LOWER_ANYRANGE || call->funcid == F_UPPER_ANYRANGE))
		{
			edge->at_upper = call->funcid == F_UPPER_ANYRANGE;
			value = tide_strip_relabel(linitial(call->args));
			break;
		}
		else
			break;
	}
	edge->unknown = value;
}

static TideEdge *
add_edge(const Finder *finder, List **edges, bool is_start)
{
	TideEdge *edge = palloc0(sizeof(TideEdge));

	edge->qual = finder->qual;
	edge->is_start = is_start;
	*edges = lappend(*edges, edge);
	return edge;
}

/* Notes a comparison of a bound with an instant.  The server's statistics know equality better. */
static void
add_comparison(Finder *finder, bool is_start, TideComparison comparison, Node *value)
{
	TideEdge *edge;

	if (comparison == TIDE_EQUAL)
		return;
	edge = add_edge(finder, comparison > TIDE_EQUAL ? &finder->lows : &finder->highs, is_start);
	edge->strict = comparison == TIDE_LESS || comparison == TIDE_GREATER;
	trace_instant(finder, value, edge);
}

/* Notes that the rows overlap a range. */
static void
add_overlap(Finder *finder, Node *range)
{
	range = tide_strip_relabel(range);
	if (tide_constructor_brackets(range))
	{
		add_comparison(finder, false, TIDE_GREATER, linitial(((FuncExpr *) range)->args));
		add_comparison(finder, true, TIDE_LESS, lsecond(((FuncExpr *) range)->args));
	}
	else
	{
		TideEdge *high = add_edge(finder, &finder->highs, true);

		add_edge(finder, &finder->lows, false)->unknown = high->unknown = range;
		high->at_upper = true;
	}
}

static bool
is_support_call(const Finder *finder, const Node *node, int16 number)
{
	Oid type = finder->index->opcintype[finder->qual->column];

	return IsA(node, FuncExpr) &&
		   ((const FuncExpr *) node)->funcid ==
			   get_opfamily_proc(finder->index->opfamily[finder->qual->column], type, type, number);
}

static bool
read_question(const Finder *finder, const Node *node, TideQuestion *question)
{
	const Const *test;

	if (!is_support_call(finder, node, TIDE_WHERE_PROC))
		return false;
	test = lsecond(((const FuncExpr *) node)->args);
	return IsA(test, Const) && !test->constisnull &&
		   tide_question_parse(TextDatumGetCString(test->constvalue), question);
}

/*
 * Does a derived condition admit only rows that lack a bound, which every
 * measurement takes in, or the odd ones that end before they start?
 */
static bool
is_marginal(const Finder *finder, const Node *node)
{
	List *args = IsA(node, FuncExpr) ? ((const FuncExpr *) node)->args : NIL;
	TideQuestion question;
	const Const *value;

	if (is_support_call(finder, node, TIDE_EITHER_PROC))
		return is_marginal(finder, linitial(args)) && is_marginal(finder, lsecond(args));
	if (is_support_call(finder, node, TIDE_BOTH_PROC))
		return is_marginal(finder, linitial(args)) || is_marginal(finder, lsecond(args));
	if (!read_question(finder, node, &question))
		return false;

	value = lthird(args);
	if (!IsA(value, Const) || value->constisnull)
		return false;
	if (question.subject == TIDE_SUBJECT_LENGTH)
		return question.comparison == TIDE_LESS && tide_is_addend(finder->axis, value->consttype) &&
			   distance(finder->axis, value) <= 0;
	return question.subject >= TIDE_SUBJECT_LOWER_INF &&
		   question.subject <= TIDE_SUBJECT_UPPER_NULL && DatumGetBool(value->constvalue);
}

static void
add_range_operator(Finder *finder, int strategy, Node *value)
{
	if (strategy == TIDE_STRATEGY_CONTAINS_ELEMENT)
	{
		add_comparison(finder, false, TIDE_GREATER, value);
		add_comparison(finder, true, TIDE_LESS, value);
	}
	/* The others find no more than an overlap, and as much if the ranges are aligned. */
	else if (strategy == TIDE_STRATEGY_OVERLAPS || strategy == TIDE_STRATEGY_CONTAINS ||
			 strategy == TIDE_STRATEGY_CONTAINED_BY)
		add_overlap(finder, value);
}

/* Notes a comparison of a bound, unless what is wrapped around that moves it by an unknown amount.
 */
static void
add_bound(Finder *finder, const TideQuestion *question, Node *value)
{
	bool is_start =
		question->subject == TIDE_SUBJECT_LOWER || question->subject == TIDE_SUBJECT_START;
	List *fields = question->nwrappers > 0 && IsA(value, RowExpr) ? ((RowExpr *) value)->args :
																	list_make1(value);
	double offset = 0;
	int next = 1;

	for (int i = 0; i < question->nwrappers; i++)
	{
		TideWrapper wrapper = question->wrappers[i];
		const Const *addend;

		if (wrapper.kind == TIDE_WRAPPER_CAST)
		{
			/* A date stands for a whole day. */
			if (wrapper.result->type == DATEOID && finder->axis->is_timestamp &&
				(question->comparison == TIDE_LESS_EQUAL || question->comparison == TIDE_GREATER))
				offset += (double) USECS_PER_DAY;
			continue;
		}
		if (wrapper.kind > TIDE_WRAPPER_MINUS || next >= list_length(fields))
			return;
		addend = (const Const *) tide_planning_value(
			finder->root, finder->index->rel, finder->qual->source, list_nth(fields, next++));
		if (!IsA(addend, Const) || addend->constisnull ||
			!tide_is_addend(wrapper.result, addend->consttype))
			return;
		offset += (wrapper.kind == TIDE_WRAPPER_PLUS ? -1 : 1) * distance(finder->axis, addend);
	}

	add_comparison(finder, is_start, question->comparison, linitial(fields));
	if (question->comparison != TIDE_EQUAL)
		((TideEdge *) llast(question->comparison > TIDE_EQUAL ? finder->lows : finder->highs))
			->offset += offset;
}

static void
add_condition(Finder *finder, Node *node)
{
	List *args = IsA(node, FuncExpr) ? ((FuncExpr *) node)->args : NIL;
	TideQuestion question;

	if (is_support_call(finder, node, TIDE_EITHER_PROC))
	{
		if (is_marginal(finder, linitial(args)))
			add_condition(finder, lsecond(args));
		else if (is_marginal(finder, lsecond(args)))
			add_condition(finder, linitial(args));
	}
	else if (is_support_call(finder, node, TIDE_BOTH_PROC))
	{
		add_condition(finder, linitial(args));
		add_condition(finder, lsecond(args));
	}
	else if (!read_question(finder, node, &question))
		return;
	else if (question.subject == TIDE_SUBJECT_OPERATOR)
	{
		/* Any range contains the instants that other brackets make empty. */
		if (question.strategy != TIDE_STRATEGY_CONTAINED_BY)
			add_range_operator(finder, question.strategy, lthird(args));
	}
	else if (question.subject != TIDE_SUBJECT_DURATION &&
			 question.subject < TIDE_SUBJECT_LOWER_BOUND)
		add_bound(finder, &question, lthird(args));
}

static void
add_qual(Finder *finder, TideQual *qual)
{
	ScanKeyData key;
	Node *value;

	if (!IsA(qual->clause, OpExpr))
		return;
	finder->qual = qual;
	value = get_rightop(qual->clause);
	tide_qual_key(finder->index, qual, &key);

	switch (key.sk_strategy)
	{
		case TIDE_STRATEGY_LESS:
		case TIDE_STRATEGY_LESS_EQUAL:
		case TIDE_STRATEGY_GREATER_EQUAL:
		case TIDE_STRATEGY_GREATER:
			add_comparison(finder, qual->column < finder->index->nkeycolumns - 1,
						   tide_strategy_comparison(key.sk_strategy), value);
			break;
		case TIDE_STRATEGY_CONDITION:
			add_condition(finder, value);
			break;
		default:
			add_range_operator(finder, key.sk_strategy, value);
			break;
	}
}

/* Finds the edges of some TideQuals on the range.  A qual may have none, or several. */
TideEdges
tide_find_edges(PlannerInfo *root, const IndexOptInfo *index, List *quals)
{
	Finder finder = {.root = root, .index = index, .axis = tide_index_columns(index).axis};
	ListCell *cell;

	foreach(cell, quals)
		add_qual(&finder, lfirst(cell));
	return (TideEdges){.lows = finder.lows, .highs = finder.highs};
}
