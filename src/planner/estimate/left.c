/*
 * left.c
 *	  Estimating how often an index has left a carried value in the table.
 *
 * A few leaves, evenly spread over the rows, are looked at.  A backend keeps what it found
 * until the index has grown by a quarter, or VACUUM or ANALYZE has noted a change.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/sysattr.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "column/carried.h"
#include "planner/estimate/left.h"
#include "planner/estimate/sample.h"
#include "tree/sampling.h"

#define SAMPLED_LEAVES 12
#define STALE_GROWTH 1.25

static void
sample_leaf(TideIndex *index, double fraction, float *shares)
{
	Buffer buffer = tide_leaf_at(index, fraction);
	const char *page;

	if (!BufferIsValid(buffer))
		return;
	page = BufferGetPage(buffer);
	for (int c = 0; c < index->ncarried; c++)
		shares[c] += (float) tide_leaf_census(page, c).left /
					 (float) (Max(tide_leaf_count(page), 1) * SAMPLED_LEAVES);
	UnlockReleaseBuffer(buffer);
}

static double
measured_share(const IndexOptInfo *info, int column)
{
	Relation rel = index_open(info->indexoid, NoLock);
	double share;

	if (info->pages > STALE_GROWTH * tide_cache(rel)->left_pages)
	{
		float shares[TIDE_MAX_CARRIED] = {0};
		TideIndex index;

		tide_open(&index, rel);
		for (int i = 0; i < SAMPLED_LEAVES; i++)
			sample_leaf(&index, (i + 0.5) / SAMPLED_LEAVES, shares);
		memcpy(tide_cache(rel)->left_shares, shares, sizeof(shares));
		tide_cache(rel)->left_pages = info->pages;
	}
	share = tide_cache(rel)->left_shares[column];
	index_close(rel, NoLock);
	return share;
}

/* For what share of the rows must the table be visited, to get the carried columns of a list? */
double
tide_left_share(PlannerInfo *root, const IndexOptInfo *info, Node *exprs)
{
	Oid table = planner_rt_fetch(info->rel->relid, root)->relid;
	Bitmapset *needed = NULL;
	double share = 0;

	if (info->ncolumns > info->nkeycolumns)
		pull_varattnos(exprs, info->rel->relid, &needed);
	for (int i = info->nkeycolumns; i < info->ncolumns; i++)
	{
		Node *column = (Node *) list_nth_node(TargetEntry, info->indextlist, i)->expr;
		TideCarrier carrier;

		if (!bms_is_member(info->indexkeys[i] - FirstLowInvalidHeapAttributeNumber, needed))
			continue;
		carrier = tide_carrier(exprType(column), -1);
		if (!tide_carrier_may_leave(&carrier))
			continue;
		if (tide_is_measurable(root, info))
			share += measured_share(info, i - info->nkeycolumns);
		else
			share += carrier.carriage == TIDE_CARRY_NOTHING ||
					 get_attavgwidth(table, (AttrNumber) info->indexkeys[i]) > 1 + TIDE_CELL_BYTES;
	}
	return Min(share, 1);
}
