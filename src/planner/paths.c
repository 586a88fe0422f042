/*
 * paths.c
 *	  Index paths for derived conditions.
 *
 * The derived conditions are lent to the planner while it looks for index paths
 * a second time, so they get plain, bitmap, parallel and parameterised scans
 * like any other.  They are then taken back: the originals stay as filters, and
 * no other plan sees a trace.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

#include "planner/planner.h"

bool tide_enable_rewrite = true;

/* The derived condition applies where the original does, and leaks no more than it. */
static RestrictInfo *
restrict_like(PlannerInfo *root, const RestrictInfo *original, Expr *condition)
{
	RestrictInfo *info = makeNode(RestrictInfo);

	*info = *original;
	info->clause = condition;
	info->orclause = NULL;
	info->can_join = false;
	info->left_relids = pull_varnos(root, get_leftop(condition));
	info->right_relids = pull_varnos(root, get_rightop(condition));
	info->parent_ec = info->left_ec = info->right_ec = NULL;
	info->left_em = info->right_em = NULL;
	info->mergeopfamilies = info->scansel_cache = NIL;
	info->hashjoinoperator = info->left_hasheqoperator = info->right_hasheqoperator = InvalidOid;
	info->eval_cost.startup = -1;
	info->norm_selec = info->outer_selec = -1;
	return info;
}

static List *
derive_all(PlannerInfo *root, IndexOptInfo *index, List *infos)
{
	List *derived = NIL;
	ListCell *cell;

	foreach(cell, infos)
	{
		RestrictInfo *info = lfirst_node(RestrictInfo, cell);
		TideExactness exactness;
		Expr *condition =
			info->pseudoconstant ? NULL : tide_derive(root, index, info->clause, &exactness);

		if (condition)
			derived = lappend(derived, restrict_like(root, info, condition));
	}
	return derived;
}

static List *
without_scans_of(List *paths, const IndexOptInfo *index)
{
	ListCell *cell;

	foreach(cell, paths)
	{
		if (IsA(lfirst(cell), IndexPath) && lfirst_node(IndexPath, cell)->indexinfo == index)
			paths = foreach_delete_current(paths, cell);
	}
	return paths;
}

static void
add_paths(PlannerInfo *root, RelOptInfo *rel, IndexOptInfo *index)
{
	List *indexes = rel->indexlist;
	List *restrictions = index->indrestrictinfo;
	List *joins = rel->joininfo;
	List *more_restrictions = derive_all(root, index, restrictions);
	List *more_joins = derive_all(root, index, joins);
	ListCell *cell;

	if (more_restrictions == NIL && more_joins == NIL)
		return;

	/* These are about to be made again with more conditions, and must not win a tie. */
	rel->pathlist = without_scans_of(rel->pathlist, index);
	rel->partial_pathlist = without_scans_of(rel->partial_pathlist, index);

	rel->indexlist = list_make1(index);
	index->indrestrictinfo = list_concat_copy(restrictions, more_restrictions);
	rel->joininfo = list_concat_copy(joins, more_joins);
	create_index_paths(root, rel);
	rel->indexlist = indexes;
	index->indrestrictinfo = restrictions;
	rel->joininfo = joins;

	foreach(cell, rel->ppilist)
	{
		ParamPathInfo *params = lfirst(cell);

		params->ppi_clauses = list_difference_ptr(params->ppi_clauses, more_joins);
	}
}

void
tide_add_derived_paths(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte)
{
	List *indexes = rel->indexlist;
	ListCell *cell;

	if (rte->rtekind != RTE_RELATION || rte->inh || rte->tablesample || IS_DUMMY_REL(rel))
		return;
	foreach(cell, indexes)
	{
		if (tide_is_our_index(lfirst(cell)))
			add_paths(root, rel, lfirst(cell));
	}
}
