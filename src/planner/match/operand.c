/*
 * operand.c
 *	  Recognising the indexed range, its bounds and the functions around them.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "condition/unwrap.h"
#include "planner/match/memo.h"
#include "planner/match/operand.h"

/* Takes off the casts of domains, and that of a cidr to the inet as which it is compared. */
Node *
tide_strip_bound(Node *node)
{
	Node *inner;

	node = tide_strip_relabel(node);
	if (!IsA(node, RelabelType) || getBaseType(exprType(node)) != INETOID)
		return node;
	inner = (Node *) ((RelabelType *) node)->arg;
	return getBaseType(exprType(inner)) == CIDROID ? tide_strip_relabel(inner) : node;
}

/* Fills in the start and the end, if the index has any that a query could name. */
static void
find_columns(TideDeriver *d)
{
	const char *brackets = tide_constructor_brackets(tide_strip_relabel((Node *) d->range));

	if (d->axis->is_pair)
	{
		d->start = tide_strip_bound((Node *) d->range);
		d->end = tide_strip_bound(
			(Node *) list_nth_node(TargetEntry, d->index->indextlist, d->column + 1)->expr);
		d->end_subject = TIDE_SUBJECT_END;
		return;
	}

	d->start = tide_constructor_argument(d->axis, (Node *) d->range, false);
	d->end = tide_constructor_argument(d->axis, (Node *) d->range, true);
	if (d->start == NULL)
		return;
	d->end_subject =
		!d->axis->is_timestamp && brackets[1] == ']' ? TIDE_SUBJECT_LAST : TIDE_SUBJECT_END;
}

/* Gets ready to look at expressions on the table of a usable index. */
TideDeriver
tide_deriver(PlannerInfo *root, IndexOptInfo *index)
{
	TideIndexMemo *memo = tide_index_memo(index);

	if (memo->deriver == NULL)
	{
		int column = memo->columns.range;
		TideDeriver d = {.root = root,
						 .index = index,
						 .column = column,
						 .axis = memo->columns.axis,
						 .range = list_nth_node(TargetEntry, index->indextlist, column)->expr};

		find_columns(&d);
		memo->deriver = MemoryContextAlloc(GetMemoryChunkContext(memo), sizeof(TideDeriver));
		*memo->deriver = d;
	}
	return *memo->deriver;
}

/* Can a scan compute this once, before it starts? */
bool
tide_is_scan_constant(PlannerInfo *root, const RelOptInfo *rel, Node *value)
{
	return !contain_volatile_functions(value) && !contain_subplans(value) &&
		   !bms_is_member((int) rel->relid, pull_varnos(root, value));
}

/* The same for the scan in hand. */
bool
tide_is_fixed(const TideDeriver *d, Node *node)
{
	return tide_is_scan_constant(d->root, d->index->rel, node);
}

/* There is no range of smallint, so a constructor gets those widened. */
static Node *
constructor_argument(Node *call, int number)
{
	Node *argument = tide_strip_relabel(list_nth(((FuncExpr *) call)->args, number));
	List *args;

	return tide_called(argument, &args) == F_INT4_INT2 ? tide_strip_relabel(linitial(args)) :
														 argument;
}

/* Is this the indexed range, or another of the same columns?  The question is told of that. */
bool
tide_match_range(const TideDeriver *d, Node *node, TideQuestion *question)
{
	const char *brackets;

	if (!d->axis->is_pair && match_index_to_operand(node, d->column, d->index))
		return true;
	node = tide_strip_relabel(node);
	brackets = tide_constructor_brackets(node);
	if (brackets == NULL || strlen(brackets) != 2 || !strchr("[(", brackets[0]) ||
		!strchr("])", brackets[1]) || exprType(node) != d->axis->range_type ||
		!equal(constructor_argument(node, 0), d->start) ||
		!equal(constructor_argument(node, 1), d->end))
		return false;
	strlcpy(question->brackets, brackets, sizeof(question->brackets));
	question->end = d->end_subject;
	return true;
}

/* Is this a call of the given function on such a range? */
bool
tide_match_call(const TideDeriver *d, Node *node, Oid function, TideQuestion *question)
{
	List *args;

	return tide_called(node, &args) == function && args != NIL &&
		   tide_match_range(d, linitial(args), question);
}

/* Is this a bound?  If so, it becomes the question's subject. */
bool
tide_match_bound(const TideDeriver *d, Node *node, TideQuestion *question)
{
	node = tide_strip_bound(node);
	if (equal(node, d->start))
		question->subject = TIDE_SUBJECT_START;
	else if (equal(node, d->end))
		question->subject = d->end_subject;
	else if (tide_match_call(d, node, F_LOWER_ANYRANGE, question))
		question->subject = TIDE_SUBJECT_LOWER;
	else if (tide_match_call(d, node, F_UPPER_ANYRANGE, question))
		question->subject = TIDE_SUBJECT_UPPER;
	else
		return false;
	return true;
}

/* Is this the subtraction that makes a length of two bounds of one type? */
bool
tide_gives_length(Oid function)
{
	return function == F_TIMESTAMP_MI || function == F_TIMESTAMPTZ_MI || function == F_DATE_MI ||
		   function == F_INT2MI || function == F_INT4MI || function == F_INT8MI;
}

/* Returns a TideWrapperKind, or -1. */
int
tide_wrapper_kind(Oid function)
{
	switch (function)
	{
		case F_DATE_TIMESTAMP:
		case F_DATE_TIMESTAMPTZ:
		case F_TIMESTAMP_DATE:
		case F_TIMESTAMP_TIMESTAMPTZ:
		case F_TIMESTAMPTZ_DATE:
		case F_TIMESTAMPTZ_TIMESTAMP:
		case F_INT2_INT4:
		case F_INT2_INT8:
		case F_INT4_INT2:
		case F_INT4_INT8:
		case F_INT8_INT2:
		case F_INT8_INT4:
			return TIDE_WRAPPER_CAST;
		case F_TIMESTAMP_PL_INTERVAL:
		case F_TIMESTAMPTZ_PL_INTERVAL:
		case F_DATE_PL_INTERVAL:
		case F_DATE_PLI:
		case F_INTERVAL_PL_TIMESTAMP:
		case F_INTERVAL_PL_TIMESTAMPTZ:
		case F_INTERVAL_PL_DATE:
		case F_INTEGER_PL_DATE:
		case F_INT2PL:
		case F_INT4PL:
		case F_INT8PL:
		case F_INT24PL:
		case F_INT28PL:
		case F_INT42PL:
		case F_INT48PL:
		case F_INT82PL:
		case F_INT84PL:
			return TIDE_WRAPPER_PLUS;
		case F_TIMESTAMP_MI_INTERVAL:
		case F_TIMESTAMPTZ_MI_INTERVAL:
		case F_DATE_MI_INTERVAL:
		case F_DATE_MII:
		case F_INT2MI:
		case F_INT4MI:
		case F_INT8MI:
		case F_INT24MI:
		case F_INT28MI:
		case F_INT42MI:
		case F_INT48MI:
		case F_INT82MI:
		case F_INT84MI:
			return TIDE_WRAPPER_MINUS;
		case F_DATE_BIN_INTERVAL_TIMESTAMP_TIMESTAMP:
		case F_DATE_BIN_INTERVAL_TIMESTAMPTZ_TIMESTAMPTZ:
			return TIDE_WRAPPER_BIN;
		case F_DATE_TRUNC_TEXT_TIMESTAMP:
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
			return TIDE_WRAPPER_TRUNC;
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT:
			return TIDE_WRAPPER_TRUNC_IN;
		default:
			return -1;
	}
}

/* Is this a known function, whose arguments are fixed but for the time or number it works on? */
bool
tide_match_wrapping(const TideDeriver *d, Node *node, TideWrapping *wrapping)
{
	List *args;
	int kind = tide_wrapper_kind(tide_called(tide_strip_relabel(node), &args));
	int inner;

	if (kind < 0 || args == NIL)
		return false;
	inner =
		kind >= TIDE_WRAPPER_BIN || (kind == TIDE_WRAPPER_PLUS && tide_is_fixed(d, linitial(args)));
	wrapping->wrapper = (TideWrapper){kind, tide_pair_axis(exprType(tide_strip_relabel(node)))};
	wrapping->inner = list_nth(args, inner);
	wrapping->others = list_delete_nth_cell(list_copy(args), inner);
	wrapping->args = list_truncate(list_copy(wrapping->others), tide_wrapper_nargs(kind));

	/* In "date + days", it could be the days that vary. */
	return tide_pair_axis(exprType(wrapping->inner)) &&
		   tide_pair_axis(exprType(wrapping->inner))->has_infinity ==
			   wrapping->wrapper.result->has_infinity &&
		   tide_is_fixed(d, (Node *) wrapping->others);
}

/* Does an expression have a parameter of any kind?  This is a walker, which needs no context. */
bool
tide_has_parameter(Node *node, void *context)
{
	return node && (IsA(node, Param) || expression_tree_walker(node, tide_has_parameter, context));
}
