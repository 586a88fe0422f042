/*
 * carried.c
 *	  The columns that an index carries: their values as cells, and back.
 *
 * A value comes back with the very bytes that it had, or is left in the table.  A cell
 * from a damaged page must do the server no harm, so bytes are carried only of types
 * that we can check, or for which any bytes will do.  All of this is part of the format.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/transam.h"
#include "access/tupmacs.h"
#include "catalog/pg_type.h"
#include "utils/date.h"
#include "utils/lsyscache.h"

#include "column/carried.h"
#include "column/decimal.h"
#include "compat.h"

/* The scale of a numeric column that declares none */
#define USUAL_SCALE 6

/* The words of the positive infinities */
#define FLOAT4_INFINITY INT64CONST(0x7F800000)
#define FLOAT8_INFINITY INT64CONST(0x7FF0000000000000)

StaticAssertDecl(TIDE_TAG_WORD == TIDE_MAX_SCALE, "a decimal needs a tag for each scale");
StaticAssertDecl(TIDE_NUMERIC_SIZE <= sizeof(TideValueSpace), "no room for a decimal");

/* A numeric's modifier has its scale, which may be negative, in the lowest eleven bits. */
static int
declared_scale(int32 typmod)
{
	int scale = (((typmod - VARHDRSZ) & 0x7FF) ^ 0x400) - 0x400;

	return typmod < VARHDRSZ ? USUAL_SCALE : Max(Min(scale, TIDE_MAX_SCALE), 0);
}

static bool
is_string(Oid type)
{
	char category;
	bool is_preferred;

	get_type_category_preferred(type, &category, &is_preferred);
	return category == TYPCATEGORY_STRING || type == BYTEAOID;
}

/* How a new index would carry a column. */
TideCarrier
tide_carrier(Oid type, int32 typmod)
{
	TideCarrier carrier = {.type = getBaseTypeAndTypmod(type, &typmod),
						   .carriage = TIDE_CARRY_NOTHING};
	bool by_value;

	get_typlenbyval(carrier.type, &carrier.length, &by_value);
	if (carrier.type == FLOAT4OID || carrier.type == FLOAT8OID)
		carrier.carriage = TIDE_CARRY_FLOAT;
	else if (by_value)
		carrier.carriage = TIDE_CARRY_WORD;
	else if (carrier.type == NUMERICOID)
	{
		carrier.carriage = TIDE_CARRY_DECIMAL;
		carrier.scale = (uint8) declared_scale(typmod);
	}
	else if (carrier.length == -1 && is_string(carrier.type))
		carrier.carriage = TIDE_CARRY_STRING;
	else if (carrier.length > 0 && carrier.length <= TIDE_CELL_BYTES &&
			 carrier.type < FirstGenbkiObjectId)
		carrier.carriage = TIDE_CARRY_FIXED;
	return carrier;
}

static TideCarrier
carrier_of(Relation index, int column)
{
	Form_pg_attribute attribute = TupleDescAttr(
		RelationGetDescr(index), IndexRelationGetNumberOfKeyAttributes(index) + column);

	return tide_carrier(attribute->atttypid, attribute->atttypmod);
}

/*
 * Describes the carried columns of an index that has its metapage, or returns NULL if
 * there are none.  The scales are those of the build, since ALTER TABLE may keep the index.
 */
TideCarrier *
tide_carriers(Relation index)
{
	int count = tide_count_carried(index);
	TideCarrier *carriers = count > 0 ? palloc(count * sizeof(TideCarrier)) : NULL;

	for (int c = 0; c < count; c++)
	{
		carriers[c] = carrier_of(index, c);
		carriers[c].scale = tide_cache(index)->carried.scale[c];
	}
	return carriers;
}

/* Decides the scales of a new index, and which of its columns get sums. */
void
tide_new_carried(Relation index, TideShape *shape, TideCarriedMeta *meta)
{
	shape->ncarried = (uint8) tide_count_carried(index);
	for (int c = 0; c < shape->ncarried; c++)
	{
		TideCarrier carrier = carrier_of(index, c);

		meta->scale[c] = carrier.scale;
		if (shape->nsummed < TIDE_MAX_SUMMED && tide_is_summed_type(carrier.type))
			meta->summed[shape->nsummed++] = (uint8) c;
	}
}

/* The words that a column can have, as coordinates. */
TideSpan
tide_carrier_words(const TideCarrier *carrier)
{
	int64 max =
		carrier->length > 0 ? PG_INT64_MAX >> (64 - carrier->length * BITS_PER_BYTE) : PG_INT64_MAX;
	int64 min = -max - 1;

	if (carrier->carriage == TIDE_CARRY_FLOAT)
		min = -(carrier->length == sizeof(float4) ? FLOAT4_INFINITY : FLOAT8_INFINITY) - 1;
	else if (carrier->type == BOOLOID)
		return (TideSpan){tide_coordinate(0), tide_coordinate(1)};
	return (TideSpan){tide_coordinate(min), tide_coordinate(max)};
}

static inline int64
signed_word(const TideCarrier *carrier, Datum value)
{
	int unused = 64 - carrier->length * BITS_PER_BYTE;

	return (int64) ((uint64) value << unused) >> unused;
}

static inline TideCell
bytes_cell(const void *bytes, size_t length)
{
	return (TideCell){.tag = TIDE_TAG_BYTES, .length = (uint8) length, .bytes = bytes};
}

/* A long value is never detoasted. */
static TideCell
varlena_cell(const TideCarrier *carrier, Datum value, TideValueSpace *space)
{
	struct varlena *stored = (struct varlena *) DatumGetPointer(value);
	TideCell cell = {0};

	if (VARATT_IS_EXTERNAL(stored) || VARATT_IS_COMPRESSED(stored))
	{
		if (toast_raw_datum_size(value) > sizeof(space->data))
			return (TideCell){.tag = TIDE_TAG_LEFT};
		stored = detoast_attr(stored);
		memcpy(space->data, stored, VARSIZE(stored));
		pfree(stored);
		stored = (struct varlena *) space->data;
	}

	if (carrier->carriage == TIDE_CARRY_DECIMAL &&
		tide_numeric_units(PointerGetDatum(stored), carrier->scale, &cell.word))
	{
		cell.tag =
			(uint8) (TIDE_TAG_WORD - carrier->scale + tide_numeric_places(PointerGetDatum(stored)));
		return cell;
	}
	return VARSIZE_ANY_EXHDR(stored) <= TIDE_CELL_BYTES ?
			   bytes_cell(VARDATA_ANY(stored), VARSIZE_ANY_EXHDR(stored)) :
			   (TideCell){.tag = TIDE_TAG_LEFT};
}

/* The cell of a value that is not NULL.  It may point into the value or the space. */
TideCell
tide_value_cell(const TideCarrier *carrier, Datum value, TideValueSpace *space)
{
	TideCell cell = {.tag = TIDE_TAG_WORD};

	switch (carrier->carriage)
	{
		case TIDE_CARRY_WORD:
			cell.word = signed_word(carrier, value);
			return cell;
		case TIDE_CARRY_FLOAT:
			cell.word = tide_order_float(carrier, signed_word(carrier, value));
			if (tide_coordinate(cell.word) >= tide_carrier_words(carrier).min)
				return cell;
			store_att_byval(space->data, value, carrier->length);
			return bytes_cell(space->data, carrier->length);
		case TIDE_CARRY_FIXED:
			return bytes_cell(DatumGetPointer(value), carrier->length);
		case TIDE_CARRY_DECIMAL:
		case TIDE_CARRY_STRING:
			return varlena_cell(carrier, value, space);
		default:
			return (TideCell){.tag = TIDE_TAG_LEFT};
	}
}

static pg_noinline const char *
write_cargo(Relation index, const TideCarrier *carriers, const Datum *values, const bool *isnull,
			TideCargoSpace *space)
{
	int first = IndexRelationGetNumberOfKeyAttributes(index);
	char *at = space->data + TIDE_CARGO_HEADER;

	for (int c = 0; c < tide_count_carried(index); c++)
	{
		TideValueSpace scratch;
		TideCell cell = isnull[first + c] ?
							(TideCell){.tag = TIDE_TAG_NULL} :
							tide_value_cell(&carriers[c], values[first + c], &scratch);

		at = tide_cell_write(at, &cell);
	}
	(void) tide_cargo_finish(space->data, at);
	return space->data;
}

/* Makes a row's cargo from the values of all of an index's columns; NULL if it carries none. */
const char *
tide_row_cargo(Relation index, const TideCarrier *carriers, const Datum *values, const bool *isnull,
			   TideCargoSpace *space)
{
	return carriers ? write_cargo(index, carriers, values, isnull, space) : NULL;
}

static bool
is_possible_word(const TideCarrier *carrier, const TideCell *cell)
{
	if (carrier->carriage > TIDE_CARRY_DECIMAL || cell->tag < TIDE_TAG_WORD - carrier->scale)
		return false;
	if (carrier->type == DATEOID)
		return IS_VALID_DATE(cell->word) || DATE_NOT_FINITE(cell->word);

	/* A column's precision can round the last timestamp up, out of the valid ones. */
	if (carrier->type == TIMESTAMPOID || carrier->type == TIMESTAMPTZOID)
		return IS_VALID_TIMESTAMP(cell->word) || TIMESTAMP_NOT_FINITE(cell->word) ||
			   cell->word == END_TIMESTAMP;
	return carrier->type != BOOLOID || cell->word == 0 || cell->word == 1;
}

static bool
are_possible_bytes(const TideCarrier *carrier, const TideCell *cell)
{
	if (carrier->carriage == TIDE_CARRY_DECIMAL)
		return tide_numeric_is_sane(cell->bytes, cell->length);
	return carrier->carriage != TIDE_CARRY_NOTHING &&
		   (carrier->length == -1 || cell->length == carrier->length);
}

/* The value of a cell that is neither NULL nor left in the table.  It may be in the space. */
Datum
tide_cell_value(Relation index, const TideCarrier *carrier, const TideCell *cell,
				TideValueSpace *space)
{
	if (!(cell->tag <= TIDE_TAG_WORD ? is_possible_word : are_possible_bytes)(carrier, cell))
		tide_corrupted(index, InvalidBlockNumber, "A carried value is not one of its type.");

	if (cell->tag > TIDE_TAG_WORD && carrier->length == -1)
	{
		SET_VARSIZE(space->data, VARHDRSZ + cell->length);
		memcpy(VARDATA(space->data), cell->bytes, cell->length);
		return PointerGetDatum(space->data);
	}
	if (cell->tag > TIDE_TAG_WORD)
	{
		memcpy(space->data, cell->bytes, cell->length);
		return fetch_att(space->data, carrier->carriage <= TIDE_CARRY_FLOAT, carrier->length);
	}
	if (carrier->carriage == TIDE_CARRY_DECIMAL)
		return tide_decimal_numeric(
			(TideDecimal){cell->word, carrier->scale, carrier->scale - (TIDE_TAG_WORD - cell->tag)},
			space->data);
	return Int64GetDatum(
		carrier->carriage == TIDE_CARRY_FLOAT ? tide_order_float(carrier, cell->word) : cell->word);
}
