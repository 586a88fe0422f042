/*
 * functions.c
 *	  The server's functions and operators that have a kernel, or that make buckets.
 *
 * Nothing depends on these lists but speed: what they lack is left to the third tier.
 * The planner reads them too, for its costs.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "column/constructor.h"
#include "condition/datatype.h"
#include "executor/formula/functions.h"
#include "executor/formula/value.h"

/* Does an expression have any of a program's inputs?  This is a walker, which needs no context. */
bool
tide_has_input(Node *node, void *context)
{
	return node && (tide_is_input(node) || expression_tree_walker(node, tide_has_input, context));
}

/* The TideOperation of a function's kernel, or -1. */
int
tide_kernel_of(Oid function)
{
	switch (function)
	{
		case F_INT2PL:
		case F_INT4PL:
		case F_INT8PL:
		case F_INT24PL:
		case F_INT28PL:
		case F_INT42PL:
		case F_INT48PL:
		case F_INT82PL:
		case F_INT84PL:
		case F_NUMERIC_ADD:
		case F_FLOAT8PL:
		case F_FLOAT48PL:
		case F_FLOAT84PL:
		case F_CASH_PL:
		case F_DATE_PLI:
		case F_TIMESTAMP_PL_INTERVAL:
		case F_TIMESTAMPTZ_PL_INTERVAL:
			return TIDE_OP_ADD;
		case F_INT2MI:
		case F_INT4MI:
		case F_INT8MI:
		case F_INT24MI:
		case F_INT28MI:
		case F_INT42MI:
		case F_INT48MI:
		case F_INT82MI:
		case F_INT84MI:
		case F_NUMERIC_SUB:
		case F_FLOAT8MI:
		case F_FLOAT48MI:
		case F_FLOAT84MI:
		case F_CASH_MI:
		case F_DATE_MI:
		case F_DATE_MII:
		case F_TIMESTAMP_MI:
		case F_TIMESTAMPTZ_MI:
		case F_TIMESTAMP_MI_INTERVAL:
		case F_TIMESTAMPTZ_MI_INTERVAL:
			return TIDE_OP_SUBTRACT;
		case F_INT2MUL:
		case F_INT4MUL:
		case F_INT8MUL:
		case F_INT24MUL:
		case F_INT28MUL:
		case F_INT42MUL:
		case F_INT48MUL:
		case F_INT82MUL:
		case F_INT84MUL:
		case F_NUMERIC_MUL:
		case F_FLOAT8MUL:
		case F_FLOAT48MUL:
		case F_FLOAT84MUL:
		case F_CASH_MUL_INT2:
		case F_CASH_MUL_INT4:
		case F_CASH_MUL_INT8:
		case F_INT2_MUL_CASH:
		case F_INT4_MUL_CASH:
		case F_INT8_MUL_CASH:
			return TIDE_OP_MULTIPLY;
		case F_INT2DIV:
		case F_INT4DIV:
		case F_INT8DIV:
		case F_INT24DIV:
		case F_INT28DIV:
		case F_INT42DIV:
		case F_INT48DIV:
		case F_INT82DIV:
		case F_INT84DIV:
		case F_FLOAT8DIV:
		case F_FLOAT48DIV:
		case F_FLOAT84DIV:
			return TIDE_OP_DIVIDE;
		case F_INT2MOD:
		case F_INT4MOD:
		case F_INT8MOD:
			return TIDE_OP_MODULO;
		case F_INT2_INT4:
		case F_INT2_INT8:
		case F_INT4_INT2:
		case F_INT4_INT8:
		case F_INT8_INT2:
		case F_INT8_INT4:
		case F_INT4_BOOL:
			return TIDE_OP_NARROW;
		case F_NUMERIC_INT2:
		case F_NUMERIC_INT4:
		case F_NUMERIC_INT8:
			return TIDE_OP_AS_DECIMAL;
		case F_FLOAT8_INT2:
		case F_FLOAT8_INT4:
		case F_FLOAT8_INT8:
			return TIDE_OP_AS_FLOAT;
		case F_FLOAT8_FLOAT4:
			return TIDE_OP_WIDEN_FLOAT;
		default:
			return -1;
	}
}

/* The words of a type's finite values. */
TideWords
tide_finite_words(Oid type)
{
	switch (type)
	{
		case INT2OID:
			return (TideWords){PG_INT16_MIN, PG_INT16_MAX};
		case INT4OID:
			return (TideWords){PG_INT32_MIN, PG_INT32_MAX};
		case DATEOID:
			return (TideWords){DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE,
							   DATE_END_JULIAN - POSTGRES_EPOCH_JDATE - 1};
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return (TideWords){MIN_TIMESTAMP, END_TIMESTAMP - 1};
		default:
			return TIDE_ALL_WORDS;
	}
}

/* Types whose words can be compared with each other have the same family; others none. */
static Oid
family_of(Oid type)
{
	if (type == INT2OID || type == INT4OID)
		return INT8OID;
	if (type == FLOAT4OID || type == FLOAT8OID)
		return FLOAT8OID;
	return tide_type_orders_words(type) || type == NUMERICOID || type == INTERVALOID ? type :
																					   InvalidOid;
}

/* The TIDE_PASS_ bits of a comparison that has a kernel, or 0. */
int
tide_comparison_of(const Node *node)
{
	const OpExpr *op = (const OpExpr *) node;
	Oid left;
	Oid right;

	if (!IsA(node, OpExpr) || op->opno >= FirstGenbkiObjectId || list_length(op->args) != 2)
		return 0;
	op_input_types(op->opno, &left, &right);
	if (!OidIsValid(family_of(left)) || family_of(left) != family_of(right))
		return 0;
	return tide_operator_passing(op->opno,
								 lookup_type_cache(left, TYPECACHE_BTREE_OPFAMILY)->btree_opf);
}

static const char *
constant_text(const Node *node)
{
	const Const *constant = (const Const *) node;

	return IsA(node, Const) && !constant->constisnull ? TextDatumGetCString(constant->constvalue) :
														NULL;
}

/* Is this extract(epoch FROM ...) of a length or a timestamp, or date_part() of a length? */
bool
tide_is_epoch(Oid function, List *args)
{
	return (function == F_EXTRACT_TEXT_INTERVAL || function == F_DATE_PART_TEXT_INTERVAL ||
			function == F_EXTRACT_TEXT_TIMESTAMP || function == F_EXTRACT_TEXT_TIMESTAMPTZ) &&
		   constant_text(linitial(args)) &&
		   pg_strcasecmp(constant_text(linitial(args)), "epoch") == 0;
}

/* The server's stable functions that give a time run no query, but others of them do. */
static bool
may_run_query(Oid function, void *context)
{
	Oid type = get_func_rettype(function);

	return function >= FirstGenbkiObjectId ||
		   (func_volatile(function) != PROVOLATILE_IMMUTABLE && type != TIMESTAMPTZOID &&
			type != TIMESTAMPOID && type != DATEOID && type != INTERVALOID);
}

/* Might an expression differ from row to row, or run a query? */
static bool
is_unsettled(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Param))
		return ((Param *) node)->paramkind != PARAM_EXTERN;
	if (IsA(node, Var) || IsA(node, PlaceHolderVar) || IsA(node, CaseTestExpr) ||
		IsA(node, CoerceToDomain) || check_functions_in_node(node, may_run_query, NULL))
		return true;
	return expression_tree_walker(node, is_unsettled, context);
}

/*
 * Puts a CaseTestExpr in place of the bound, which may stand under one conversion that never
 * decreases while the zone's offset stays the same.
 */
static void
replace_bound(ListCell *place, TideBucketCall *call)
{
	CaseTestExpr *bound = makeNode(CaseTestExpr);
	List *args;
	Oid function = tide_called(lfirst(place), &args);

	if (call->zone == NULL && function == F_TIMEZONE_TEXT_TIMESTAMPTZ &&
		constant_text(linitial(args)))
	{
		call->zone = constant_text(linitial(args));
		place = list_nth_cell(args, 1);
	}
	else if (call->zone == NULL &&
			 (function == F_TIMESTAMP_DATE || function == F_TIMESTAMPTZ_DATE ||
			  function == F_TIMESTAMP_TIMESTAMPTZ))
		place = list_head(args);
	call->bound = lfirst(place);
	bound->typeId = getBaseType(exprType(call->bound));
	bound->typeMod = -1;
	lfirst(place) = bound;
}

/*
 * Is this a bucket?  Its other arguments have to be settled, as the first tier computes it
 * with a page locked.  The offsets of the session's zone and of one other can be followed.
 */
bool
tide_match_bucket(Node *node, TideBucketCall *call)
{
	List *args;
	Oid function = tide_called(node, &args);
	int inner = function != F_DATE_TIMESTAMP && function != F_DATE_TIMESTAMPTZ;

	*call = (TideBucketCall){0};
	if (function == F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT)
		call->zone = constant_text(lthird(args));
	if (inner && call->zone == NULL && function != F_DATE_TRUNC_TEXT_TIMESTAMP &&
		function != F_DATE_TRUNC_TEXT_TIMESTAMPTZ &&
		function != F_DATE_BIN_INTERVAL_TIMESTAMP_TIMESTAMP &&
		function != F_DATE_BIN_INTERVAL_TIMESTAMPTZ_TIMESTAMPTZ)
		return false;
	if (is_unsettled((Node *) list_delete_nth_cell(list_copy(args), inner), NULL))
		return false;

	call->width = inner ? linitial(args) : NULL;
	call->expr = copyObject(node);
	(void) tide_called(call->expr, &args);
	replace_bound(list_nth_cell(args, inner), call);
	return call->zone == NULL || pg_tzset(call->zone) != NULL;
}
