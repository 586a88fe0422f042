/*
 * guard.c
 *	  Keeping a partial index's expressions off the rows that it leaves out.
 *
 * The predicate may be all that keeps an expression from failing, as t0 <= t1
 * does for tsrange(t0, t1).  Yet the server rechecks index conditions first, in
 * two places that meet such rows: the lossy pages of a bitmap, and the new
 * version of a row that another transaction has updated meanwhile.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "planner/planner.h"

/* CASE WHEN predicate THEN expr END */
static Expr *
within_predicate(const IndexOptInfo *index, Expr *expr)
{
	CaseExpr *guarded = makeNode(CaseExpr);
	CaseWhen *when = makeNode(CaseWhen);

	when->expr = make_ands_explicit(index->indpred);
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
		lfirst(outer) = operands[column] = within_predicate(index, lfirst(outer));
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

/* A bitmap rechecks the clauses that its conditions stand for, unless those stay as filters. */
static Path *
guard_bitmap(Path *path)
{
	IndexPath *scan = (IndexPath *) path;
	ListCell *cell;

	if (!IsA(path, IndexPath))
	{
		foreach(cell, tide_bitmap_parts(path))
			lfirst(cell) = guard_bitmap(lfirst(cell));
		return path;
	}
	if (!needs_guard(scan))
		return path;

	scan = memcpy(makeNode(IndexPath), scan, sizeof(IndexPath));
	scan->indexclauses = list_copy(scan->indexclauses);
	foreach(cell, scan->indexclauses)
	{
		IndexClause *clause = own_clause(cell);

		if (clause->lossy || scan->indexinfo->indexkeys[clause->indexcol] != 0 ||
			IsA(clause->rinfo->clause, CaseExpr))
			continue;
		clause->rinfo = memcpy(makeNode(RestrictInfo), clause->rinfo, sizeof(RestrictInfo));
		clause->rinfo->clause = within_predicate(scan->indexinfo, clause->rinfo->clause);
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
			bitmap->bitmapqual = guard_bitmap(bitmap->bitmapqual);
	}
	foreach(cell, follows_updates ? paths : NIL)
	{
		IndexPath *scan = lfirst(cell);

		if (scan->path.pathtype == T_IndexScan && needs_guard(scan))
			guard_scan(scan);
	}
}
