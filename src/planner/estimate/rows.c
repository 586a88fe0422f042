/*
 * rows.c
 *	  Correcting the planner's row counts from the index's estimates.
 *
 * The server takes upper(r) < x to match a third of a table, and a stab with a
 * parameter half a percent.  That misleads the plan above the scan, and makes a
 * prepared statement's generic plan look so dear that it is never used.  Its
 * figure is moved only as far as a measurement shows it to be wrong.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"

#include "planner/estimate/estimate.h"
#include "planner/estimate/rows.h"
#include "planner/estimate/usable.h"
#include "planner/match/quals.h"

/* The scan of one of our indexes that a path consists of, or NULL. */
IndexPath *
tide_index_path(Path *path)
{
	if (IsA(path, ProjectionPath))
		path = ((ProjectionPath *) path)->subpath;
	if (IsA(path, BitmapHeapPath))
		path = ((BitmapHeapPath *) path)->bitmapqual;
	if (IsA(path, IndexPath) && tide_is_our_index(((IndexPath *) path)->indexinfo))
		return (IndexPath *) path;
	return NULL;
}

/* Sets the rows of a table, or those that it yields for some parameters. */
static void
set_rows(RelOptInfo *rel, ParamPathInfo *params, double rows)
{
	double *figure = params ? &params->ppi_rows : &rel->rows;
	ListCell *cell;

	rows = clamp_row_est(rows);
	if (rows == *figure)
		return;
	foreach(cell, list_concat_copy(rel->pathlist, rel->partial_pathlist))
	{
		Path *path = lfirst(cell);

		if (path->param_info == params)
			path->rows = clamp_row_est(path->rows * rows / *figure);
	}
	*figure = rows;
}

/*
 * A table yields no more rows than an index finds for its restrictions, and no
 * fewer than are left of the certain ones after the other restrictions.
 */
static void
bound_rows(PlannerInfo *root, IndexOptInfo *index, double *least, double *most)
{
	TideExactness exactness = TIDE_EXACT;
	List *quals = NIL;
	List *others = NIL;
	TideEstimate estimate;
	ListCell *cell;

	foreach(cell, index->indrestrictinfo)
	{
		TideQual *qual = tide_match_clause(root, index, lfirst(cell));

		if (qual)
		{
			quals = lappend(quals, qual);
			exactness = Max(exactness, qual->exactness);
		}
		else
			others = lappend(others, lfirst(cell));
	}
	if (quals == NIL)
		return;
	estimate = tide_estimate(root, index, quals);
	if (!estimate.measured)
		return;

	*most = Min(*most, estimate.rows);

	/* With more rows, the server would expect any scan to reach a LIMIT early: no trial shows that.
	 */
	if (exactness != TIDE_INEXACT && !(estimate.is_trial && root->tuple_fraction > 0))
		*least = Max(*least, (estimate.rows - (exactness == TIDE_EXACT ? 0 : estimate.empties)) *
								 clauselist_selectivity(root, others, 0, JOIN_INNER, NULL));
}

/* The server has summed a parent's rows before its children's were corrected. */
static void
sum_children(PlannerInfo *root, RelOptInfo *parent)
{
	double rows = 0;
	bool ours = false;
	ListCell *cell;

	foreach(cell, root->append_rel_list)
	{
		const AppendRelInfo *link = lfirst(cell);
		RelOptInfo *child = root->simple_rel_array[link->child_relid];
		ListCell *index;

		if (link->parent_relid != parent->relid || child == NULL || IS_DUMMY_REL(child))
			continue;
		rows += child->rows;
		ours |= root->simple_rte_array[link->child_relid]->inh;
		foreach(index, child->indexlist)
			ours |= tide_is_our_index(lfirst(index));
	}
	if (ours)
		parent->rows = clamp_row_est(rows);
}

/* Corrects the rows of a table whose paths have just been made. */
void
tide_refine_rows(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte)
{
	double least = 0;
	double most = rel->tuples;
	ListCell *cell;

	if (rte->rtekind != RTE_RELATION || rte->tablesample || IS_DUMMY_REL(rel))
		return;
	if (rte->inh)
	{
		sum_children(root, rel);
		return;
	}

	foreach(cell, rel->indexlist)
	{
		if (tide_index_is_usable(root, lfirst(cell)))
			bound_rows(root, lfirst(cell), &least, &most);
	}
	if (least > 0 || most < rel->tuples)
	{
		set_rows(rel, NULL, Max(Min(rel->rows, most), least));
		foreach(cell, rel->ppilist)
			set_rows(rel, lfirst(cell), Min(((ParamPathInfo *) lfirst(cell))->ppi_rows, rel->rows));
	}

	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);
		const IndexPath *scan = tide_index_path(path);

		if (scan && path->param_info && scan->indexclauses != NIL)
			set_rows(rel, path->param_info,
					 Min(path->param_info->ppi_rows, scan->indexselectivity * rel->tuples));
	}
}
