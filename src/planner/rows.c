/*
 * rows.c
 *	  Correcting the planner's row counts from the index's estimates.
 *
 * The server takes a range condition with a parameter to match 1% of a table,
 * and upper(r) < x a third.  That misleads the plan above the scan, and makes a
 * prepared statement's generic plan look so dear that it is never used.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"

#include "planner/planner.h"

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

/* Scales the rows of the paths that have the given parameters. */
static void
scale_rows(List *paths, const ParamPathInfo *params, double factor)
{
	ListCell *cell;

	foreach(cell, paths)
	{
		Path *path = lfirst(cell);

		if (path->param_info == params)
			path->rows = clamp_row_est(path->rows * factor);
	}
}

/* A table yields no more rows than a scan of its index finds. */
void
tide_refine_rows(RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);
		const IndexPath *scan = tide_index_path(path);
		double *rows = path->param_info ? &path->param_info->ppi_rows : &rel->rows;
		double found;

		if (scan == NULL || scan->indexclauses == NIL)
			continue;
		found = clamp_row_est(scan->indexselectivity * rel->tuples);
		if (found >= *rows)
			continue;

		scale_rows(rel->pathlist, path->param_info, found / *rows);
		scale_rows(rel->partial_pathlist, path->param_info, found / *rows);
		*rows = found;
	}
}
