/*
 * constructor.c
 *	  Seeing through casts and range constructors, for the planner and the executor alike.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "column/constructor.h"

/*
 * Takes off the casts to and from domains.  Other casts that change no bits stay, since
 * they may change the order, as that of an oid to an integer does.
 */
Node *
tide_strip_relabel(Node *node)
{
	while (IsA(node, RelabelType))
	{
		Node *inner = (Node *) ((RelabelType *) node)->arg;

		if (getBaseType(exprType(inner)) != getBaseType(exprType(node)))
			break;
		node = inner;
	}
	return node;
}

/* The function and the arguments of a call or an operator; InvalidOid for anything else. */
Oid
tide_called(Node *node, List **args)
{
	*args = NIL;
	if (IsA(node, FuncExpr))
	{
		*args = ((FuncExpr *) node)->args;
		return ((FuncExpr *) node)->funcid;
	}
	if (!IsA(node, OpExpr))
		return InvalidOid;
	set_opfuncid((OpExpr *) node);
	*args = ((OpExpr *) node)->args;
	return ((OpExpr *) node)->opfuncid;
}

/* The brackets of a call to a range constructor, or NULL. */
const char *
tide_constructor_brackets(const Node *node)
{
	const FuncExpr *call = (const FuncExpr *) node;
	const Const *brackets;

	switch (IsA(node, FuncExpr) ? call->funcid : InvalidOid)
	{
		case F_TSRANGE_TIMESTAMP_TIMESTAMP:
		case F_TSTZRANGE_TIMESTAMPTZ_TIMESTAMPTZ:
		case F_DATERANGE_DATE_DATE:
		case F_INT4RANGE_INT4_INT4:
		case F_INT8RANGE_INT8_INT8:
		case F_NUMRANGE_NUMERIC_NUMERIC:
			return "[)";
		case F_TSRANGE_TIMESTAMP_TIMESTAMP_TEXT:
		case F_TSTZRANGE_TIMESTAMPTZ_TIMESTAMPTZ_TEXT:
		case F_DATERANGE_DATE_DATE_TEXT:
		case F_INT4RANGE_INT4_INT4_TEXT:
		case F_INT8RANGE_INT8_INT8_TEXT:
		case F_NUMRANGE_NUMERIC_NUMERIC_TEXT:
			brackets = lthird(call->args);
			return IsA(brackets, Const) && !brackets->constisnull ?
					   TextDatumGetCString(brackets->constvalue) :
					   NULL;
		default:
			return NULL;
	}
}

/* The start or the end that an indexed range is made of, or NULL if the entries do not tell it. */
Node *
tide_constructor_argument(const TideAxis *axis, Node *range, bool of_end)
{
	const FuncExpr *call = (FuncExpr *) tide_strip_relabel(range);
	const char *brackets = tide_constructor_brackets((const Node *) call);

	/* A discrete range with an exclusive start can be empty although its arguments differ. */
	if (brackets == NULL || axis->is_pair || axis->is_mapped ||
		(!axis->is_timestamp && brackets[0] != '['))
		return NULL;
	return tide_strip_relabel(list_nth(call->args, of_end));
}

/* The number of the table's column that an expression is, or InvalidAttrNumber. */
AttrNumber
tide_table_column(const Node *node)
{
	return node && IsA(node, Var) && ((const Var *) node)->varattno > 0 ?
			   ((const Var *) node)->varattno :
			   InvalidAttrNumber;
}

/* The column that an index's range constructor takes for its start or its end, if it has one. */
AttrNumber
tide_argument_attribute(Relation index, const TideColumns *columns, bool of_end)
{
	const int16 *attributes = index->rd_index->indkey.values;
	int position = 0;
	Node *range;

	if (attributes[columns->range] != 0)
		return InvalidAttrNumber;
	for (int i = 0; i < columns->range; i++)
		position += attributes[i] == 0;
	range = tide_strip_relabel(list_nth(RelationGetIndexExpressions(index), position));

	/* A domain may have gained its first constraint since the plan was made. */
	while (IsA(range, CoerceToDomain))
		range = tide_strip_relabel((Node *) ((CoerceToDomain *) range)->arg);
	return tide_table_column(tide_constructor_argument(columns->axis, range, of_end));
}
