/*
 * carried.h
 *	  The columns that an index carries: their values as cells, and back.
 */
#ifndef TIDE_COLUMN_CARRIED_H
#define TIDE_COLUMN_CARRIED_H

#include "catalog/pg_type_d.h"

#include "storage/index.h"

/* What a type's values become */
typedef enum TideCarriage
{
	TIDE_CARRY_WORD,	/* it is passed by value; the word is that as a signed integer */
	TIDE_CARRY_FLOAT,	/* words in the order of the values; a NaN with its sign set, bytes */
	TIDE_CARRY_DECIMAL, /* words at a scale, and bytes for what does not fit those */
	TIDE_CARRY_FIXED,	/* bytes of one length */
	TIDE_CARRY_STRING,	/* bytes of any length, if that is short */
	TIDE_CARRY_NOTHING	/* every value is left in the table */
} TideCarriage;

typedef struct TideCarrier
{
	Oid type; /* never a domain */
	int16 length;
	uint8 carriage;
	uint8 scale;
} TideCarrier;

/* Where a value that is not passed by value is put together */
typedef union TideValueSpace
{
	char data[VARHDRSZ + TIDE_CELL_BYTES];
	int64 alignment;
} TideValueSpace;

static inline int
tide_count_carried(Relation index)
{
	return IndexRelationGetNumberOfAttributes(index) - IndexRelationGetNumberOfKeyAttributes(index);
}

/* The table's column that a carried one is. */
static inline AttrNumber
tide_carried_attribute(Relation index, int column)
{
	return index->rd_index->indkey.values[IndexRelationGetNumberOfKeyAttributes(index) + column];
}

/* May some values of a column be left in the table? */
static inline bool
tide_carrier_may_leave(const TideCarrier *carrier)
{
	return carrier->length < 0 || carrier->carriage == TIDE_CARRY_NOTHING;
}

/* Negative floats are in the reverse order of their bits.  This is its own inverse. */
static inline int64
tide_order_float(const TideCarrier *carrier, int64 bits)
{
	return bits >= 0 ? bits :
					   bits ^ (carrier->length == sizeof(float4) ? PG_INT32_MAX : PG_INT64_MAX);
}

/* Do sealed summaries keep the sums of a type? */
static inline bool
tide_is_summed_type(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID || type == NUMERICOID ||
		   type == MONEYOID;
}

extern TideCarrier tide_carrier(Oid type, int32 typmod);
extern TideCarrier *tide_carriers(Relation index);
extern void tide_new_carried(Relation index, TideShape *shape, TideCarriedMeta *meta);
extern TideSpan tide_carrier_words(const TideCarrier *carrier);
extern TideCell tide_value_cell(const TideCarrier *carrier, Datum value, TideValueSpace *space);
extern const char *tide_row_cargo(Relation index, const TideCarrier *carriers, const Datum *values,
								  const bool *isnull, TideCargoSpace *space);
extern Datum tide_cell_value(Relation index, const TideCarrier *carrier, const TideCell *cell,
							 TideValueSpace *space);

#endif /* TIDE_COLUMN_CARRIED_H */
