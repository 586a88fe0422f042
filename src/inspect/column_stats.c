/*
 * column_stats.c
 *	  tide_column_stats(), what each carried column of an index costs.
 */
#include "postgres.h"

#include "funcapi.h"
#include "utils/lsyscache.h"
#include "utils/builtins.h"

#include "column/carried.h"
#include "compat.h"
#include "inspect/survey.h"
#include "inspect/target.h"

PG_FUNCTION_INFO_V1(tide_column_stats);

typedef struct Totals
{
	TideSurvey survey;
	int64 rows;
	TideCensus columns[TIDE_MAX_CARRIED];
} Totals;

/* The columns of the result */
enum
{
	NAME,
	SIZE_BYTES,
	BYTES_PER_ROW,
	LEFT_IN_TABLE,
	SUMMED,
	NCOLUMNS
};

static void
add_node(TideSurvey *survey, const TideNode *node)
{
	Totals *totals = (Totals *) survey;

	if (!tide_page_is_leaf(node->page))
	{
		for (int i = 0; i < tide_opaque(node->page)->nsummed; i++)
			totals->columns[survey->index->summed[i]].bytes +=
				(int64) (tide_branch_count(node->page) * sizeof(TideSums));
		return;
	}
	totals->rows += (int64) node->contents.count;
	for (int c = 0; c < survey->index->ncarried; c++)
	{
		TideCensus census = tide_leaf_census(node->page, c);

		totals->columns[c].bytes += census.bytes;
		totals->columns[c].left += census.left;
	}
}

Datum
tide_column_stats(PG_FUNCTION_ARGS)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	TideTarget target;
	Totals totals = {.survey = {.index = &target.index, .visit = add_node}};

	InitMaterializedSRF(fcinfo, 0);
	tide_target_open(&target, PG_GETARG_OID(0), TIDE_MAY_READ, AccessShareLock, AccessShareLock);
	if (target.index.ncarried > 0)
		tide_survey(&totals.survey);

	for (int c = 0; c < target.index.ncarried; c++)
	{
		Datum values[NCOLUMNS];
		bool nulls[NCOLUMNS] = {[BYTES_PER_ROW] = totals.rows == 0};

		values[NAME] = CStringGetTextDatum(get_attname(
			RelationGetRelid(target.heap), tide_carried_attribute(target.index.rel, c), false));
		values[SIZE_BYTES] = Int64GetDatum(totals.columns[c].bytes);
		values[BYTES_PER_ROW] =
			Float8GetDatum((double) totals.columns[c].bytes / (double) Max(totals.rows, 1));
		values[LEFT_IN_TABLE] = Int64GetDatum(totals.columns[c].left);
		values[SUMMED] = BoolGetDatum(memchr(target.index.summed, c, target.index.nsummed) != NULL);
		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
	tide_target_close(&target);
	return (Datum) 0;
}
