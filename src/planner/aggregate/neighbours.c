/*
 * neighbours.c
 *	  Planning beside other extensions.
 *
 * An index holds all of a table's rows only as long as nobody says otherwise.  An
 * extension that keeps some elsewhere, as TimescaleDB does the compressed ones, says
 * so by replacing the table's paths, and may well leave its list of indexes alone.
 * So we plan for a table only while all its paths are of kinds that the server makes.
 *
 * Such a hook may also run after ours.  It then finds ordinary index paths, and row
 * counts, that are true of the rows in the table itself, as the server's are.  The
 * aggregate nodes stand in for whatever it makes of those, so they ask again.
 */
#include "postgres.h"

#include "optimizer/pathnode.h"
#include "parser/parsetree.h"

#include "planner/aggregate/neighbours.h"

/* Looks below the steps that the server puts on a finished scan, which keep all its rows. */
static const Path *
scan_below(const Path *path)
{
	switch (nodeTag(path))
	{
		case T_ProjectionPath:
			return scan_below(((const ProjectionPath *) path)->subpath);
		case T_GatherPath:
			return scan_below(((const GatherPath *) path)->subpath);
		case T_GatherMergePath:
			return scan_below(((const GatherMergePath *) path)->subpath);
		case T_SortPath:
		case T_IncrementalSortPath:
			return scan_below(((const SortPath *) path)->subpath);
		default:
			return path;
	}
}

static bool
scans_table(const Path *path)
{
	return path->pathtype == T_SeqScan || IsA(path, IndexPath) || IsA(path, BitmapHeapPath) ||
		   IsA(path, TidPath) || IsA(path, TidRangePath);
}

static bool
appends_children(const Path *path)
{
	List *parts;
	ListCell *cell;

	if (IsA(path, AppendPath))
		parts = ((const AppendPath *) path)->subpaths;
	else if (IsA(path, MergeAppendPath))
		parts = ((const MergeAppendPath *) path)->subpaths;
	else
		return false;

	foreach(cell, parts)
	{
		const RelOptInfo *child = ((const Path *) lfirst(cell))->parent;

		if (child == path->parent || !IS_OTHER_REL(child))
			return false;
	}
	return true;
}

/*
 * Is a table read only in the server's own ways?  For a parent, this says that its rows
 * are those of its children, and nothing about how each of them is read.
 */
bool
tide_has_plain_paths(PlannerInfo *root, const RelOptInfo *rel)
{
	bool is_parent = planner_rt_fetch(rel->relid, root)->inh;
	List *lists[] = {rel->pathlist, rel->partial_pathlist};
	ListCell *cell;

	for (size_t i = 0; i < lengthof(lists); i++)
	{
		foreach(cell, lists[i])
		{
			const Path *scan = scan_below(lfirst(cell));

			if (scan->parent != rel || !(is_parent ? appends_children(scan) : scans_table(scan)))
				return false;
		}
	}
	return rel->pathlist != NIL;
}

/*
 * Appends the partial states of a table's children.
 *
 * An extension that finds an Append below an aggregate may take its children for scans,
 * and aggregate each of them.  Nobody can move an aggregate below a Limit, so the Append
 * stands under one that lets all rows through.
 */
Path *
tide_append_states(PlannerInfo *root, RelOptInfo *parent, List *paths, PathTarget *states)
{
	/* With the table itself as its parent, the Append prunes partitions at run time. */
	Path *append = (Path *) create_append_path(root, parent, paths, NIL, NIL, NULL, 0, false, -1);

	append->pathtarget = states;
	return (Path *) create_limit_path(root, parent, append, NULL, NULL, LIMIT_OPTION_COUNT, 0, 0);
}

/*
 * Lets the path that combines those states displace the dearer ones of a query's groups.
 *
 * The server would keep them for being safe in a parallel worker, which is of no use at
 * the top of a query.  An extension that then finds one to aggregate child by child may
 * drop all the others, as TimescaleDB does.
 */
void
tide_compete_on_cost(PlannerInfo *root, RelOptInfo *groups)
{
	ListCell *cell;

	if (root->parent_root != NULL)
		return;
	foreach(cell, groups->pathlist)
		((Path *) lfirst(cell))->parallel_safe = false;
}
