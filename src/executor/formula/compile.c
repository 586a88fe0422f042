/*
 * compile.c
 *	  Making formulas of expressions.
 *
 * An expression becomes a kernel's term if its function has a kernel and its operands are of
 * the kinds that this takes.  Any other is left to the server.  The largest parts of it that
 * kernels alone can compute become its inputs, so that those have few distinct values.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "column/constructor.h"
#include "compat.h"
#include "condition/datatype.h"
#include "executor/formula/compile.h"
#include "executor/formula/functions.h"
#include "executor/formula/value.h"

#define MICROSECOND_PLACES 6
#define UNIX_EPOCH ((POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE) * USECS_PER_DAY)

/* The first tier goes through a term's operands more than once, so terms lie only so deep. */
#define MAX_DEPTH 24

typedef struct Compiler
{
	TideProgram *program;
	int depth;

	/* While the inputs of an expression for the server are being found */
	TideEvaluator *evaluator;
	bool only_inputs; /* none of its parts is to become a term */
	bool is_lazy;	  /* the server may not come to the part in hand */
} Compiler;

static TideTerm *compile(Compiler compiler, Node *node);

static bool
needs_row(Node *node, void *context)
{
	return node && (tide_is_input(node) || IsA(node, CaseTestExpr) ||
					expression_tree_walker(node, needs_row, context));
}

static TideTerm *
make_term(TideOperation operation, TideKind kind, Oid type, TideTerm *a, TideTerm *b)
{
	TideTerm *term = palloc0(sizeof(TideTerm));

	term->operation = operation;
	term->type = getBaseType(type);
	get_typlenbyval(term->type, &term->length, &term->by_value);
	term->kind = term->by_value ? TIDE_WORD : kind;
	term->operands[0] = a;
	term->operands[1] = b;
	term->is_harmless = (a == NULL || a->is_harmless) && (b == NULL || b->is_harmless);
	term->words = term->operand_words[0] = term->operand_words[1] = TIDE_ALL_WORDS;
	return term;
}

/* The kind that kernels give the values of a type. */
static TideKind
kind_of(Oid type)
{
	type = getBaseType(type);
	return type == NUMERICOID ? TIDE_DECIMAL : type == INTERVALOID ? TIDE_LENGTH : TIDE_OBJECT;
}

/* Can kernels do more with a term's values than pass them on? */
static bool
is_usable(const TideTerm *term)
{
	return term && term->kind != TIDE_OBJECT;
}

static TideTerm *
compile_input(TideProgram *program, const Param *param)
{
	TideTerm **term = &program->input_terms[param->paramid];
	const TideInput *input = &program->inputs[param->paramid];

	if (*term == NULL)
	{
		bool is_decimal =
			input->kind == TIDE_INPUT_CARRIED && kind_of(param->paramtype) == TIDE_DECIMAL;

		*term = make_term(TIDE_OP_INPUT, is_decimal ? TIDE_DECIMAL : TIDE_OBJECT, param->paramtype,
						  NULL, NULL);
		(*term)->input = *input;
	}
	return *term;
}

static TideTerm *
remember(TideProgram *program, TideTerm *term)
{
	program->terms = lappend(program->terms, term);
	return term;
}

static TideTerm *
compile_fixed(Compiler compiler, Node *node)
{
	TideTerm *term = make_term(TIDE_OP_FIXED, kind_of(exprType(node)), exprType(node), NULL, NULL);
	Node *bare = tide_strip_relabel(node);

	term->evaluator.expr = (Expr *) node;
	term->is_harmless = IsA(bare, Const) || IsA(bare, Var) ||
						(IsA(bare, Param) && ((Param *) bare)->paramkind == PARAM_EXTERN);
	term->varies = contain_var_clause(node);
	return remember(compiler.program, term);
}

static TideTerm *
constant_term(Compiler compiler, Oid type, int64 word)
{
	return compile_fixed(compiler, (Node *) makeConst(type, -1, InvalidOid, get_typlen(type),
													  Int64GetDatum(word), false, true));
}

static TideTerm *
make_comparison(int passing, TideTerm *a, TideTerm *b)
{
	TideTerm *term = make_term(TIDE_OP_COMPARE, TIDE_WORD, BOOLOID, a, b);

	term->detail = passing;
	return term;
}

static TideTerm *
negate(Compiler compiler, TideTerm *term)
{
	return term ? make_comparison(TIDE_PASS_EQUAL, term, constant_term(compiler, BOOLOID, false)) :
				  NULL;
}

static TideTerm *
widen_float(TideTerm *term)
{
	return term->type == FLOAT4OID ?
			   make_term(TIDE_OP_WIDEN_FLOAT, TIDE_WORD, FLOAT8OID, term, NULL) :
			   term;
}

static TideTerm *
compile_comparison(Compiler compiler, int passing, List *args)
{
	TideTerm *sides[2];

	for (int i = 0; i < 2; i++)
	{
		sides[i] = compile(compiler, list_nth(args, i));
		if (!is_usable(sides[i]))
			return NULL;
		if (sides[i]->type == FLOAT4OID || sides[i]->type == FLOAT8OID)
			sides[i] =
				make_term(TIDE_OP_ORDER_FLOAT, TIDE_WORD, INT8OID, widen_float(sides[i]), NULL);
		if (sides[i]->operation == TIDE_OP_FIXED)
			sides[i]->detail = TIDE_ANY_LENGTH;
	}
	return make_comparison(passing, sides[0], sides[1]);
}

static TideTerm *
make_kernel(TideOperation operation, Oid type, TideTerm *a, TideTerm *b)
{
	TideTerm *term = make_term(operation, kind_of(type), type, a, b);

	/* An integer always lies within its type, but a date or a timestamp may be infinite. */
	for (int i = 0; i < 2 && term->operands[i]; i++)
		if (term->operands[i]->type != INT2OID && term->operands[i]->type != INT4OID)
			term->operand_words[i] = tide_finite_words(term->operands[i]->type);
	term->words = tide_finite_words(term->type);
	return term;
}

static TideTerm *
compile_kernel(Compiler compiler, TideOperation operation, Oid type, List *args)
{
	TideTerm *a = compile(compiler, linitial(args));
	TideTerm *b = list_length(args) > 1 && is_usable(a) ? compile(compiler, lsecond(args)) : NULL;

	if (!is_usable(list_length(args) > 1 ? b : a))
		return NULL;

	/* Months are of no one length, nor are days in a time zone. */
	if (b && b->kind == TIDE_LENGTH)
	{
		if (b->operation != TIDE_OP_FIXED)
			return NULL;
		b->detail = type == TIMESTAMPOID ? TIDE_NO_MONTHS : TIDE_NO_DAYS;
	}
	return make_kernel(operation, type, b ? widen_float(a) : a, b ? widen_float(b) : NULL);
}

static TideTerm *
compile_epoch(Compiler compiler, Oid type, Node *operand)
{
	TideTerm *term = compile(compiler, operand);

	if (!is_usable(term))
		return NULL;
	if (term->kind != TIDE_LENGTH)
		term =
			make_kernel(TIDE_OP_ADD, INT8OID, term, constant_term(compiler, INT8OID, UNIX_EPOCH));
	term = make_kernel(type == NUMERICOID ? TIDE_OP_AS_DECIMAL : TIDE_OP_FLOAT_SECONDS, type, term,
					   NULL);
	term->detail = MICROSECOND_PLACES;
	return term;
}

static TideTerm *
compile_bucket(Compiler compiler, const TideBucketCall *call)
{
	TideTerm *bound = compile(compiler, call->bound);
	TideTerm *term;

	if (bound == NULL)
		return NULL;
	term = make_term(TIDE_OP_BUCKET, TIDE_WORD, exprType(call->expr), bound, NULL);
	term->is_harmless = false;
	term->buckets = tide_buckets_create(call->expr, tide_pair_axis(bound->type), call->zone,
										compiler.program->context->ecxt_estate);
	return remember(compiler.program, term);
}

static TideTerm *
compile_call(Compiler compiler, Node *node)
{
	List *args;
	Oid function = tide_called(node, &args);
	int passing = tide_comparison_of(node);
	TideBucketCall call;

	if (passing != 0)
		return compile_comparison(compiler, passing, args);
	if (tide_kernel_of(function) >= 0)
		return compile_kernel(compiler, tide_kernel_of(function), exprType(node), args);
	if (tide_is_epoch(function, args))
		return compile_epoch(compiler, exprType(node), lsecond(args));
	return tide_match_bucket(node, &call) ? compile_bucket(compiler, &call) : NULL;
}

/* An operation on any number of operands, as a balanced tree of terms on two. */
static TideTerm *
compile_list(Compiler compiler, TideOperation operation, List *args, int first, int count)
{
	TideTerm *a;
	TideTerm *b;

	if (count == 1)
		return compile(compiler, list_nth(args, first));
	compiler.depth += operation <= TIDE_OP_COALESCE ? 2 : 0;
	a = compile_list(compiler, operation, args, first, count / 2);
	b = a ? compile_list(compiler, operation, args, first + count / 2, count - count / 2) : NULL;
	if (b == NULL || a->kind != b->kind ||
		(operation < TIDE_OP_COALESCE &&
		 !(a->kind == TIDE_WORD ? tide_type_orders_words(a->type) : is_usable(a))))
		return NULL;
	return make_term(operation, a->kind, a->type, a, b);
}

/* The condition of an arm.  In "CASE x WHEN" it is an operator with a placeholder for x. */
static Node *
condition_of(const CaseExpr *expr, const CaseWhen *arm)
{
	Node *condition = (Node *) copyObject(arm->expr);
	List *args;
	Node **place;

	if (expr->arg == NULL)
		return condition;
	if (!OidIsValid(tide_called(condition, &args)) || args == NIL)
		return NULL;
	for (place = (Node **) &linitial(args); IsA(*place, RelabelType);)
		place = (Node **) &((RelabelType *) *place)->arg;
	if (!IsA(*place, CaseTestExpr))
		return NULL;
	*place = (Node *) expr->arg;
	return condition;
}

static TideTerm *
compile_case(Compiler compiler, const CaseExpr *expr)
{
	TideTerm *rest = compile(compiler, (Node *) expr->defresult);

	for (int i = list_length(expr->args) - 1; i >= 0 && rest; i--)
	{
		const CaseWhen *arm = list_nth_node(CaseWhen, expr->args, i);
		Node *condition = condition_of(expr, arm);
		TideTerm *test = condition ? compile(compiler, condition) : NULL;
		TideTerm *value = test ? compile(compiler, (Node *) arm->result) : NULL;
		TideTerm *term;

		if (value == NULL || value->kind != rest->kind || i >= MAX_DEPTH)
			return NULL;
		term = make_term(TIDE_OP_CASE, rest->kind, expr->casetype, test, value);
		term->operands[2] = rest;
		term->is_harmless &= rest->is_harmless;
		rest = term;
	}
	return rest;
}

static TideTerm *
compile_null_test(Compiler compiler, const NullTest *test)
{
	TideTerm *operand = test->argisrow ? NULL : compile(compiler, (Node *) test->arg);
	TideTerm *term = operand ? make_term(TIDE_OP_IS_NULL, TIDE_WORD, BOOLOID, operand, NULL) : NULL;

	return test->nulltesttype == IS_NULL ? term : negate(compiler, term);
}

/* Returns NULL if no kernel suits. */
static TideTerm *
compile_own(Compiler compiler, Node *node)
{
	List *args;

	compiler.depth++;
	switch (compiler.depth > MAX_DEPTH ? T_Invalid : nodeTag(node))
	{
		case T_FuncExpr:
		case T_OpExpr:
			return compile_call(compiler, node);
		case T_RelabelType:
			return tide_strip_relabel(node) != node || get_typlen(exprType(node)) == -1 ?
					   compile(compiler, (Node *) ((RelabelType *) node)->arg) :
					   NULL;
		case T_MinMaxExpr:
			args = ((MinMaxExpr *) node)->args;
			return compile_list(
				compiler, ((MinMaxExpr *) node)->op == IS_LEAST ? TIDE_OP_LEAST : TIDE_OP_GREATEST,
				args, 0, list_length(args));
		case T_CoalesceExpr:
			args = ((CoalesceExpr *) node)->args;
			return compile_list(compiler, TIDE_OP_COALESCE, args, 0, list_length(args));
		case T_BoolExpr:
			args = ((BoolExpr *) node)->args;
			return is_notclause(node) ?
					   negate(compiler, compile(compiler, linitial(args))) :
					   compile_list(compiler, is_orclause(node) ? TIDE_OP_OR : TIDE_OP_AND, args, 0,
									list_length(args));
		case T_CaseExpr:
			return compile_case(compiler, (CaseExpr *) node);
		case T_NullTest:
			return compile_null_test(compiler, (NullTest *) node);
		default:
			return NULL;
	}
}

/* Puts columns of the inner tuple in place of the parts that become terms. */
static Node *
find_inputs(Node *node, Compiler *compiler)
{
	TideEvaluator *evaluator = compiler->evaluator;
	Compiler below = *compiler;
	TideTerm *term = NULL;
	int number = 0;

	if (node && tide_is_mere_part(node))
		return expression_tree_mutator(node, find_inputs, compiler);
	if (!needs_row(node, NULL))
		return node;
	if (tide_is_input(node))
		term = compile_input(compiler->program, (Param *) node);
	else if (!compiler->only_inputs &&
			 list_length(evaluator->terms) < TIDE_MAX_VECTORS / 2 - TIDE_MAX_INPUTS)
		term = compile_own(*compiler, node);
	if (term == NULL || (compiler->is_lazy && !term->is_harmless))
	{
		below.is_lazy |= !IsA(node, FuncExpr) && !IsA(node, OpExpr) && !IsA(node, RelabelType);
		return expression_tree_mutator(node, find_inputs, &below);
	}

	while (number < list_length(evaluator->terms) &&
		   (list_nth(evaluator->terms, number) != term ||
			exprType(list_nth(evaluator->columns, number)) != exprType(node)))
		number++;
	if (number == list_length(evaluator->terms))
	{
		evaluator->terms = lappend(evaluator->terms, term);
		evaluator->columns = lappend(evaluator->columns,
									 makeVar(INNER_VAR, (AttrNumber) (number + 1), exprType(node),
											 exprTypmod(node), exprCollation(node), 0));
	}
	return copyObject(list_nth(evaluator->columns, number));
}

static TideTerm *
compile_server(Compiler compiler, Node *node)
{
	TideTerm *term = make_term(TIDE_OP_SERVER, TIDE_OBJECT, exprType(node), NULL, NULL);
	int nvectors = 0;
	ListCell *cell;

	compiler.evaluator = &term->evaluator;
	term->evaluator.expr = (Expr *) find_inputs(node, &compiler);
	term->varies = contain_var_clause(node);
	term->is_harmless = !contain_leaked_vars((Node *) term->evaluator.expr) && !term->varies;
	foreach(cell, term->evaluator.terms)
	{
		term->is_harmless &= ((TideTerm *) lfirst(cell))->is_harmless;
		nvectors += 1 + (((TideTerm *) lfirst(cell))->kind == TIDE_DECIMAL);
	}
	if (nvectors > TIDE_MAX_VECTORS)
		elog(ERROR, "expression has too many inputs");
	return remember(compiler.program, term);
}

/* Returns NULL only while inputs are being found, as the server is then not asked again. */
static TideTerm *
compile(Compiler compiler, Node *node)
{
	TideTerm *term;

	check_stack_depth();
	if (tide_is_input(node))
		return compile_input(compiler.program, (Param *) node);
	if (!needs_row(node, NULL))
		return compile_fixed(compiler, node);
	term = compile_own(compiler, node);
	return term || compiler.evaluator ? term : compile_server(compiler, node);
}

/* Makes a formula in the current memory context.  There is none of no expression. */
TideFormula *
tide_compile(TideProgram *program, Node *expr)
{
	TideFormula *formula;

	if (expr == NULL)
		return NULL;
	formula = palloc0(sizeof(TideFormula));
	formula->expr = expr;
	formula->term = compile((Compiler){.program = program}, expr);
	formula->fallback.expr = (Expr *) find_inputs(
		expr,
		&(Compiler){.program = program, .evaluator = &formula->fallback, .only_inputs = true});
	return formula;
}
