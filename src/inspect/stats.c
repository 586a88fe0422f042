/*
 * stats.c
 *	  tide_stats(), the totals of an index.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "commands/defrem.h"
#include "funcapi.h"
#include "utils/builtins.h"

#include "inspect/survey.h"
#include "inspect/target.h"

PG_FUNCTION_INFO_V1(tide_stats);

static const char *const policy_names[TIDE_NPOLICIES] = {"fitted", "paper", "center", "start"};

typedef struct Totals
{
	TideSurvey survey;
	int64 rows;
	int64 sealed_rows;
	int64 late_rows;
	int64 trees;
	int64 leaves;
	int64 branches;
	int64 top_nodes;
	int height;
	int top_height;
} Totals;

/* The columns of the result */
enum
{
	METHOD,
	POLICY,
	FORMAT_VERSION,
	SIZE_BYTES,
	PAGES,
	FREE_PAGES,
	ROWS,
	BYTES_PER_ROW,
	TREES,
	HEIGHT,
	TOP_HEIGHT,
	LEAVES,
	BRANCHES,
	TOP_NODES,
	SEALED_SHARE,
	LATE_ROWS,
	NCOLUMNS
};

static void
add_node(TideSurvey *survey, const TideNode *node)
{
	Totals *totals = (Totals *) survey;
	const TideOpaque *opaque = tide_opaque(node->page);

	if (node->route == NULL)
	{
		totals->top_nodes++;
		totals->top_height = Max(totals->top_height, opaque->level);
		return;
	}

	totals->trees += node->block == node->route->tree.root;
	totals->height = Max(totals->height, opaque->level + 1);
	if (!tide_page_is_leaf(node->page))
	{
		totals->branches++;
		return;
	}
	totals->leaves++;
	totals->rows += (int64) node->contents.count;
	totals->late_rows += (int64) tide_leaf_late_rows(node->page);
	if (node->slot->summary.sealed)
		totals->sealed_rows += (int64) node->contents.count;
}

Datum
tide_stats(PG_FUNCTION_ARGS)
{
	TideTarget target;
	Totals totals = {.survey = {.index = &target.index, .visit = add_node}};
	Datum values[NCOLUMNS];
	bool nulls[NCOLUMNS] = {0};
	TupleDesc desc;
	Buffer meta;
	int64 pages;

	if (get_call_result_type(fcinfo, NULL, &desc) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	tide_target_open(&target, PG_GETARG_OID(0), TIDE_MAY_READ, AccessShareLock, AccessShareLock);

	tide_survey(&totals.survey);
	meta = tide_read_meta(&target.index, BUFFER_LOCK_SHARE);
	totals.late_rows += (int64) tide_opaque(BufferGetPage(meta))->late_rows;
	UnlockReleaseBuffer(meta);
	pages = RelationGetNumberOfBlocks(target.index.rel);

	values[METHOD] = CStringGetTextDatum(get_am_name(target.index.rel->rd_rel->relam));
	values[POLICY] = CStringGetTextDatum(policy_names[target.index.policy]);
	values[FORMAT_VERSION] = Int32GetDatum(tide_cache(target.index.rel)->format);
	values[SIZE_BYTES] = Int64GetDatum(pages * BLCKSZ);
	values[PAGES] = Int64GetDatum(pages);
	values[FREE_PAGES] =
		Int64GetDatum(Max(pages - 1 - totals.top_nodes - totals.branches - totals.leaves, 0));
	values[ROWS] = Int64GetDatum(totals.rows);
	values[BYTES_PER_ROW] =
		Float8GetDatum((double) (pages * BLCKSZ) / (double) Max(totals.rows, 1));
	values[TREES] = Int64GetDatum(totals.trees);
	values[HEIGHT] = Int32GetDatum(totals.height);
	values[TOP_HEIGHT] = Int32GetDatum(totals.top_height);
	values[LEAVES] = Int64GetDatum(totals.leaves);
	values[BRANCHES] = Int64GetDatum(totals.branches);
	values[TOP_NODES] = Int64GetDatum(totals.top_nodes);
	values[SEALED_SHARE] =
		Float8GetDatum((double) totals.sealed_rows / (double) Max(totals.rows, 1));
	values[LATE_ROWS] = Int64GetDatum(totals.late_rows);
	nulls[BYTES_PER_ROW] = nulls[SEALED_SHARE] = totals.rows == 0;

	tide_target_close(&target);
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(desc, values, nulls)));
}
