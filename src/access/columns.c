/*
 * columns.c
 *	  An index's columns, and rows to entries and back.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "common/hashfn.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/uuid.h"

#include "access/columns.h"
#include "compat.h"
#include "tree/index.h"

/* Keys of these types are stored as a hash, so their conditions are rechecked. */
bool
tide_key_is_hashed(Oid type)
{
	return type == UUIDOID || type == TEXTOID;
}

bool
tide_is_key_type(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID || type == DATEOID ||
		   tide_key_is_hashed(type);
}

/* Hash partitioning depends on this hash too, so the server keeps it stable. */
static uint64
hash_text(Datum value)
{
	text *string = DatumGetTextPP(value);
	uint64 hash = hash_bytes_extended((unsigned char *) VARDATA_ANY(string),
									  (int) VARSIZE_ANY_EXHDR(string), 0);

	if (PointerGetDatum(string) != value)
		pfree(string);
	return hash;
}

uint64
tide_key_coordinate(Datum value, Oid type)
{
	switch (type)
	{
		case INT2OID:
			return tide_coordinate(DatumGetInt16(value));
		case INT4OID:
		case DATEOID:
			return tide_coordinate(DatumGetInt32(value));
		case INT8OID:
			return tide_coordinate(DatumGetInt64(value));
		case UUIDOID:
			return hash_bytes_extended(DatumGetUUIDP(value)->data, UUID_LEN, 0);
		case TEXTOID:
			return hash_text(value);
		default:
			elog(ERROR, "unexpected key type %u", type);
	}
	pg_unreachable();
}

/* Describes the columns, and refuses a list that is not supported. */
void
tide_columns(Relation index, TideColumns *columns)
{
	int ncolumns = IndexRelationGetNumberOfKeyAttributes(index);
	int nranges = 0;

	*columns = (TideColumns){0};
	for (int i = 0; i < ncolumns; i++)
	{
		Oid type = index->rd_opcintype[i];

		if (!tide_is_key_type(type))
		{
			columns->axis = tide_axis(type);
			columns->range = i;
			nranges++;
		}
		else if (columns->nkeys < TIDE_MAX_KEYS)
			columns->key_types[columns->nkeys++] = type;
	}

	if (nranges != 1 || ncolumns > TIDE_MAX_KEYS + 1)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("index \"%s\" must have one range column and at most %d key columns",
							   RelationGetRelationName(index), TIDE_MAX_KEYS),
						errdetail("Its range columns number %d and its key columns %d.", nranges,
								  ncolumns - nranges),
						errhint("For separate start and end columns, index an expression such as "
								"tstzrange(t0, t1).")));
}

/* The checks that are made once, when an index is built. */
void
tide_columns_check(Relation index)
{
	TideColumns columns;

	tide_columns(index, &columns);
	for (int k = 0; k < columns.nkeys; k++)
	{
		Oid collation = index->rd_indcollation[tide_key_column(&columns, k)];

		/* Under any other collation, equal strings have equal bytes. */
		if (OidIsValid(collation) && !get_collation_isdeterministic(collation))
			ereport(
				ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("nondeterministic collations are not supported for keys of index \"%s\"",
						RelationGetRelationName(index)),
				 errhint("Use a deterministic collation, or index an expression such as "
						 "lower(key).")));
	}
}

void
tide_row_entry(const TideColumns *columns, const Datum *values, const bool *isnull, ItemPointer tid,
			   TideEntry *entry)
{
	tide_range_entry(values[columns->range], isnull[columns->range], entry);
	entry->heap_block = ItemPointerGetBlockNumber(tid);
	entry->heap_offset = ItemPointerGetOffsetNumber(tid);

	for (int k = 0; k < columns->nkeys; k++)
	{
		int column = tide_key_column(columns, k);

		entry->flags |= isnull[column] ? TIDE_KEY_NULL_FLAG(k) : TIDE_KEY_SET_FLAG(k);
		if (!isnull[column])
			entry->key[k] = tide_key_coordinate(values[column], columns->key_types[k]);
	}
}

static void
report_bad_entry(Relation index)
{
	tide_corrupted(index, InvalidBlockNumber, "An entry is not that of any row.");
}

/* A bit for each column that an index-only scan returns as NULL. */
static inline int
null_columns(const TideColumns *columns, const TideEntry *entry)
{
	int nulls = (entry->flags & TIDE_FORM_FLAG(TIDE_FORM_NULL)) ? 1 << columns->range : 0;

	for (int k = 0; k < columns->nkeys; k++)
		if ((entry->flags & TIDE_KEY_NULL_FLAG(k)) || tide_key_is_hashed(columns->key_types[k]))
			nulls |= 1 << tide_key_column(columns, k);
	return nulls;
}

/* Lays out the tuple for an entry, and writes all of it but the keys. */
static pg_noinline void
lay_out_tuple(Relation index, const TideColumns *columns, const TideEntry *entry,
			  TideTupleSpace *space)
{
	int nulls = null_columns(columns, entry);
	unsigned short info = nulls ? INDEX_NULL_MASK : 0;
	Size size = IndexInfoFindDataOffset(info);

	StaticAssertStmt(TIDE_MAX_KEYS < BITS_PER_BYTE, "the NULL bitmap must fit a byte");
	if (!tide_entry_is_valid(entry, columns->nkeys))
		report_bad_entry(index);

	/* Padding before a range must be zero, or it would pass for a short header. */
	memset(space, 0, sizeof(*space));
	if (nulls)
		space->data.bytes[sizeof(IndexTupleData)] = (char) ~nulls;

	for (int column = 0; column <= columns->nkeys; column++)
	{
		Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(index), column);

		if (nulls & 1 << column)
			continue;
		size = att_align_nominal(size, attribute->attalign);
		space->offsets[column] = (uint8) size;
		if (column == columns->range)
		{
			RangeType *range = (RangeType *) (space->data.bytes + size);

			if (!tide_entry_range(columns->axis, entry, range))
				report_bad_entry(index);
			size += VARSIZE(range);
			info |= INDEX_VAR_MASK;
		}
		else
			size += attribute->attlen;
	}
	space->data.tuple.t_info = info | size;
	space->flags = entry->flags;
}

/*
 * Writes the tuple for an index-only scan; hashed keys, which it never asks for,
 * are NULL.  Besides allocating, index_form_tuple() would give the range a short
 * header, which every function then has to undo.
 *
 * Most entries have the flags of the one before, and need only new values.
 */
void
tide_entry_tuple(Relation index, const TideColumns *columns, const TideEntry *entry,
				 TideTupleSpace *space)
{
	RangeType *range = (RangeType *) (space->data.bytes + space->offsets[columns->range]);

	if (entry->flags != space->flags || !(entry->flags & TIDE_FORM_FLAG(TIDE_FORM_CLOSED)) ||
		!tide_entry_replace_bounds(columns->axis, entry, range))
		lay_out_tuple(index, columns, entry, space);

	for (int k = 0; k < columns->nkeys; k++)
	{
		int column = tide_key_column(columns, k);

		if (space->offsets[column] != 0)
			store_att_byval(space->data.bytes + space->offsets[column],
							Int64GetDatum(tide_value(entry->key[k])),
							TupleDescAttr(RelationGetDescr(index), column)->attlen);
	}
}
