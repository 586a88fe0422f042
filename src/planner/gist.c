/*
 * gist.c
 *	  Taking over the scans of a GiST index that answers the same conditions.
 *
 * A constraint WITHOUT OVERLAPS keeps its GiST index beside ours.  The two are priced
 * from different estimates, so GiST may look cheaper for the very same rows.  But we
 * find those faster however many they are.  So wherever the server would scan GiST, and
 * our index can go straight to the same rows, it takes that path and its price.
 */
#include "postgres.h"

#include "catalog/pg_am_d.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/restrictinfo.h"

#include "condition/scankeys.h"
#include "planner/bitmap.h"
#include "planner/estimate/left.h"
#include "planner/estimate/usable.h"
#include "planner/gist.h"
#include "planner/match/quals.h"

/* The clauses of a GiST path as those of our index, or NIL unless each narrows our scan. */
static List *
same_clauses(PlannerInfo *root, IndexOptInfo *ours, const IndexPath *path)
{
	TideColumns columns = tide_index_columns(ours);
	List *quals = NIL;
	ListCell *cell;

	foreach(cell, path->indexclauses)
	{
		TideQual *qual = tide_match_written(root, ours, lfirst_node(IndexClause, cell)->rinfo);

		if (qual == NULL)
			return NIL;
		quals = lappend(quals, qual);
	}

	/* Under ceb's policies, the rows of one key are spread over many trees. */
	if (!tide_fixes_keys(ours, quals) || (columns.nkeys > 0 && !tide_has_few_trees(ours)) ||
		list_length(tide_narrowing_quals(ours, quals)) < list_length(quals))
		return NIL;

	foreach(cell, quals)
		lfirst(cell) = tide_index_clause(root, ours, lfirst(cell));
	return quals;
}

/* Could an index-only scan of ours do without the table too? */
static bool
holds_all_values(PlannerInfo *root, const IndexOptInfo *ours)
{
	return tide_is_covering(ours) && tide_left_share(root, ours, tide_scan_needs(ours)) == 0;
}

static void
take_over(PlannerInfo *root, Path *path)
{
	IndexPath *scan = (IndexPath *) path;
	ListCell *cell;

	if (IsA(path, BitmapHeapPath))
		take_over(root, ((BitmapHeapPath *) path)->bitmapqual);
	if (IsA(path, BitmapAndPath) || IsA(path, BitmapOrPath))
	{
		foreach(cell, tide_bitmap_parts(path))
			take_over(root, lfirst(cell));
	}
	if (!IsA(path, IndexPath) || scan->indexinfo->relam != GIST_AM_OID || scan->indexorderbys)
		return;

	foreach(cell, path->parent->indexlist)
	{
		IndexOptInfo *ours = lfirst(cell);
		List *clauses;

		if (!tide_index_is_usable(root, ours) || ours->hypothetical ||
			!equal(ours->indpred, scan->indexinfo->indpred) ||
			(path->pathtype == T_IndexOnlyScan && !holds_all_values(root, ours)) ||
			(clauses = same_clauses(root, ours, scan)) == NIL)
			continue;
		scan->indexinfo = ours;
		scan->indexclauses = clauses;
		return;
	}
}

/* Goes through a table's paths, once they have all been made. */
void
tide_take_over_gist(PlannerInfo *root, RelOptInfo *rel)
{
	List *lists[] = {rel->pathlist, rel->partial_pathlist};
	ListCell *cell;

	for (size_t i = 0; i < lengthof(lists); i++)
	{
		foreach(cell, lists[i])
			take_over(root, lfirst(cell));
	}
}
