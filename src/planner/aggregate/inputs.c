/*
 * inputs.c
 *	  Restating the query's expressions in terms of what an index's entries tell.
 *
 * Each key, bound or carried column gives way to a parameter that numbers an input.  The
 * server leaves those alone, so all partitions share one expression, and none of the
 * index's own expressions is ever run.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_attribute.h"
#include "catalog/pg_type_d.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "compat.h"
#include "planner/aggregate/inputs.h"
#include "planner/aggregate/refusal.h"
#include "planner/match/carried_tests.h"
#include "planner/match/operand.h"

#define NULL_FLAG TIDE_FORM_FLAG(TIDE_FORM_NULL)
#define EMPTY_FLAG TIDE_FORM_FLAG(TIDE_FORM_EMPTY)

typedef struct Restater
{
	TideAggChoice *choice;
	TideUse use;
	bool has_failed;
} Restater;

/* Returns NULL if there are too many. */
static Node *
make_input(TideAggChoice *choice, TideInput input, Oid type, int32 typmod, Oid collation)
{
	TideAggPlan *plan = &choice->plan;
	Param *param = makeNode(Param);

	while (param->paramid < plan->ninputs &&
		   (memcmp(&plan->inputs[param->paramid], &input, sizeof(input)) != 0 ||
			list_nth_oid(choice->input_types, param->paramid) != type))
		param->paramid++;
	if (param->paramid == TIDE_MAX_INPUTS)
		return NULL;
	if (param->paramid == plan->ninputs)
	{
		plan->inputs[plan->ninputs++] = input;
		choice->input_types = lappend_oid(choice->input_types, type);
	}
	param->paramkind = PARAM_SUBLINK;
	param->paramtype = type;
	param->paramtypmod = typmod;
	param->paramcollid = collation;
	param->location = -1;
	return (Node *) param;
}

static Node *
input_like(TideAggChoice *choice, TideInput input, Node *node)
{
	return make_input(choice, input, exprType(node), exprTypmod(node), exprCollation(node));
}

/* The input that a restated expression is, or NULL. */
const TideInput *
tide_agg_input(const TideAggChoice *choice, const Node *node)
{
	const Param *param = (const Param *) node;

	return node && tide_is_input(node) ? &choice->plan.inputs[param->paramid] : NULL;
}

/* The number of the key that an expression is, if it shares that with no other column; or -1. */
int
tide_agg_match_key(const TideAggChoice *choice, Node *node)
{
	TideColumns columns = tide_index_columns(choice->d.index);

	for (int k = 0; k < columns.nkey_columns && !tide_key_is_shared(&columns, k); k++)
		if (match_index_to_operand(node, tide_key_column(&columns, k), choice->d.index))
			return k;
	return -1;
}

/*
 * The node takes every input to be NULL in the row that a left join makes up.  But an index
 * on coalesce(k, 0) has a value there, and a range constructor turns NULL into no bound.
 */
static bool
may_stand_for(const TideAggChoice *choice, TideUse use, Node *node)
{
	return use != TIDE_ON_JOINED || !choice->plan.is_left_join ||
		   !contain_nonstrict_functions(node);
}

static bool
is_range(const TideDeriver *d, Node *node)
{
	return !d->axis->is_pair && match_index_to_operand(node, d->column, d->index);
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

/* An input that is NULL just when an expression is, if the flags tell that; else NULL. */
Node *
tide_agg_presence(TideAggChoice *choice, Node *node, TideUse use)
{
	TideInput input = {.kind = TIDE_INPUT_FLAG};
	int key = tide_agg_match_key(choice, node);

	if (!is_not_null_column(choice, node))
	{
		if (!may_stand_for(choice, use, node) || (key < 0 && !is_range(&choice->d, node)))
			return NULL;
		input.null_flags = key >= 0 ? TIDE_KEY_NULL_FLAG(key) : NULL_FLAG;
	}
	return make_input(choice, input, BOOLOID, -1, InvalidOid);
}

/* The input of a start or an end, or NULL if there are too many. */
Node *
tide_agg_bound(TideAggChoice *choice, bool is_end, bool of_arguments, Oid type)
{
	bool is_last = is_end && of_arguments && choice->d.end_subject == TIDE_SUBJECT_LAST;
	TideInput input = {.kind = is_last ? TIDE_INPUT_LAST :
							   is_end  ? TIDE_INPUT_END :
										 TIDE_INPUT_START,
					   .of_arguments = of_arguments,
					   .null_flags = is_end ? TIDE_UPPER_FLAG(TIDE_UNBOUNDED) :
											  TIDE_LOWER_FLAG(TIDE_UNBOUNDED)};

	return make_input(choice, input, type, -1, InvalidOid);
}

static Node *
match_bound(TideAggChoice *choice, Node *node, TideUse use)
{
	const TideDeriver *d = &choice->d;
	TideQuestion question = {0};
	bool of_arguments;

	if (!tide_match_bound(d, node, &question) || question.brackets[0] ||
		!may_stand_for(choice, use,
					   d->start ? (Node *) list_make2(d->start, d->end) : (Node *) d->range))
		return NULL;
	of_arguments = !d->axis->is_pair && question.subject != TIDE_SUBJECT_LOWER &&
				   question.subject != TIDE_SUBJECT_UPPER;
	if (of_arguments && tide_table_column(d->start) == InvalidAttrNumber)
		return NULL;
	return tide_agg_bound(
		choice, question.subject != TIDE_SUBJECT_LOWER && question.subject != TIDE_SUBJECT_START,
		of_arguments, exprType(node));
}

/* The range, or one of the server's questions about its form. */
static Node *
match_range(TideAggChoice *choice, Node *node)
{
	TideInput input = {.kind = TIDE_INPUT_FLAG, .null_flags = NULL_FLAG};
	List *args;
	Oid function = tide_called(node, &args);

	if (args == NIL || !is_range(&choice->d, linitial(args)))
		function = InvalidOid;
	if (is_range(&choice->d, node))
		input.kind = TIDE_INPUT_RANGE;
	else if (function == F_LOWER_INF_ANYRANGE)
		input.false_flags = (TIDE_LOWER_FLAGS & ~TIDE_LOWER_FLAG(TIDE_UNBOUNDED)) | EMPTY_FLAG;
	else if (function == F_UPPER_INF_ANYRANGE)
		input.false_flags = (TIDE_UPPER_FLAGS & ~TIDE_UPPER_FLAG(TIDE_UNBOUNDED)) | EMPTY_FLAG;
	else if (function == F_ISEMPTY_ANYRANGE)
		input.false_flags = TIDE_NONEMPTY_FLAGS;
	else
		return NULL;
	return input_like(choice, input, node);
}

static Node *
match_input(TideAggChoice *choice, Node *node, TideUse use)
{
	TideColumns columns = tide_index_columns(choice->d.index);
	int number = tide_agg_match_key(choice, node);
	bool is_plain = may_stand_for(choice, use, node);
	Node *input = NULL;

	if (is_plain && number >= 0 &&
		tide_column_is_whole(&columns, tide_key_column(&columns, number)))
		return input_like(choice,
						  (TideInput){.kind = columns.keying == TIDE_KEY_IN_HALVES ?
												  TIDE_INPUT_UUID :
												  TIDE_INPUT_KEY,
									  .number = (int16) number,
									  .null_flags = TIDE_KEY_NULL_FLAG(number)},
						  node);
	if (!columns.axis->is_mapped)
		input = match_bound(choice, node, use);
	if (input == NULL && is_plain && !columns.axis->is_mapped)
		input = match_range(choice, node);
	if (input == NULL && (number = tide_carried_column(choice->d.index, node)) >= 0)
		input = input_like(choice,
						   (TideInput){.kind = TIDE_INPUT_CARRIED, .number = (int16) number}, node);
	if (input == NULL && use == TIDE_ON_EMPTIES && tide_table_column(node) != InvalidAttrNumber)
		input = input_like(
			choice, (TideInput){.kind = TIDE_INPUT_COLUMN, .number = tide_table_column(node)},
			node);
	return input;
}

static void
refuse_column(const TideAggChoice *choice, Node *node)
{
	Oid table = planner_rt_fetch(choice->d.index->rel->relid, choice->d.root)->relid;

	if (choice->plan.ninputs == TIDE_MAX_INPUTS)
		tide_agg_refuse(choice->query, choice->d.index, "the query needs more than %d columns",
						TIDE_MAX_INPUTS);
	else if (IsA(node, Var) && ((Var *) node)->varattno != InvalidAttrNumber)
		tide_agg_refuse(choice->query, choice->d.index, "it cannot return column \"%s\"",
						get_attname(table, ((Var *) node)->varattno, false));
	else
		tide_agg_refuse(choice->query, choice->d.index,
						"it cannot return a whole row, or a subquery's computed column");
}

static Node *
restate(Node *node, Restater *restater)
{
	TideAggChoice *choice = restater->choice;
	Node *input = NULL;

	if (node && tide_is_mere_part(node))
		return expression_tree_mutator(node, restate, restater);
	if (node == NULL || restater->has_failed ||
		!bms_is_member((int) choice->d.index->rel->relid, pull_varnos(choice->d.root, node)))
		return node;
	if (IsA(node, NullTest) && !((NullTest *) node)->argisrow &&
		(input = tide_agg_presence(choice, (Node *) ((NullTest *) node)->arg, restater->use)) !=
			NULL)
	{
		NullTest *test = copyObject((NullTest *) node);

		test->arg = (Expr *) input;
		return (Node *) test;
	}

	/* The server matches an index's column through any cast that changes no bits. */
	if (!IsA(node, RelabelType))
		input = match_input(choice, node, restater->use);
	if (input == NULL && !IsA(node, Var) && !IsA(node, PlaceHolderVar))
		return expression_tree_mutator(node, restate, restater);
	if (input == NULL)
		refuse_column(choice, node);
	restater->has_failed = input == NULL;
	return input;
}

/* An expression with inputs in place of the table's columns, or NULL if the index lacks one. */
Node *
tide_agg_restate(TideAggChoice *choice, Node *node, TideUse use)
{
	Restater restater = {.choice = choice, .use = use};

	if (contain_volatile_functions(node) || contain_subplans(node))
	{
		tide_agg_refuse(choice->query, choice->d.index, "an expression has a %s",
						contain_subplans(node) ? "subquery that runs for each row" :
												 "volatile function");
		return NULL;
	}
	node = restate(node, &restater);
	return restater.has_failed ? NULL : node;
}
