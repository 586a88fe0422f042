/*
 * map.c
 *	  Ranges and pairs of other types, as the coordinates that enclose them.
 *
 * The map from a type to coordinates never reverses the order, but may merge
 * values.  So both bounds are stored as inclusive, every comparison admits equality,
 * and every match is rechecked.  The maps are part of the format on disk.
 */
#include "postgres.h"

#include <math.h>
#include <sys/socket.h>

#include "catalog/pg_type_d.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/fmgroids.h"
#include "utils/inet.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "column/map.h"
#include "compat.h"

#define TOP_BIT (UINT64CONST(1) << 63)

#define MAPPED false, false, true, PG_INT64_MIN, PG_INT64_MAX

const TideAxis tide_mapped_axis = {ANYRANGEOID, ANYRANGEOID, INT8OID, false, MAPPED};

/* Of these types, only numeric has a built-in range. */
static const TideAxis pair_axes[] = {
	{FLOAT4OID, ANYRANGEOID, INT8OID, true, MAPPED},
	{FLOAT8OID, ANYRANGEOID, INT8OID, true, MAPPED},
	{NUMERICOID, NUMRANGEOID, INT8OID, true, MAPPED},
	{MONEYOID, ANYRANGEOID, INT8OID, true, MAPPED},
	{TIMEOID, ANYRANGEOID, INT8OID, true, MAPPED},
	{TIMETZOID, ANYRANGEOID, INT8OID, true, MAPPED},
	{INTERVALOID, ANYRANGEOID, INT8OID, true, MAPPED},
	{INETOID, ANYRANGEOID, INT8OID, true, MAPPED},
};

static MemoryContext scratch;

/* The axis of a start and an end of this type, be it exact or mapped; or NULL. */
const TideAxis *
tide_any_pair_axis(Oid type)
{
	for (const TideAxis *axis = pair_axes; axis < pair_axes + lengthof(pair_axes); axis++)
		if (axis->type == type)
			return axis;
	return tide_pair_axis(type);
}

/* The server's functions leave memory behind, and a join's scans all run in the query's. */
MemoryContext
tide_enter_scratch(void)
{
	if (scratch == NULL)
		scratch = AllocSetContextCreate(TopMemoryContext, "tide scratch", ALLOCSET_DEFAULT_SIZES);
	return MemoryContextSwitchTo(scratch);
}

void
tide_leave_scratch(MemoryContext caller)
{
	MemoryContextSwitchTo(caller);
	if (caller != scratch)
		MemoryContextReset(scratch);
}

/* The type whose order a range type has, or InvalidOid.  This sees through domains. */
static Oid
ordered_as(const TypeCacheEntry *type)
{
	switch (type->rng_cmp_proc_finfo.fn_oid)
	{
		case F_BTINT2CMP:
			return INT2OID;
		case F_BTINT4CMP:
		case F_DATE_CMP:
			return INT4OID;
		case F_BTINT8CMP:
		case F_CASH_CMP:
		case F_TIME_CMP:
		case F_TIMESTAMP_CMP:
		case F_TIMESTAMPTZ_CMP:
			return INT8OID;
		case F_BTFLOAT4CMP:
			return FLOAT4OID;
		case F_BTFLOAT8CMP:
			return FLOAT8OID;
		case F_NUMERIC_CMP:
			return NUMERICOID;
		case F_TIMETZ_CMP:
			return TIMETZOID;
		case F_INTERVAL_CMP:
			return INTERVALOID;
		case F_NETWORK_CMP:
			return INETOID;
		default:
			return InvalidOid;
	}
}

/* Why a range type cannot be mapped, or NULL if it can. */
const char *
tide_map_obstacle(Oid range_type)
{
	const TypeCacheEntry *type = lookup_type_cache(range_type, TYPECACHE_RANGE_INFO);
	Oid subtype = type->rngelemtype->type_id;

	if (OidIsValid(ordered_as(type)))
		return NULL;
	if (type->rng_cmp_proc_finfo.fn_oid == lookup_type_cache(subtype, TYPECACHE_CMP_PROC)->cmp_proc)
		return psprintf("Its subtype, %s, is not a number, a date, a time or an address.",
						format_type_be(subtype));
	return "It does not sort its subtype in the usual order.";
}

/* As in the server's order, the two zeros are equal and NaN is above all else. */
static uint64
map_float(double value)
{
	uint64 bits;

	if (isnan(value))
		return TIDE_MAX;
	if (value == 0)
		return TOP_BIT;
	memcpy(&bits, &value, sizeof(bits));
	return (bits & TOP_BIT) ? ~bits : bits | TOP_BIT;
}

/* Networks sort by family, and then before all that they contain; so host bits are left out. */
static uint64
map_address(const inet *address)
{
	int width = ip_family(address) == PGSQL_AF_INET ? 32 : 64;
	int host_bits = Max(width - ip_bits(address), 0);
	uint64 network = 0;

	for (int i = 0; i < width / BITS_PER_BYTE; i++)
		network = network << BITS_PER_BYTE | ip_addr(address)[i];
	network = host_bits < 64 ? network >> host_bits << host_bits : 0;
	return ip_family(address) == PGSQL_AF_INET ? network : TOP_BIT | network >> 1;
}

/* Microseconds, with 30 days to a month, cut off far beyond any use. */
static uint64
map_interval(const Interval *interval)
{
	const int64 most_days = PG_INT64_MAX / USECS_PER_DAY - 1;
	int64 rest;
	int64 days = tide_interval_days(interval, &rest);

	if (days > most_days || days < -most_days)
		return days > 0 ? TIDE_MAX : 0;
	return tide_coordinate(days * USECS_PER_DAY + rest);
}

static uint64
map_value(Datum value, Oid type)
{
	switch (type)
	{
		case INT2OID:
			return tide_coordinate(DatumGetInt16(value));
		case INT4OID:
			return tide_coordinate(DatumGetInt32(value));
		case INT8OID:
		case MONEYOID:
		case TIMEOID:
			return tide_coordinate(DatumGetInt64(value));
		case FLOAT4OID:
			return map_float(DatumGetFloat4(value));
		case FLOAT8OID:
			return map_float(DatumGetFloat8(value));
		case NUMERICOID:
			return map_float(
				DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, value)));
		case TIMETZOID:
			return tide_coordinate(DatumGetTimeTzADTP(value)->time +
								   DatumGetTimeTzADTP(value)->zone * USECS_PER_SEC);
		case INTERVALOID:
			return map_interval(DatumGetIntervalP(value));
		case INETOID:
			return map_address(DatumGetInetPP(value));
		default:
			elog(ERROR, "cannot map values of type %u", type);
	}
	pg_unreachable();
}

/* The coordinate of a value of a mapped pair's or range's type.  Leaves no memory behind. */
uint64
tide_map_value(Datum value, Oid type)
{
	MemoryContext caller = tide_enter_scratch();
	uint64 at = map_value(value, type);

	tide_leave_scratch(caller);
	return at;
}

/* The closed range of coordinates around two bounds of such a type. */
TideRange
tide_map_between(Oid type, const RangeBound *lower, const RangeBound *upper)
{
	return (TideRange){.lower = lower->infinite ? tide_lower_bound(0, TIDE_UNBOUNDED) :
												  tide_lower_bound(tide_map_value(lower->val, type),
																   TIDE_INCLUSIVE),
					   .upper = upper->infinite ? tide_upper_bound(0, TIDE_UNBOUNDED) :
												  tide_upper_bound(tide_map_value(upper->val, type),
																   TIDE_INCLUSIVE)};
}

/* Likewise around two bounds of a range type. */
TideRange
tide_map_bounds(const TypeCacheEntry *type, const RangeBound *lower, const RangeBound *upper)
{
	return tide_map_between(ordered_as(type), lower, upper);
}

/* Likewise around a range. */
TideRange
tide_map_range(const TypeCacheEntry *type, Datum datum)
{
	MemoryContext caller = tide_enter_scratch();
	TideRange range = {.empty = true};
	RangeBound lower;
	RangeBound upper;
	bool empty;

	range_deserialize(unconstify(TypeCacheEntry *, type), DatumGetRangeTypeP(datum), &lower, &upper,
					  &empty);
	if (!empty)
		range = tide_map_bounds(type, &lower, &upper);
	tide_leave_scratch(caller);
	return range;
}
