/*
 * keytype.c
 *	  The types of keys, and their values as coordinates.
 *
 * A value is stored as it is if it is an integer underneath and only equal to itself.
 * Any other is hashed, and its conditions are rechecked.  The hashes are on disk; hash
 * partitioning depends on the same functions, so the server keeps them stable.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "common/hashfn.h"
#include "port/pg_bswap.h"
#include "utils/builtins.h"
#include "utils/inet.h"
#include "utils/uuid.h"

#include "column/keytype.h"
#include "column/map.h"
#include "compat.h"

bool
tide_key_is_hashed(Oid type)
{
	switch (type)
	{
		case UUIDOID:
		case TEXTOID:
		case BPCHAROID:
		case BYTEAOID:
		case BITOID:
		case VARBITOID:
		case FLOAT4OID:
		case FLOAT8OID:
		case NUMERICOID:
		case INTERVALOID:
		case TIMETZOID:
		case INETOID:
		case MACADDROID:
		case MACADDR8OID:
			return true;
		default:
			return false;
	}
}

bool
tide_is_key_type(Oid type)
{
	return tide_pair_axis(type) || tide_key_is_hashed(type) || type == BOOLOID || type == OIDOID ||
		   type == ANYENUMOID || type == TIMEOID || type == MONEYOID;
}

static uint64
hash_of(const void *bytes, int length)
{
	return hash_bytes_extended(bytes, length, 0);
}

/* A bit string begins with its length, and its padding is zero. */
static uint64
hash_string(Datum value, bool is_padded)
{
	struct varlena *string = PG_DETOAST_DATUM_PACKED(value);
	int length = (int) VARSIZE_ANY_EXHDR(string);
	uint64 hash = hash_of(VARDATA_ANY(string),
						  is_padded ? bpchartruelen(VARDATA_ANY(string), length) : length);

	if (PointerGetDatum(string) != value)
		pfree(string);
	return hash;
}

static uint64
hash_with(PGFunction function, Datum value)
{
	MemoryContext caller = tide_enter_scratch();
	uint64 hash = DatumGetUInt64(DirectFunctionCall2(function, value, Int64GetDatum(0)));

	tide_leave_scratch(caller);
	return hash;
}

/* Leaves no memory behind. */
uint64
tide_key_coordinate(Datum value, Oid type)
{
	switch (type)
	{
		case BOOLOID:
			return tide_coordinate(DatumGetBool(value));
		case INT2OID:
			return tide_coordinate(DatumGetInt16(value));
		case INT4OID:
		case DATEOID:
			return tide_coordinate(DatumGetInt32(value));
		case OIDOID:
		case ANYENUMOID:
			return tide_coordinate(DatumGetObjectId(value));
		case INT8OID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
		case TIMEOID:
		case MONEYOID:
			return tide_coordinate(DatumGetInt64(value));
		case FLOAT4OID:
		case FLOAT8OID:
			return tide_map_value(value, type);
		case UUIDOID:
			return hash_of(DatumGetPointer(value), UUID_LEN);
		case MACADDROID:
			return hash_of(DatumGetPointer(value), sizeof(macaddr));
		case MACADDR8OID:
			return hash_of(DatumGetPointer(value), sizeof(macaddr8));
		case TEXTOID:
		case BPCHAROID:
		case BYTEAOID:
		case BITOID:
		case VARBITOID:
			return hash_string(value, type == BPCHAROID);
		case NUMERICOID:
			return hash_with(hash_numeric_extended, value);
		case INTERVALOID:
			return hash_with(interval_hash_extended, value);
		case TIMETZOID:
			return hash_with(timetz_hash_extended, value);
		case INETOID:
			return hash_with(hashinetextended, value);
		default:
			elog(ERROR, "unexpected key type %u", type);
	}
	pg_unreachable();
}

/* A whole uuid takes two keys, which keep its order so that rising ones arrive at the right. */
void
tide_uuid_halves(Datum value, uint64 *halves)
{
	memcpy(halves, DatumGetPointer(value), UUID_LEN);
	for (int i = 0; i < 2; i++)
		halves[i] = pg_ntoh64(halves[i]);
}

void
tide_uuid_of_halves(const uint64 *halves, char *bytes)
{
	memcpy(bytes, (uint64[]){pg_hton64(halves[0]), pg_hton64(halves[1])}, UUID_LEN);
}
