/*
 * keytype.h
 *	  The types of keys, and their values as coordinates.
 */
#ifndef TIDE_COLUMN_KEYTYPE_H
#define TIDE_COLUMN_KEYTYPE_H

#include "core/span.h"

/* A type is that of an operator class, so anyenum for all enums. */
extern bool tide_is_key_type(Oid type);
extern bool tide_key_is_hashed(Oid type);
extern uint64 tide_key_coordinate(Datum value, Oid type);
extern void tide_uuid_halves(Datum value, uint64 *halves);
extern void tide_uuid_of_halves(const uint64 *halves, char *bytes);

/* The value of a key that is not hashed */
static inline Datum
tide_key_value(uint64 coordinate)
{
	return Int64GetDatum(tide_value(coordinate));
}

#endif /* TIDE_COLUMN_KEYTYPE_H */
