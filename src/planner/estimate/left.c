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

#define SAMPLED_LEAVES 12
#define STALE_GROWTH 1.25

static inline double
weight_of(const TideSlot *slot)
{
	return slot->child == InvalidBlockNumber ? 0 : (double) Max(slot->summary.count, 1);
}

/* The child that holds the row so far through a branch.  Says how far through that it is. */
static BlockNumber
child_at(const char *page, double *fraction)
{
	const TideSlot *slots = tide_slots(page);
	double total = 0;

	for (int i = 0; i < tide_branch_count(page); i++)
		total += weight_of(&slots[i]);
	total *= *fraction;
	for (int i = 0; i < tide_branch_count(page); total -= weight_of(&slots[i++]))
	{
		if (total >= weight_of(&slots[i]))
			continue;
		*fraction = total / weight_of(&slots[i]);
		return slots[i].child;
	}
	return InvalidBlockNumber;
}

/* Being only for a guess, the descent needs no care for splits. */
static void
sample_leaf(TideIndex *index, double fraction, float *shares)
{
	BlockNumber block = TIDE_TOP_BLOCK;

	for (int depth = 0; depth < 2 * TIDE_MAX_HEIGHT && block != InvalidBlockNumber; depth++)
	{
		Buffer buffer = tide_read(index, block, BUFFER_LOCK_SHARE);
		const char *page = BufferGetPage(buffer);
		int kind = tide_page_is_unused(page) ? TIDE_FREE_PAGE : tide_opaque(page)->kind;

		block = kind == TIDE_BRANCH_PAGE ? child_at(page, &fraction) : InvalidBlockNumber;
		if (kind == TIDE_LEAF_PAGE)
			tide_require_sane_leaf(index, buffer);
		for (int c = 0; kind == TIDE_LEAF_PAGE && c < index->ncarried; c++)
			shares[c] += (float) tide_leaf_census(page, c).left /
						 (float) (Max(tide_leaf_count(page), 1) * SAMPLED_LEAVES);
		UnlockReleaseBuffer(buffer);
	}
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
