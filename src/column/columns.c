/*
 * columns.c
 *	  An index's columns, and rows to entries.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "common/hashfn.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "column/columns.h"
#include "column/map.h"
#include "column/pair.h"
#include "compat.h"
#include "storage/index.h"

/* The second and third key columns each have so many bits of a shared key, unless they are last. */
#define FIELD_BITS 16
#define MAX_FIELDS 2

/* The axis of an operator class for ranges of this type, or NULL. */
const TideAxis *
tide_range_axis(Oid type)
{
	return type == ANYRANGEOID ? &tide_mapped_axis : tide_axis_lookup(type);
}

/*
 * Describes the columns of a new index by the types of their operator classes,
 * which must last.  Returns false if they make no index.
 */
bool
tide_describe_columns(const Oid *types, int ncolumns, TideColumns *columns)
{
	*columns = (TideColumns){.ncolumns = ncolumns, .types = types};
	while (columns->range < ncolumns && !tide_range_axis(types[columns->range]))
		columns->range++;

	if (columns->range < ncolumns)
		columns->axis = tide_range_axis(types[columns->range]);
	else if (ncolumns >= 2 && types[ncolumns - 2] == types[ncolumns - 1])
	{
		columns->range = ncolumns - 2;
		columns->axis = tide_any_pair_axis(types[columns->range]);
	}
	if (columns->axis == NULL)
		return false;

	for (int i = 0; i < ncolumns; i++)
	{
		if (tide_is_time_column(columns, i) || tide_range_axis(types[i]))
			continue;
		if (!tide_is_key_type(types[i]))
			return false;
		columns->key_columns[columns->nkey_columns++] = (uint8) i;
	}

	if (columns->nkey_columns > TIDE_MAX_KEYS)
		columns->keying = TIDE_KEYS_SHARED;
	else if (columns->nkey_columns == 1 && tide_key_type(columns, 0) == UUIDOID)
		columns->keying = TIDE_KEY_IN_HALVES;
	columns->nkeys = columns->keying == TIDE_KEYS_APART ? columns->nkey_columns : TIDE_MAX_KEYS;
	return true;
}

/* Completes a description with a mapped axis; for a range, its class does not tell the type. */
void
tide_set_column_type(TideColumns *columns, Oid range_type)
{
	if (!columns->axis->is_pair)
		columns->mapped = lookup_type_cache(getBaseType(range_type), TYPECACHE_RANGE_INFO);
}

/* Format 1 has a hash of a lone uuid. */
void
tide_keep_uuid_hashed(TideColumns *columns)
{
	columns->keying = TIDE_KEYS_APART;
	columns->nkeys = 1;
}

/* The format that a new index with these columns gets, unless it carries others. */
int
tide_columns_format(const TideColumns *columns)
{
	bool is_new = columns->axis->is_pair || columns->axis->is_mapped ||
				  columns->keying != TIDE_KEYS_APART || columns->ncolumns > columns->nkeys + 1;

	for (int k = 0; k < columns->nkey_columns; k++)
	{
		Oid type = tide_key_type(columns, k);

		is_new |= type != INT2OID && type != INT4OID && type != INT8OID && type != DATEOID &&
				  type != UUIDOID && type != TEXTOID;
	}
	return is_new ? TIDE_SECOND_FORMAT : TIDE_FIRST_FORMAT;
}

static const char *
column_name(Relation index, int column)
{
	return NameStr(TupleDescAttr(RelationGetDescr(index), column)->attname);
}

static Oid
column_type(Relation index, int column)
{
	return TupleDescAttr(RelationGetDescr(index), column)->atttypid;
}

static pg_noinline void
refuse_columns(Relation index)
{
	int last = IndexRelationGetNumberOfKeyAttributes(index) - 1;

	for (int i = 0; i <= last; i++)
		if (!tide_range_axis(index->rd_opcintype[i]) && !tide_is_key_type(index->rd_opcintype[i]))
			ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
							errmsg("column \"%s\" of index \"%s\" has unsupported type %s",
								   column_name(index, i), RelationGetRelationName(index),
								   format_type_be(column_type(index, i))),
							errhint("Index a cast of it to text.")));
	ereport(
		ERROR,
		(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		 errmsg("index \"%s\" has no range, and its last column \"%s\" does not end one",
				RelationGetRelationName(index), column_name(index, last)),
		 errdetail("Without a range, the last two columns are a start and an end of the same "
				   "type: a number, a date, a time or an address."),
		 errhint(
			 "Add a range column, or put the start and the end last and cast them to one type.")));
}

static void
describe(Relation index, TideColumns *columns)
{
	if (!tide_describe_columns(index->rd_opcintype, IndexRelationGetNumberOfKeyAttributes(index),
							   columns))
		refuse_columns(index);
	if (columns->axis->is_mapped)
		tide_set_column_type(columns, column_type(index, columns->range));
}

/* Describes the columns of an index that is about to be built, or refuses them. */
void
tide_new_columns(Relation index, TideColumns *columns)
{
	const char *obstacle;

	describe(index, columns);
	obstacle = columns->mapped ? tide_map_obstacle(columns->mapped->type_id) : NULL;
	if (obstacle)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("column \"%s\" of index \"%s\" has unsupported range type %s",
							   column_name(index, columns->range), RelationGetRelationName(index),
							   format_type_be(columns->mapped->type_id)),
						errdetail_internal("%s", obstacle),
						errhint("Put a range of a supported type before it, or use GiST.")));

	for (int k = 0; k < columns->nkey_columns; k++)
	{
		int column = tide_key_column(columns, k);
		Oid collation = index->rd_indcollation[column];

		/* Under any other collation, equal strings have equal bytes. */
		if (OidIsValid(collation) && !get_collation_isdeterministic(collation))
			ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
							errmsg("key \"%s\" of index \"%s\" has a nondeterministic collation",
								   column_name(index, column), RelationGetRelationName(index)),
							errhint("Use a deterministic collation, or index an expression such as "
									"lower(key).")));
	}
}

/* Describes the columns of an index that has its metapage.  The caller holds no buffer lock. */
void
tide_columns(Relation index, TideColumns *columns)
{
	describe(index, columns);
	if (columns->keying == TIDE_KEY_IN_HALVES && tide_cache(index)->shape.nkeys == 1)
		tide_keep_uuid_hashed(columns);
}

/* Can an index-only scan return a column?  The index may be partitioned, or not built yet. */
bool
tide_column_can_return(Relation index, int column)
{
	TideColumns columns;

	if (!tide_describe_columns(index->rd_opcintype, IndexRelationGetNumberOfKeyAttributes(index),
							   &columns))
		return false;
	if (column >= columns.ncolumns)
		return true;
	if (columns.keying == TIDE_KEY_IN_HALVES && index->rd_rel->relkind == RELKIND_INDEX &&
		index->rd_index->indisvalid)
		tide_columns(index, &columns);
	return tide_column_is_whole(&columns, column);
}

/*
 * The shared keys of the rows that have some values, by column, in the first "ngiven"
 * key columns.  The hash is chained through the columns, and the early ones put a
 * part of it at the top, so that a query which gives only those finds one span.
 */
TideSpan
tide_shared_keys(const TideColumns *columns, const Datum *values, const bool *isnull, int ngiven)
{
	uint64 open = TIDE_MAX; /* the bits that are not decided yet */
	uint64 key = 0;
	uint64 hash = 0;

	for (int k = 1; k < ngiven; k++)
	{
		int column = tide_key_column(columns, k);
		uint64 part =
			isnull[column] ? 0 : tide_key_coordinate(values[column], columns->types[column]);
		uint64 rest = k <= MAX_FIELDS ? open >> FIELD_BITS : open;

		if (k == columns->nkey_columns - 1)
			rest = 0;
		hash = hash_bytes_extended((unsigned char *) &part, sizeof(part), hash + isnull[column]);
		key |= hash & open & ~rest;
		open = rest;
	}
	return (TideSpan){key, key | open};
}

static void
set_keys(const TideColumns *columns, const Datum *values, const bool *isnull, TideEntry *entry)
{
	for (int k = 0; k < columns->nkeys; k++)
	{
		int column = tide_key_column(columns, columns->keying == TIDE_KEYS_APART ? k : 0);
		bool is_null = isnull[column] && !tide_key_is_shared(columns, k);

		entry->flags |= is_null ? TIDE_KEY_NULL_FLAG(k) : TIDE_KEY_SET_FLAG(k);
		if (is_null)
			continue;
		if (columns->keying == TIDE_KEY_IN_HALVES)
			tide_uuid_halves(values[column], entry->key);
		else if (tide_key_is_shared(columns, k))
			entry->key[k] = tide_shared_keys(columns, values, isnull, columns->nkey_columns).min;
		else
			entry->key[k] = tide_key_coordinate(values[column], columns->types[column]);
	}
}

void
tide_row_entry(const TideColumns *columns, const Datum *values, const bool *isnull, ItemPointer tid,
			   TideEntry *entry)
{
	if (columns->axis->is_pair)
		tide_pair_entry(columns->axis, values + columns->range, isnull + columns->range, entry);
	else if (columns->mapped && !isnull[columns->range])
	{
		TideRange range = tide_map_range(columns->mapped, values[columns->range]);

		tide_bounds_entry(columns->axis, &range, entry);
	}
	else
		tide_range_entry(values[columns->range], isnull[columns->range], entry);
	entry->heap_block = ItemPointerGetBlockNumber(tid);
	entry->heap_offset = ItemPointerGetOffsetNumber(tid);
	set_keys(columns, values, isnull, entry);
}
