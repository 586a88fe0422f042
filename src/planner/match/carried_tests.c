/*
 * carried_tests.c
 *	  Deriving index conditions from clauses on carried columns.
 *
 * The server gives an access method no conditions on INCLUDE columns.  So "amount > 20"
 * becomes "range @@ tide_test('amount >', 20)", and stays as a filter too.  The first
 * argument is a constant that SQL cannot write, or anyone could test a column that they
 * may not read.
 *
 * The server computes a filter's argument only once it has a row, so one that could fail gets
 * no test.  A join's clauses get none either: each probe would go through the whole window again.
 */
#include "postgres.h"

#include "access/nbtree.h"
#include "catalog/pg_collation_d.h"
#include "catalog/pg_opfamily_d.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "column/carried.h"
#include "condition/datatype.h"
#include "condition/strategy.h"
#include "planner/match/carried_tests.h"
#include "planner/match/derive.h"
#include "planner/match/early.h"
#include "planner/match/memo.h"
#include "planner/match/operand.h"
#include "planner/match/rights.h"

/* The number among the carried columns of the one that an expression is, or -1. */
int
tide_carried_column(const IndexOptInfo *index, const Node *node)
{
	const Var *column = (const Var *) node;

	if (!IsA(node, Var) || column->varno != (int) index->rel->relid || column->varlevelsup != 0)
		return -1;
	for (int i = index->nkeycolumns; i < index->ncolumns; i++)
		if (index->indexkeys[i] == column->varattno)
			return i - index->nkeycolumns;
	return -1;
}

/* Makes a test one of the column that an operand is, if it is one, and returns its type. */
static Oid
match_operand(const IndexOptInfo *index, Node *node, TideCarriedTest *test)
{
	while (IsA(node, RelabelType))
		node = (Node *) ((RelabelType *) node)->arg;
	test->column = (int16) tide_carried_column(index, node);
	return test->column < 0 ? InvalidOid : getBaseType(exprType(node));
}

/* Does a column's comparison with a type never decrease as its word rises, whatever the word? */
static bool
are_words_ordered(Oid column_type, Oid argument_type)
{
	switch (column_type)
	{
		case BOOLOID:
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case FLOAT4OID:
		case FLOAT8OID:
		case NUMERICOID:
		case MONEYOID:
		case TIMEOID:
		case TIMESTAMPTZOID:
			return true;
		case DATEOID:
		case TIMESTAMPOID:
			return argument_type == column_type;
		default:
			return false;
	}
}

/* "operand operator argument", for an operator of the column's default btree family, or "<>". */
static bool
match_operator(const IndexOptInfo *index, Node *operand, Oid operator_id, bool of_array,
			   TideCarriedTest *test)
{
	Oid type = match_operand(index, operand, test);
	Oid family;
	Oid left;
	Oid right;
	bool is_equality;

	if (!OidIsValid(type) || !OidIsValid(operator_id) ||
		tide_carrier(type, -1).carriage == TIDE_CARRY_NOTHING)
		return false;
	family = lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
	test->passing = tide_operator_passing(operator_id, family);
	if (test->passing == 0)
		return false;

	op_input_types(operator_id, &left, &right);
	is_equality = !(test->passing & TIDE_PASS_LESS) == !(test->passing & TIDE_PASS_GREATER);

	/* Where clocks are put forward, local times are not in the order of their moments. */
	if (of_array && left == TIMESTAMPTZOID && right == TIMESTAMPOID)
		return false;

	/* Labels are equal if their OIDs are, and most strings if their bytes are. */
	if (is_equality && left == ANYENUMOID)
	{
		family = INTEGER_BTREE_FAM_OID;
		left = right = type = INT4OID;
	}
	else if (is_equality && (family == TEXT_BTREE_FAM_OID || family == BPCHAR_BTREE_FAM_OID) &&
			 OidIsValid(test->collation) && get_collation_isdeterministic(test->collation))
		test->collation = C_COLLATION_OID;
	test->compare_function = get_opfamily_proc(family, left, right, BTORDER_PROC);
	test->sort_function = of_array ? get_opfamily_proc(family, right, right, BTORDER_PROC) : 0;
	test->words_are_ordered = left == type && are_words_ordered(left, right);
	return OidIsValid(test->compare_function) && of_array == OidIsValid(test->sort_function);
}

/* A boolean column on its own, or under NOT or IS, as a comparison with true. */
static bool
match_flag(const IndexOptInfo *index, Node *clause, TideCarriedTest *test)
{
	static const uint8 passing[] = {
		[IS_TRUE] = TIDE_PASS_EQUAL,   [IS_NOT_TRUE] = TIDE_PASS_LESS | TIDE_PASS_NULL,
		[IS_FALSE] = TIDE_PASS_LESS,   [IS_NOT_FALSE] = TIDE_PASS_EQUAL | TIDE_PASS_NULL,
		[IS_UNKNOWN] = TIDE_PASS_NULL, [IS_NOT_UNKNOWN] = TIDE_PASS_VALUES};

	test->passing = passing[is_notclause(clause) ? IS_FALSE : IS_TRUE];
	if (is_notclause(clause))
		clause = (Node *) get_notclausearg(clause);
	else if (IsA(clause, BooleanTest))
	{
		test->passing = passing[((BooleanTest *) clause)->booltesttype];
		clause = (Node *) ((BooleanTest *) clause)->arg;
	}
	test->compare_function = F_BTBOOLCMP;
	test->words_are_ordered = true;
	return match_operand(index, clause, test) == BOOLOID;
}

/* Describes a clause as a test, and returns the argument of that; NULL if it is none. */
static Node *
match_test(const IndexOptInfo *index, Node *clause, TideCarriedTest *test)
{
	if (IsA(clause, NullTest))
	{
		const NullTest *null_test = (NullTest *) clause;

		test->passing = null_test->nulltesttype == IS_NULL ? TIDE_PASS_NULL : TIDE_PASS_VALUES;
		return !null_test->argisrow &&
					   OidIsValid(match_operand(index, (Node *) null_test->arg, test)) ?
				   makeBoolConst(true, false) :
				   NULL;
	}
	if (IsA(clause, ScalarArrayOpExpr))
	{
		const ScalarArrayOpExpr *op = (ScalarArrayOpExpr *) clause;

		/* "<> ALL" of no elements is true of NULL too. */
		test->collation = op->inputcollid;
		if (!match_operator(index, linitial(op->args), op->opno, true, test) ||
			test->passing != (op->useOr ? TIDE_PASS_EQUAL : TIDE_PASS_LESS | TIDE_PASS_GREATER))
			return NULL;
		test->passing |= op->useOr ? 0 : TIDE_PASS_NULL;
		return lsecond(op->args);
	}
	if (IsA(clause, OpExpr) && list_length(((OpExpr *) clause)->args) == 2)
	{
		const OpExpr *op = (OpExpr *) clause;

		test->collation = op->inputcollid;
		if (match_operator(index, linitial(op->args), op->opno, false, test))
			return lsecond(op->args);
		return match_operator(index, lsecond(op->args), get_commutator(op->opno), false, test) ?
				   linitial(op->args) :
				   NULL;
	}
	return match_flag(index, clause, test) ? makeBoolConst(true, false) : NULL;
}

/* "range @@ tide_test(...)", or NULL if the extension's catalog is older than that. */
static Expr *
test_clause(const IndexOptInfo *index, const TideCarriedTest *test, Node *argument)
{
	TideColumns columns = tide_index_columns(index);
	Oid family = index->opfamily[columns.range];
	Oid type = index->opcintype[columns.range];
	Oid function = get_opfamily_proc(family, type, type, TIDE_TEST_PROC);
	Oid result = OidIsValid(function) ? get_func_rettype(function) : InvalidOid;
	Oid satisfies = get_opfamily_member(family, columns.axis->is_pair ? type : ANYRANGEOID, result,
										TIDE_STRATEGY_CONDITION);
	TideCondition *condition = tide_condition_create(0);
	List *args = list_make2(
		makeConst(result, -1, InvalidOid, -1, PointerGetDatum(condition), false, false), argument);
	Expr *clause;

	if (!OidIsValid(satisfies))
		return NULL;
	memcpy(&condition->test, test, sizeof(TideCarriedTest));
	clause = make_opclause(
		satisfies, BOOLOID, false,
		copyObject(list_nth_node(TargetEntry, index->indextlist, columns.range)->expr),
		(Expr *) makeFuncExpr(function, result, args, InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL),
		InvalidOid, InvalidOid);
	set_opfuncid((OpExpr *) clause);
	return clause;
}

/* The index condition that tests a carried column as a table's restriction does, or NULL. */
Expr *
tide_derive_test(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info)
{
	List *rechecked = list_make2(index->indexprs, index->indpred);
	TideCarriedTest test;
	Node *argument;
	Expr *clause;

	if (index->ncolumns == index->nkeycolumns || !tide_enable_rewrite || info->pseudoconstant ||
		!bms_equal(info->clause_relids, index->rel->relids))
		return NULL;
	memset(&test, 0, sizeof(test));
	argument = match_test(index, (Node *) info->clause, &test);
	if (argument == NULL || !tide_is_scan_constant(root, index->rel, argument) ||
		tide_may_fail_early(root, index->rel, argument) ||
		!restriction_is_securely_promotable(info, index->rel) ||
		(info->security_level > index->rel->baserestrict_min_security &&
		 !tide_is_discreet((Node *) rechecked)))
		return NULL;

	test.argument_type = exprType(argument);
	test.table = planner_rt_fetch(index->rel->relid, root)->relid;
	test.attribute = (AttrNumber) index->indexkeys[index->nkeycolumns + test.column];
	clause = test_clause(index, &test, argument);
	return clause && tide_may_execute(root, (Node *) list_make2(clause, rechecked)) ? clause : NULL;
}

/* Is this clause of an index path one that tide_derive_test() has made? */
bool
tide_is_test(const IndexOptInfo *index, const IndexClause *clause)
{
	const OpExpr *op = (OpExpr *) linitial_node(RestrictInfo, clause->indexquals)->clause;
	Oid type = index->opcintype[clause->indexcol];
	const FuncExpr *call;

	if (index->ncolumns == index->nkeycolumns || !IsA(op, OpExpr))
		return false;
	call = lsecond(op->args);
	return IsA(call, FuncExpr) &&
		   call->funcid ==
			   get_opfamily_proc(index->opfamily[clause->indexcol], type, type, TIDE_TEST_PROC);
}
