/*
 * security.c
 *	  The conditions that may reach an index ahead of row security.
 *
 * The server's range functions are not marked leakproof, since they call their
 * subtype's, which can be anything.  On a range that we index those are the server's
 * own comparisons, which no value makes fail or tell of itself.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "condition/strategy.h"
#include "planner/match/operand.h"
#include "planner/match/rights.h"
#include "planner/match/security.h"

/* A mapped pair's columns count too, as the comparisons of numeric are not marked either. */
static bool
is_range_column(const TideDeriver *d, Node *node)
{
	if (!d->axis->is_pair)
		return match_index_to_operand(node, d->column, d->index);
	return d->axis->is_mapped && (match_index_to_operand(node, d->column, d->index) ||
								  match_index_to_operand(node, d->column + 1, d->index));
}

/* An expression has been evaluated on every row before, unless the index is partial. */
static bool
is_indexed_range(const TideDeriver *d, Node *node)
{
	return is_range_column(d, node) && (IsA(tide_strip_relabel(node), Var) ||
										(d->index->indpred == NIL && tide_is_discreet(node)));
}

static bool
is_quiet_operator(const TideDeriver *d, Oid operator)
{
	const TypeCacheEntry *mapped = tide_index_columns(d->index).mapped;
	int strategy = OidIsValid(operator) ?
					   get_op_opfamily_strategy(operator, d->index->opfamily[d->column]) :
					   0;

	/* Adjacency calls a range type's canonical function, which a user wrote. */
	if (strategy % TIDE_STRATEGY_MULTIRANGE == TIDE_STRATEGY_ADJACENT && mapped)
		return !OidIsValid(mapped->rng_canonical_finfo.fn_oid);
	return strategy != 0;
}

static bool
only_reads_range(const TideDeriver *d, Node *node, Oid function, List *args)
{
	if (function == F_LOWER_ANYRANGE || function == F_UPPER_ANYRANGE ||
		function == F_LOWER_INF_ANYRANGE || function == F_UPPER_INF_ANYRANGE ||
		function == F_ISEMPTY_ANYRANGE)
		return is_indexed_range(d, linitial(args));
	if (!IsA(node, OpExpr) || list_length(args) != 2)
		return false;
	if (is_indexed_range(d, linitial(args)))
		return tide_is_fixed(d, lsecond(args)) && is_quiet_operator(d, ((OpExpr *) node)->opno);
	return is_indexed_range(d, lsecond(args)) && tide_is_fixed(d, linitial(args)) &&
		   is_quiet_operator(d, get_commutator(((OpExpr *) node)->opno));
}

static bool
may_leak(Node *node, void *context)
{
	const TideDeriver *d = context;
	List *args;
	Oid function;

	if (node == NULL || IsA(node, Var) || tide_is_fixed(d, node) || is_indexed_range(d, node))
		return false;
	function = tide_called(node, &args);
	if (OidIsValid(function) && only_reads_range(d, node, function, args))
		return false;
	if (OidIsValid(function) ? !get_func_leakproof(function) :
							   !IsA(node, List) && !IsA(node, BoolExpr) && !IsA(node, NullTest) &&
								   !IsA(node, RelabelType))
		return true;
	return expression_tree_walker(node, may_leak, context);
}

/* May a clause be evaluated on rows that row security hides, given a usable index? */
bool
tide_may_precede_security(PlannerInfo *root, IndexOptInfo *index, const RestrictInfo *info)
{
	TideDeriver d;

	if (info->security_level <= index->rel->baserestrict_min_security || info->leakproof)
		return true;
	d = tide_deriver(root, index);
	return !may_leak((Node *) info->clause, &d);
}
