/*
 * scan_path.c
 *	  Index paths for derived conditions.
 *
 * The derived conditions are lent to the planner while it looks for index paths
 * a second time, so they get plain, bitmap, parallel and parameterised scans
 * like any other.  They are then taken back: the originals stay as filters, and
 * no other plan sees a trace.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_am_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"

#include "compat.h"
#include "planner/bitmap.h"
#include "planner/estimate/estimate.h"
#include "planner/estimate/usable.h"
#include "planner/match/carried_tests.h"
#include "planner/match/derive.h"
#include "planner/match/quals.h"
#include "planner/scan_path.h"

/*
 * The derived condition applies where the original does.  It has no security
 * level, as only what may run ahead of row security is derived or matched.
 */
static RestrictInfo *
restrict_like(PlannerInfo *root, const RestrictInfo *original, Expr *condition)
{
	RestrictInfo *info = tide_make_restrictinfo_like(root, condition, original);

	/* It must not be moved where the original could not, even if it names fewer tables. */
	info->clause_relids = original->clause_relids;
	return info;
}

/* Lists each clause, and right after it what is derived from it, which *lent gets too. */
static List *
with_derived(PlannerInfo *root, IndexOptInfo *index, List *infos, bool only_exact, List **lent)
{
	List *all = NIL;
	ListCell *cell;

	foreach(cell, infos)
	{
		RestrictInfo *info = lfirst_node(RestrictInfo, cell);
		TideExactness exactness = TIDE_EXACT;
		const TideQual *written = tide_match_written(root, index, info);
		Expr *condition = NULL;

		/* What the server needlessly holds back for row security is lent as it is. */
		if (written == NULL)
			condition = tide_derive(root, index, info, &exactness);
		else if (!restriction_is_securely_promotable(info, index->rel))
			condition = info->clause;
		if (condition == NULL && (written == NULL || written->exactness != TIDE_EXACT))
			condition = tide_derive_test(root, index, info);

		all = lappend(all, info);
		if (condition == NULL || (only_exact && exactness != TIDE_EXACT))
			continue;
		all = lappend(all, restrict_like(root, info, condition));
		*lent = lappend(*lent, llast(all));
	}
	return all;
}

/*
 * Makes the derived conditions of an index path stand for their originals, as
 * inexact forms of them.  A lossy bitmap then rechecks only the originals.
 */
static void
name_originals(IndexPath *path, List *lent)
{
	List *clauses = NIL;
	ListCell *cell;

	foreach(cell, path->indexclauses)
	{
		/* Paths share their clauses. */
		IndexClause *clause = makeNode(IndexClause);

		*clause = *lfirst_node(IndexClause, cell);
		if (list_member_ptr(lent, clause->rinfo))
		{
			clause->rinfo = tide_original_of(path->indexinfo, clause->rinfo);
			clause->lossy = true;
		}
		clauses = lappend(clauses, clause);
	}
	path->indexclauses = clauses;
}

/* Takes the lent clauses out of a part of a bitmap, which an index scan may share. */
static Path *
settle_bitmap(Path *path, List *lent)
{
	ListCell *cell;

	if (IsA(path, IndexPath))
	{
		IndexPath *copy = makeNode(IndexPath);

		*copy = *(IndexPath *) path;
		name_originals(copy, lent);
		return &copy->path;
	}
	foreach(cell, tide_bitmap_parts(path))
		lfirst(cell) = settle_bitmap(lfirst(cell), lent);
	return path;
}

/* Takes the lent clauses out of a join's, where an original could count twice. */
static void
settle_params(PlannerInfo *root, RelOptInfo *rel, ParamPathInfo *params, List *lent)
{
	List *clauses = list_difference_ptr(params->ppi_clauses, lent);
	ListCell *cell;

	if (list_length(clauses) == list_length(params->ppi_clauses))
		return;
	params->ppi_clauses = clauses;
	params->ppi_rows = get_parameterized_baserel_size(root, rel, clauses);
	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);

		if (path->param_info == params)
			path->rows = params->ppi_rows;
	}
}

/* Takes the lent clauses out of a table's paths. */
static void
settle_paths(PlannerInfo *root, RelOptInfo *rel, List *lent)
{
	List *paths = list_concat_copy(rel->pathlist, rel->partial_pathlist);
	ListCell *cell;

	foreach(cell, paths)
	{
		BitmapHeapPath *bitmap = lfirst(cell);

		if (IsA(bitmap, BitmapHeapPath))
			bitmap->bitmapqual = settle_bitmap(bitmap->bitmapqual, lent);
	}
	foreach(cell, paths)
	{
		if (IsA(lfirst(cell), IndexPath))
			name_originals(lfirst(cell), lent);
	}
	foreach(cell, rel->ppilist)
		settle_params(root, rel, lfirst(cell), lent);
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

/*
 * Conditions on a constructor's arguments fetch every row in which they are equal.
 * A btree on one of them may do far better, and yet look dearer, as the server
 * takes a start and an end to be independent.  So we go by pages: a btree scan
 * from one bound reads half of its index on average.
 */
static bool
loses_to_btree(PlannerInfo *root, IndexOptInfo *index)
{
	Node *range = tide_strip_relabel(
		(Node *) list_nth_node(TargetEntry, index->indextlist, tide_index_columns(index).range)
			->expr);
	double pages = -1;
	List *quals = NIL;
	ListCell *cell;

	foreach(cell, tide_constructor_brackets(range) ? index->rel->indexlist : NIL)
	{
		IndexOptInfo *other = lfirst(cell);

		if (other->relam == BTREE_AM_OID && (other->indpred == NIL || other->predOK) &&
			(match_index_to_operand(linitial(((FuncExpr *) range)->args), 0, other) ||
			 match_index_to_operand(lsecond(((FuncExpr *) range)->args), 0, other)))
			pages = Max(pages, other->pages / 2.0);
	}
	if (pages < 0)
		return false;

	foreach(cell, list_concat_copy(index->indrestrictinfo, index->rel->joininfo))
	{
		TideQual *qual = tide_match_clause(root, index, lfirst(cell));

		if (qual)
			quals = lappend(quals, qual);
	}
	return quals != NIL &&
		   Min(tide_estimate(root, index, quals).empties, index->rel->pages) > pages;
}

static void
add_paths(PlannerInfo *root, RelOptInfo *rel, IndexOptInfo *index)
{
	List *indexes = rel->indexlist;
	List *restrictions = index->indrestrictinfo;
	List *joins = rel->joininfo;
	bool only_exact = loses_to_btree(root, index);
	List *partial;
	List *more_partial;
	ListCell *cell;
	List *lent = NIL;
	List *more_restrictions = with_derived(root, index, restrictions, only_exact, &lent);
	List *more_joins = with_derived(root, index, joins, only_exact, &lent);

	if (lent == NIL)
		return;

	/* These are about to be made again with more conditions, and must not win a tie. */
	rel->pathlist = without_scans_of(rel->pathlist, index);
	partial = without_scans_of(rel->partial_pathlist, index);
	rel->partial_pathlist = NIL;

	rel->indexlist = list_make1(index);
	index->indrestrictinfo = more_restrictions;
	rel->joininfo = more_joins;
	create_index_paths(root, rel);
	settle_paths(root, rel, lent);
	rel->indexlist = indexes;
	index->indrestrictinfo = restrictions;
	rel->joininfo = joins;

	/* A parallel index scan goes through the table in order too, with no bitmap to wait for. */
	more_partial = rel->partial_pathlist;
	rel->partial_pathlist = partial;
	foreach(cell, more_partial)
	{
		if (IsA(lfirst(cell), IndexPath))
			add_partial_path(rel, lfirst(cell));
	}
}

/* Adds to a table's paths those that need a derived condition. */
void
tide_add_derived_paths(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte)
{
	List *indexes = rel->indexlist;
	ListCell *cell;

	if (rte->rtekind != RTE_RELATION || rte->inh || rte->tablesample || IS_DUMMY_REL(rel))
		return;
	foreach(cell, indexes)
	{
		if (tide_index_is_usable(root, lfirst(cell)))
			add_paths(root, rel, lfirst(cell));
	}
}

/* The conditions that index-only scans would recheck from carried columns, for want of the key. */
static List *
rechecked_from_cargo(const IndexOptInfo *index)
{
	List *clauses = NIL;
	ListCell *outer;
	ListCell *inner;

	foreach(outer, list_concat_copy(index->rel->pathlist, index->rel->partial_pathlist))
	{
		const IndexPath *path = lfirst(outer);

		if (path->path.pathtype != T_IndexOnlyScan || path->indexinfo != index)
			continue;
		foreach(inner, path->indexclauses)
		{
			const IndexClause *clause = lfirst_node(IndexClause, inner);

			if (!index->canreturn[clause->indexcol])
				clauses = list_concat(clauses, get_actual_clauses(clause->indexquals));
		}
	}
	return clauses;
}

/*
 * Keeps index-only scans from decoding the carried columns that the query has no use for.
 * The plan marks those that its index cannot return, and the executor goes by that.
 */
void
tide_hide_unused_columns(RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		Bitmapset *needed = NULL;

		if (!tide_is_our_index(index) || index->ncolumns == index->nkeycolumns)
			continue;
		pull_varattnos(tide_scan_needs(index), rel->relid, &needed);
		pull_varattnos((Node *) rechecked_from_cargo(index), rel->relid, &needed);
		for (int i = index->nkeycolumns; i < index->ncolumns; i++)
			index->canreturn[i] &=
				bms_is_member(index->indexkeys[i] - FirstLowInvalidHeapAttributeNumber, needed);
	}
}
