/*
 * nodes.c
 *	  tide_trees() and tide_nodes().
 *
 * Bounds are shown as numbers: seconds or days since 1970, or the integers
 * themselves.  They are those of the entries, however loose the summaries are.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/numeric.h"
#include "utils/timestamp.h"

#include "inspect/survey.h"
#include "inspect/target.h"

PG_FUNCTION_INFO_V1(tide_trees);
PG_FUNCTION_INFO_V1(tide_nodes);

#define MAX_COLUMNS 20

static const char *const form_names[TIDE_NFORMS] = {"null", "empty", "startless", "open", "closed"};

typedef struct Listing
{
	TideSurvey survey;
	TideTarget target;
	ReturnSetInfo *result;
	MemoryContext row_context;

	/* The row being made */
	int ncolumns;
	Datum values[MAX_COLUMNS];
	bool nulls[MAX_COLUMNS];
} Listing;

static void
put(Listing *listing, Datum value, bool present)
{
	listing->values[listing->ncolumns] = value;
	listing->nulls[listing->ncolumns++] = !present;
}

static void
put_bigint(Listing *listing, uint64 value)
{
	put(listing, Int64GetDatum((int64) value), true);
}

static Datum
number(int64 value, const TideAxis *axis)
{
	return NumericGetDatum(axis->is_timestamp ? int64_div_fast_to_numeric(value, 6) :
												int64_to_numeric(value));
}

static void
put_duration(Listing *listing, uint64 duration, bool present)
{
	const TideAxis *axis = listing->target.columns.axis;
	Datum half = number((int64) (duration / 2), axis);

	/* The greatest durations do not fit a bigint. */
	put(listing,
		DirectFunctionCall2(numeric_add, DirectFunctionCall2(numeric_add, half, half),
							number((int64) (duration % 2), axis)),
		present);
}

static void
put_instant(Listing *listing, uint64 at, bool present)
{
	const TideAxis *axis = listing->target.columns.axis;
	int64 epoch = axis->has_infinity ? POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE : 0;

	put(listing,
		DirectFunctionCall2(numeric_add, number(tide_value(at), axis),
							number(axis->is_timestamp ? epoch * USECS_PER_DAY : epoch, axis)),
		present && !(axis->has_infinity && (at == 0 || at == TIDE_MAX)));
}

/* Ends a row with the columns that both functions have. */
static void
finish_row(Listing *listing, const TideNode *node)
{
	const TideSummary *contents = &node->contents;
	int forms = contents->flags & TIDE_FORM_FLAGS;
	bool closed = forms == TIDE_FORM_FLAG(TIDE_FORM_CLOSED);
	bool has_start = closed || forms == TIDE_FORM_FLAG(TIDE_FORM_OPEN);
	bool has_end = closed || forms == TIDE_FORM_FLAG(TIDE_FORM_STARTLESS);
	TideSummary own;

	if (node->slot == NULL)
		tide_branch_summarize(node->page, &own);
	put_bigint(listing, contents->count);
	put(listing, BoolGetDatum(node->slot ? node->slot->summary.sealed : own.sealed), true);
	put_instant(listing, contents->start.min, has_start && (closed || contents->start.min > 0));
	put_instant(listing, contents->start.max, has_start && (closed || contents->start.max > 0));
	put_instant(listing, contents->end.min, has_end);
	put_instant(listing, contents->end.max, has_end);
	put_duration(listing, contents->duration.min, closed);
	put_duration(listing, contents->duration.max, closed);

	Assert(listing->ncolumns == listing->result->setDesc->natts);
	tuplestore_putvalues(listing->result->setResult, listing->result->setDesc, listing->values,
						 listing->nulls);
}

static const char *
kind_of(const Listing *listing, const TideNode *node)
{
	if (node->route == NULL)
		return "top";
	if (node->route->fences.low.key[0] == TIDE_FORM_EMPTY && listing->target.columns.axis->is_pair)
		return "reversed";
	return form_names[node->route->fences.low.key[0]];
}

/* Starts a row with the tree, its kind and the block. */
static MemoryContext
start_row(Listing *listing, const TideNode *node)
{
	MemoryContext caller;

	if (node->route && node->route->fences.low.key[0] >= TIDE_NFORMS)
		tide_corrupted(listing->survey.index->rel, node->block, "The tree is of an unknown kind.");

	MemoryContextReset(listing->row_context);
	caller = MemoryContextSwitchTo(listing->row_context);
	listing->ncolumns = 0;
	put_bigint(listing, tide_opaque(node->page)->tree & ~TIDE_COMPACTED);
	put(listing, CStringGetTextDatum(kind_of(listing, node)), true);
	put_bigint(listing, node->block);
	return caller;
}

static void
list_tree(TideSurvey *survey, const TideNode *node)
{
	Listing *listing = (Listing *) survey;
	MemoryContext caller;
	TideSpan keys;
	bool closed;

	if (node->route == NULL || node->block != node->route->tree.root)
		return;
	keys = tide_top_keys(&node->route->fences);
	closed = node->route->fences.low.key[0] == TIDE_FORM_CLOSED;

	caller = start_row(listing, node);
	if (survey->index->policy == TIDE_FITTED || survey->index->policy == TIDE_PAPER)
	{
		put_duration(listing, keys.min, closed);
		put_duration(listing, keys.max, closed && keys.max < TIDE_MAX);
	}
	else
	{
		put_instant(listing, keys.min, closed && keys.min > 0);
		put_instant(listing, keys.max, closed && keys.max < TIDE_MAX);
	}
	put(listing, Int32GetDatum(tide_opaque(node->page)->level + 1), true);
	put_bigint(listing, node->nodes);
	put_bigint(listing, node->leaves);
	put(listing, BoolGetDatum((node->route->tree.id & TIDE_COMPACTED) != 0), true);
	finish_row(listing, node);
	MemoryContextSwitchTo(caller);
}

static void
list_node(TideSurvey *survey, const TideNode *node)
{
	Listing *listing = (Listing *) survey;
	MemoryContext caller = start_row(listing, node);

	put(listing, Int64GetDatum(node->parent), node->parent != InvalidBlockNumber);
	put(listing, Int32GetDatum(tide_opaque(node->page)->level), true);
	put(listing, Int32GetDatum(tide_page_free_space(node->page)), true);
	finish_row(listing, node);
	MemoryContextSwitchTo(caller);
}

static Datum
list(FunctionCallInfo fcinfo, void (*visit)(TideSurvey *, const TideNode *))
{
	Listing listing = {.survey = {.index = &listing.target.index, .visit = visit},
					   .result = (ReturnSetInfo *) fcinfo->resultinfo};

	InitMaterializedSRF(fcinfo, 0);
	tide_target_open(&listing.target, PG_GETARG_OID(0), TIDE_MAY_READ, AccessShareLock,
					 AccessShareLock);
	listing.row_context =
		AllocSetContextCreate(CurrentMemoryContext, "tide row", ALLOCSET_SMALL_SIZES);
	tide_survey(&listing.survey);
	MemoryContextDelete(listing.row_context);
	tide_target_close(&listing.target);
	return (Datum) 0;
}

Datum
tide_trees(PG_FUNCTION_ARGS)
{
	return list(fcinfo, list_tree);
}

Datum
tide_nodes(PG_FUNCTION_ARGS)
{
	return list(fcinfo, list_node);
}
