/*
 * early.c
 *	  What may be computed before the query itself would compute it.
 *
 * A scan computes the arguments of its conditions before it has a row, and an estimate
 * before there is a scan.  A filter computes them only when it comes to them, so in
 *
 *		t1 IS NOT NULL OR t0 > (SELECT ts FROM e)
 *
 * the subquery may return two rows for as long as every t1 is set.  We call a part of a
 * clause risky if it is fixed for a scan and could raise an error.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "planner/match/early.h"
#include "planner/match/operand.h"

typedef struct Search
{
	PlannerInfo *root;
	const RelOptInfo *rel;
	bool counts_overflow; /* arithmetic on a value that is not known yet is risky too */
	List *risky;
} Search;

/* The tests that an outer join makes of its other side alone */
typedef struct Guards
{
	List *tests;	 /* those that a probe can make first */
	bool are_needed; /* some condition on the table is risky */
	bool fall_short; /* a risky one is written after a test that a probe cannot make */
} Guards;

/* Does a parameter stand for a subquery, which runs when it is first needed? */
static bool
is_subquery(const PlannerInfo *root, const Param *param)
{
	ListCell *cell;

	for (; root != NULL && param->paramkind != PARAM_EXTERN; root = root->parent_root)
	{
		foreach(cell, root->init_plans)
		{
			if (list_member_int(lfirst_node(SubPlan, cell)->setParam, param->paramid))
				return true;
		}
	}
	return false;
}

/* Does a call fail only at the very limits of its type? */
static bool
is_arithmetic(Oid function, List *args)
{
	int kind = tide_wrapper_kind(function);

	switch (function)
	{
		case F_TIMEZONE_TEXT_TIMESTAMP:
		case F_TIMEZONE_TEXT_TIMESTAMPTZ:
			return IsA(linitial(args), Const);
		case F_INTERVAL_MI:
		case F_INTERVAL_MUL:
		case F_INTERVAL_PL:
		case F_MAKE_INTERVAL:
		case F_MUL_D_INTERVAL:
			return true;
		default:
			break;
	}
	if (kind >= TIDE_WRAPPER_BIN)
		return IsA(linitial(args), Const) &&
			   (kind != TIDE_WRAPPER_TRUNC_IN || IsA(lthird(args), Const));
	if (kind == TIDE_WRAPPER_CAST)
		return function != F_INT2_INT4 && function != F_INT2_INT8 && function != F_INT4_INT8;
	return kind >= 0;
}

/* Can a node itself not fail, once its arguments have been computed? */
static bool
is_harmless(const Search *search, Node *node)
{
	List *args;
	Oid function = tide_called(node, &args);

	switch (nodeTag(node))
	{
		case T_Param:
			return !is_subquery(search->root, (Param *) node);
		case T_FuncExpr:
		case T_OpExpr:
			if (is_arithmetic(function, args))
				return !search->counts_overflow ||
					   !(contain_var_clause(node) || tide_has_parameter(node, NULL));
			return function == F_NOW || function == F_TRANSACTION_TIMESTAMP ||
				   function == F_STATEMENT_TIMESTAMP || function == F_LOWER_ANYRANGE ||
				   function == F_UPPER_ANYRANGE || get_func_leakproof(function);
		case T_BoolExpr:
		case T_BooleanTest:
		case T_CaseExpr:
		case T_CoalesceExpr:
		case T_Const:
		case T_List:
		case T_MinMaxExpr:
		case T_NullTest:
		case T_RelabelType:
		case T_RowExpr:
		case T_SQLValueFunction:
			return true;
		default:
			return false;
	}
}

static bool
find_risky(Node *node, Search *search)
{
	if (node == NULL || IsA(node, Var) || IsA(node, PlaceHolderVar))
		return false;
	if (!is_harmless(search, node) && tide_is_scan_constant(search->root, search->rel, node))
	{
		search->risky = lappend(search->risky, node);
		return false;
	}
	return expression_tree_walker(node, find_risky, search);
}

/* The largest risky parts of an expression. */
static List *
risky_parts(PlannerInfo *root, const RelOptInfo *rel, Node *node, bool counts_overflow)
{
	Search search = {.root = root, .rel = rel, .counts_overflow = counts_overflow};

	(void) find_risky(node, &search);
	return search.risky;
}

/* Could the fixed parts of an expression that no row may need raise any error at all? */
bool
tide_may_fail_early(PlannerInfo *root, const RelOptInfo *rel, Node *node)
{
	return risky_parts(root, rel, node, true) != NIL;
}

/* Does the evaluation of an expression always include that of the given part? */
bool
tide_always_evaluates(Node *node, Node *part)
{
	List *args;
	ListCell *cell;

	if (node == NULL)
		return false;
	if (equal(node, part))
		return true;
	if (IsA(node, RelabelType))
		return tide_always_evaluates((Node *) ((RelabelType *) node)->arg, part);
	(void) tide_called(node, &args);
	foreach(cell, args)
	{
		if (tide_always_evaluates(lfirst(cell), part))
			return true;
	}
	return false;
}

/* Does a clause on the table compute a part for any row that it is given? */
static bool
is_needed_anyway(const RelOptInfo *rel, const RestrictInfo *beside, Node *part)
{
	ListCell *cell;

	foreach(cell, list_concat_copy(rel->baserestrictinfo, rel->joininfo))
	{
		const RestrictInfo *info = lfirst_node(RestrictInfo, cell);

		if (bms_is_subset(info->required_relids, beside->required_relids) &&
			tide_always_evaluates((Node *) info->clause, part))
			return true;
	}
	return false;
}

/* Goes through the tests of a clause as a filter does, noting when one has looked at the row. */
static bool
has_no_guarded_risk(PlannerInfo *root, const RelOptInfo *rel, const RestrictInfo *info,
					Node *clause, bool *is_past_row)
{
	ListCell *cell;

	if (IsA(clause, BoolExpr))
	{
		foreach(cell, ((BoolExpr *) clause)->args)
		{
			if (!has_no_guarded_risk(root, rel, info, lfirst(cell), is_past_row))
				return false;
		}
		return true;
	}

	foreach(cell, *is_past_row ? risky_parts(root, rel, clause, false) : NIL)
	{
		if (!is_needed_anyway(rel, info, lfirst(cell)))
			return false;
	}
	*is_past_row = *is_past_row || !tide_is_scan_constant(root, rel, clause);
	return true;
}

/* Does the server compute a part for its own estimate, as an operand that a clause compares? */
static bool
is_compared(Node *clause, Node *part)
{
	ListCell *cell;

	if (!IsA(clause, BoolExpr) && !IsA(clause, OpExpr))
		return false;
	foreach(cell, IsA(clause, BoolExpr) ? ((BoolExpr *) clause)->args : ((OpExpr *) clause)->args)
	{
		if (IsA(clause, BoolExpr) ?
				is_compared(lfirst(cell), part) :
				!contain_var_clause(lfirst(cell)) && tide_always_evaluates(lfirst(cell), part))
			return true;
	}
	return false;
}

/* Is a risky part one that planning would not compute, or that it computes without us too? */
static bool
is_safe_to_estimate(const RelOptInfo *rel, Node *part)
{
	ListCell *cell;

	foreach(cell, rel->baserestrictinfo)
	{
		if (is_compared((Node *) lfirst_node(RestrictInfo, cell)->clause, part))
			return true;
	}
	return !contain_mutable_functions(part);
}

/* Could another restriction keep every row from a stable part that nothing else computes? */
static bool
may_go_unreached(const RelOptInfo *rel, Node *part)
{
	ListCell *cell;

	foreach(cell, is_safe_to_estimate(rel, part) ? NIL : rel->baserestrictinfo)
	{
		const RestrictInfo *other = lfirst_node(RestrictInfo, cell);

		if (!other->pseudoconstant && !tide_always_evaluates((Node *) other->clause, part))
			return true;
	}
	return false;
}

/* Would a hash or merge join keep the other side's rows that match none from a join's filter? */
static bool
joins_by_equality(const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->joininfo)
	{
		if (lfirst_node(RestrictInfo, cell)->mergeopfamilies != NIL)
			return true;
	}
	return rel->has_eclass_joins;
}

/*
 * Goes through the conditions of the outer join that a clause is one of.  A probe has all
 * those that name the table as its conditions or filters, ahead of the other side's tests.
 */
static Guards
find_guards(PlannerInfo *root, const RelOptInfo *rel, const RestrictInfo *info)
{
	Guards guards = {0};
	bool is_past_row = false;
	bool is_past_unusable = false;
	ListCell *cell;

	foreach(cell, info->is_pushed_down ? NIL : rel->joininfo)
	{
		const RestrictInfo *other = lfirst_node(RestrictInfo, cell);
		Node *test = (Node *) other->clause;

		if (other->is_pushed_down || other->pseudoconstant ||
			!bms_equal(other->required_relids, info->required_relids) ||
			!bms_equal(other->outer_relids, info->outer_relids))
			continue;
		if (bms_is_member((int) rel->relid, other->clause_relids))
		{
			bool is_risky = risky_parts(root, rel, test, false) != NIL;

			guards.are_needed |= is_risky;
			guards.fall_short |= is_risky && is_past_unusable;
			is_past_row = true;
		}
		else if (tide_is_scan_constant(root, rel, test) &&
				 bms_is_subset(other->clause_relids, info->clause_relids) &&
				 !((is_past_row || is_past_unusable) && tide_may_fail_early(root, rel, test)))
			guards.tests = lappend(guards.tests, test);
		else
			is_past_unusable = true;
	}
	return guards;
}

/* A probe of GiST makes its range ahead of a join's equality too, and so may ours. */
static bool
is_plain_constructor(PlannerInfo *root, const RelOptInfo *rel, Node *part)
{
	return tide_constructor_brackets(part) &&
		   risky_parts(root, rel, (Node *) ((FuncExpr *) part)->args, false) == NIL;
}

/*
 * May a scan compute the fixed parts of a clause before it has a row?  Not if a risky
 * one is reached only for some rows: behind another test of the row in the clause, or in
 * a join behind an equality or a guard that the probe lacks.  The caller keeps the tests
 * that are fixed themselves in front.  Like any index, we do take a whole clause on a
 * subquery or on the other side of a join to be reached by some row.
 */
bool
tide_may_precede_rows(PlannerInfo *root, const RelOptInfo *rel, const RestrictInfo *info)
{
	bool is_join = bms_membership(info->clause_relids) == BMS_MULTIPLE;
	bool is_past_row = false;
	ListCell *cell;

	if (find_guards(root, rel, info).fall_short)
		return false;

	/* The server estimates a probe by computing what is stable in it, whatever gates that. */
	foreach(cell, is_join ? risky_parts(root, rel, (Node *) info->clause, false) : NIL)
	{
		if ((root->hasPseudoConstantQuals && contain_mutable_functions(lfirst(cell))) ||
			(contain_var_clause(lfirst(cell)) && joins_by_equality(rel) &&
			 !is_plain_constructor(root, rel, lfirst(cell))))
			return false;
	}
	foreach(cell, is_join ? NIL : risky_parts(root, rel, (Node *) info->clause, false))
	{
		if (may_go_unreached(rel, lfirst(cell)))
			return false;
	}
	return has_no_guarded_risk(root, rel, info, (Node *) info->clause, &is_past_row);
}

/* A clause's guards, if a probe could fail without them.  The server checks them only later. */
List *
tide_guards_of(PlannerInfo *root, const RelOptInfo *rel, const RestrictInfo *info)
{
	Guards guards = find_guards(root, rel, info);

	if (guards.tests == NIL ||
		!(guards.are_needed || tide_may_fail_early(root, rel, (Node *) info->clause)))
		return NIL;
	return guards.tests;
}

/*
 * Like estimate_expression_value(), for an expression that is made of the fixed parts of
 * a clause.  It is left alone if one of those could fail where the server would not.
 */
Node *
tide_planning_value(PlannerInfo *root, const RelOptInfo *rel, const RestrictInfo *source,
					Node *node)
{
	ListCell *cell;

	foreach(cell, risky_parts(root, rel, (Node *) source->clause, false))
	{
		if (!is_safe_to_estimate(rel, lfirst(cell)))
			return node;
	}
	return estimate_expression_value(root, node);
}
