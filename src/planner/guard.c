/*
 * guard.c
 *	  Keeping a scan from computing what the query, or the index, guards against.
 *
 * A partial index's predicate may be all that keeps its expression from failing, as
 * t0 <= t1 does for tsrange(t0, t1).  Yet the server rechecks index conditions first, in
 * two places that meet such rows: the lossy pages of a bitmap, and the new version of a
 * row that another transaction has updated meanwhile.
 *
 * Likewise, in "LEFT JOIN s ON n > 0 AND t0 < x / n" it probes before it looks at n.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/pathnode.h"

#include "planner/bitmap.h"
#include "planner/estimate/usable.h"
#include "planner/guard.h"
#include "planner/match/early.h"

/* CASE WHEN tests THEN expr END */
static Expr *
only_if(List *tests, Expr *expr)
{
	CaseExpr *guarded = makeNode(CaseExpr);
	CaseWhen *when = makeNode(CaseWhen);

	when->expr = make_ands_explicit(tests);
	when->result = expr;
	guarded->casetype = exprType((Node *) expr);
	guarded->casecollid = exprCollation((Node *) expr);
	guarded->args = list_make1(when);
	guarded->defresult = (Expr *) makeNullConst(guarded->casetype, -1, guarded->casecollid);
	when->location = guarded->location = -1;
	return (Expr *) guarded;
}

static bool
needs_guard(const IndexPath *path)
{
	const IndexOptInfo *index = path->indexinfo;

	return tide_is_our_index(index) && index->indpred != NIL && index->indexprs != NIL;
}

/* Paths share their clauses, so one that is to change gets copies. */
static IndexClause *
own_clause(ListCell *cell)
{
	return lfirst(cell) = memcpy(makeNode(IndexClause), lfirst(cell), sizeof(IndexClause));
}

/*
 * An index scan rechecks the very conditions that it hands to the index, whose
 * left sides must be the index's expressions.  So it gets a description of the
 * index in which those are guarded too.
 */
static void
guard_scan(IndexPath *path)
{
	IndexOptInfo *index = memcpy(makeNode(IndexOptInfo), path->indexinfo, sizeof(IndexOptInfo));
	Expr *operands[INDEX_MAX_KEYS] = {0};
	ListCell *outer = list_head(index->indexprs = list_copy(index->indexprs));

	for (int column = 0; column < index->ncolumns; column++)
	{
		if (index->indexkeys[column] != 0)
			continue;
		lfirst(outer) = operands[column] = only_if(index->indpred, lfirst(outer));
		outer = lnext(index->indexprs, outer);
	}

	path->indexinfo = index;
	path->indexclauses = list_copy(path->indexclauses);
	foreach(outer, path->indexclauses)
	{
		IndexClause *clause = own_clause(outer);
		Expr *operand = operands[clause->indexcol];
		ListCell *inner;

		clause->indexquals = copyObject(clause->indexquals);
		foreach(inner, operand ? clause->indexquals : NIL)
		{
			Expr *qual = lfirst_node(RestrictInfo, inner)->clause;

			if (IsA(qual, NullTest))
				((NullTest *) qual)->arg = copyObject(operand);
			else
				linitial(castNode(OpExpr, qual)->args) = copyObject(operand);
		}
	}
}

/*
 * A Memoize node would compute a guarded clause's argument for its key, and would take
 * equal keys to find the same rows whatever the guard says.  It needs these operators.
 */
static void
forbid_memoizing(PlannerInfo *root, const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->joininfo)
	{
		RestrictInfo *info = lfirst_node(RestrictInfo, cell);

		if (tide_guards_of(root, rel, info) != NIL)
			info->left_hasheqoperator = info->right_hasheqoperator = InvalidOid;
	}
	if (IS_OTHER_REL(rel))
		forbid_memoizing(
			root, find_base_rel(root, (int) root->append_rel_array[rel->relid]->parent_relid));
}

/* Makes the arguments of a probe NULL, which finds no row, where their guards say no. */
static void
guard_arguments(PlannerInfo *root, IndexPath *path)
{
	ListCell *outer;
	ListCell *inner;

	if (!tide_is_our_index(path->indexinfo) || path->path.param_info == NULL)
		return;
	path->indexclauses = list_copy(path->indexclauses);
	foreach(outer, path->indexclauses)
	{
		IndexClause *clause = lfirst(outer);
		List *guards = tide_guards_of(root, path->path.parent, clause->rinfo);

		if (guards == NIL)
			continue;
		forbid_memoizing(root, path->path.parent);
		clause = own_clause(outer);
		clause->indexquals = copyObject(clause->indexquals);
		foreach(inner, clause->indexquals)
		{
			Expr *qual = lfirst_node(RestrictInfo, inner)->clause;
			List *args = IsA(qual, OpExpr) ? ((OpExpr *) qual)->args :
											 castNode(ScalarArrayOpExpr, qual)->args;

			lsecond(args) = only_if(copyObject(guards), lsecond(args));
		}
	}
}

/* A bitmap rechecks the clauses that its conditions stand for, unless those stay as filters. */
static Path *
guard_bitmap(PlannerInfo *root, Path *path)
{
	IndexPath *scan = (IndexPath *) path;
	ListCell *cell;

	if (!IsA(path, IndexPath))
	{
		foreach(cell, tide_bitmap_parts(path))
			lfirst(cell) = guard_bitmap(root, lfirst(cell));
		return path;
	}
	if (!tide_is_our_index(scan->indexinfo))
		return path;

	scan = memcpy(makeNode(IndexPath), scan, sizeof(IndexPath));
	guard_arguments(root, scan);
	if (!needs_guard(scan))
		return &scan->path;
	scan->indexclauses = list_copy(scan->indexclauses);
	foreach(cell, scan->indexclauses)
	{
		IndexClause *clause = own_clause(cell);

		if (clause->lossy || scan->indexinfo->indexkeys[clause->indexcol] != 0 ||
			IsA(clause->rinfo->clause, CaseExpr))
			continue;
		clause->rinfo = memcpy(makeNode(RestrictInfo), clause->rinfo, sizeof(RestrictInfo));
		clause->rinfo->clause = only_if(scan->indexinfo->indpred, clause->rinfo->clause);
	}
	return &scan->path;
}

/* Guards the paths of a table, once they have all been made. */
void
tide_guard_paths(PlannerInfo *root, RelOptInfo *rel)
{
	List *paths = list_concat_copy(rel->pathlist, rel->partial_pathlist);
	bool follows_updates = root->rowMarks != NIL || root->parse->resultRelation != 0;
	ListCell *cell;

	/* A bitmap may share a path with an index scan, so it takes its copy first. */
	foreach(cell, paths)
	{
		BitmapHeapPath *bitmap = lfirst(cell);

		if (IsA(bitmap, BitmapHeapPath))
			bitmap->bitmapqual = guard_bitmap(root, bitmap->bitmapqual);
	}
	foreach(cell, paths)
	{
		IndexPath *scan = lfirst(cell);

		if (!IsA(scan, IndexPath))
			continue;
		guard_arguments(root, scan);
		if (follows_updates && scan->path.pathtype == T_IndexScan && needs_guard(scan))
			guard_scan(scan);
	}
}
