/*
 * function.c
 *	  The aggregate tide_peak, of a range or of a start and an end.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/stratnum.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_range.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "compat.h"
#include "executor/peak/function.h"
#include "executor/peak/sweep.h"

PG_FUNCTION_INFO_V1(tide_peak_range_step);
PG_FUNCTION_INFO_V1(tide_peak_pair_step);
PG_FUNCTION_INFO_V1(tide_peak_final);

/* What one call of the aggregate in a query keeps for all its groups */
typedef struct Call
{
	TideEventPool pool;
	const TideAxis *axis; /* if NULL, the rest is set */
	TypeCacheEntry *type;
	TideEventOrder ordering;
} Call;

/* A range type has an order of its own for its bounds. */
static void
order_bounds(Call *call, Oid type)
{
	HeapTuple tuple = SearchSysCache1(RANGETYPE, ObjectIdGetDatum(type));
	Oid opclass;
	Oid input;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for range type %u", type);
	opclass = ((Form_pg_range) GETSTRUCT(tuple))->rngsubopc;
	ReleaseSysCache(tuple);

	input = get_opclass_input_type(opclass);
	call->type = lookup_type_cache(type, TYPECACHE_RANGE_INFO);
	call->ordering =
		(TideEventOrder){.type = call->type->rngelemtype->type_id,
						 .less = get_opfamily_member(get_opclass_family(opclass), input, input,
													 BTLessStrategyNumber),
						 .collation = call->type->rng_collation};
}

static void
order_columns(Call *call, Oid type, Oid collation)
{
	call->type = lookup_type_cache(type, TYPECACHE_LT_OPR | TYPECACHE_CMP_PROC_FINFO);
	call->ordering =
		(TideEventOrder){.type = type, .less = call->type->lt_opr, .collation = collation};
}

static Call *
make_call(FunctionCallInfo fcinfo, bool is_pair)
{
	Call *call = MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(Call));
	Oid type = getBaseType(get_fn_expr_argtype(fcinfo->flinfo, 1));

	/* A window does not tell when it is done with a state, so nothing would close the file. */
	call->pool.may_spill = AggCheckCallContext(fcinfo, NULL) == AGG_CONTEXT_AGGREGATE;
	call->axis = is_pair ? tide_pair_axis(type) : tide_axis_lookup(type);
	if (call->axis)
		return call;

	if (is_pair)
		order_columns(call, type, PG_GET_COLLATION());
	else
		order_bounds(call, type);
	if (!OidIsValid(call->ordering.less))
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_FUNCTION),
						errmsg("tide_peak cannot order values of type %s",
							   format_type_be(call->ordering.type)),
						errhint("Use a type that has a default btree operator class.")));
	get_typlenbyval(call->ordering.type, &call->ordering.length, &call->ordering.by_value);
	call->pool.ordering = &call->ordering;
	return call;
}

static TideEvents *
events_of(FunctionCallInfo fcinfo, bool is_pair)
{
	MemoryContext memory;
	TideEvents *events;

	if (!AggCheckCallContext(fcinfo, &memory))
		elog(ERROR, "a step of tide_peak was called outside an aggregate");
	if (fcinfo->flinfo->fn_extra == NULL)
		fcinfo->flinfo->fn_extra = make_call(fcinfo, is_pair);
	if (!PG_ARGISNULL(0))
		return (TideEvents *) PG_GETARG_POINTER(0);

	events = MemoryContextAllocZero(memory, sizeof(TideEvents));
	events->pool = &((Call *) fcinfo->flinfo->fn_extra)->pool;
	events->memory = memory;
	return events;
}

static void
release_group(Datum events)
{
	tide_events_release((TideEvents *) DatumGetPointer(events));
}

/* Ends a step.  A group that has joined the pool in it must leave when it is discarded. */
static Datum
end_step(FunctionCallInfo fcinfo, TideEvents *events, bool was_member)
{
	if (!was_member && events->charged > 0 && events->pool->may_spill)
		AggRegisterCallback(fcinfo, release_group, PointerGetDatum(events));
	return PointerGetDatum(events);
}

static void
add_datum(TideEvents *events, TideEventKind kind, Datum value)
{
	const TideEventOrder *ordering = events->pool->ordering;
	char *to;

	if (ordering->length == -1)
		value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));
	to = tide_events_extend(events, kind, 1,
							datumEstimateSpace(value, false, ordering->by_value, ordering->length));
	datumSerialize(value, false, ordering->by_value, ordering->length, &to);
}

static void
add_bounds(TideEvents *events, const RangeBound *lower, const RangeBound *upper)
{
	if (lower->infinite)
		events->startless++;
	else
		add_datum(events, lower->inclusive ? TIDE_START_AT : TIDE_START_AFTER, lower->val);
	if (!upper->infinite)
		add_datum(events, upper->inclusive ? TIDE_END_AFTER : TIDE_END_BEFORE, upper->val);
}

/* The transition function of tide_peak(range) */
Datum
tide_peak_range_step(PG_FUNCTION_ARGS)
{
	TideEvents *events = events_of(fcinfo, false);
	const Call *call = fcinfo->flinfo->fn_extra;
	bool was_member = events->charged > 0;

	if (PG_ARGISNULL(1))
		PG_RETURN_POINTER(events);
	if (call->axis)
	{
		TideRange range;

		tide_range_read(PG_GETARG_DATUM(1), &range);
		tide_peak_add_range(events, &range);
	}
	else
	{
		RangeBound lower;
		RangeBound upper;
		bool empty;

		range_deserialize(call->type, PG_GETARG_RANGE_P(1), &lower, &upper, &empty);
		if (!empty)
			add_bounds(events, &lower, &upper);
	}
	return end_step(fcinfo, events, was_member);
}

/* The transition function of tide_peak(start, end) */
Datum
tide_peak_pair_step(PG_FUNCTION_ARGS)
{
	TideEvents *events = events_of(fcinfo, true);
	const Call *call = fcinfo->flinfo->fn_extra;
	bool was_member = events->charged > 0;
	RangeBound lower = {.val = PG_GETARG_DATUM(1), .infinite = PG_ARGISNULL(1), .inclusive = true};
	RangeBound upper = {.val = PG_GETARG_DATUM(2), .infinite = PG_ARGISNULL(2)};

	if (call->axis)
	{
		TidePair pair = {.at = {lower.infinite ? 0 : tide_axis_coordinate(call->axis, lower.val),
								upper.infinite ? 0 : tide_axis_coordinate(call->axis, upper.val)},
						 .isnull = {lower.infinite, upper.infinite}};

		tide_peak_add_pair(events, &pair);
	}
	else if (lower.infinite || upper.infinite ||
			 DatumGetInt32(FunctionCall2Coll(&call->type->cmp_proc_finfo, call->ordering.collation,
											 lower.val, upper.val)) < 0)
		add_bounds(events, &lower, &upper);
	return end_step(fcinfo, events, was_member);
}

/* The final function of both.  Like a count, the peak of no rows is 0. */
Datum
tide_peak_final(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(PG_ARGISNULL(0) ? 0 : tide_peak_of((TideEvents *) PG_GETARG_POINTER(0)));
}

static PGFunction
code_of(Oid function)
{
	FmgrInfo info;

	if (function < FirstNormalObjectId)
		return NULL;
	fmgr_info(function, &info);
	return info.fn_addr;
}

/* Is this one of the two aggregates, by whatever name and in whatever schema? */
bool
tide_is_peak(Oid aggregate)
{
	HeapTuple tuple;
	FormData_pg_aggregate *form;
	bool result;

	if (aggregate < FirstNormalObjectId)
		return false;
	tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
	form = (Form_pg_aggregate) GETSTRUCT(tuple);
	result = code_of(form->aggfinalfn) == tide_peak_final &&
			 (code_of(form->aggtransfn) == tide_peak_range_step ||
			  code_of(form->aggtransfn) == tide_peak_pair_step);
	ReleaseSysCache(tuple);
	return result;
}
