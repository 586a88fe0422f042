/*
 * columns.c
 *	  An index's columns, and rows to entries.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "common/hashfn.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/uuid.h"

#include "access/columns.h"
#include "access/pair.h"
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
	return tide_pair_axis(type) || tide_key_is_hashed(type);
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
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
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

/* Describes columns by the types of their operator classes.  Returns false if they make no index.
 */
bool
tide_describe_columns(const Oid *types, int ncolumns, TideColumns *columns)
{
	*columns = (TideColumns){0};
	while (columns->range < ncolumns && tide_is_key_type(types[columns->range]))
		columns->range++;

	if (columns->range < ncolumns)
		columns->axis = tide_axis_lookup(types[columns->range]);
	else if (ncolumns >= 2 && types[ncolumns - 2] == types[ncolumns - 1])
	{
		columns->range = ncolumns - 2;
		columns->axis = tide_pair_axis(types[columns->range]);
	}
	if (columns->axis == NULL)
		return false;

	for (int i = 0; i < ncolumns; i++)
	{
		if (tide_is_time_column(columns, i))
			continue;
		if (columns->nkeys == TIDE_MAX_KEYS || !tide_is_key_type(types[i]))
			return false;
		columns->key_types[columns->nkeys++] = types[i];
	}
	return true;
}

/* The format that a new index with these columns gets. */
int
tide_columns_format(const TideColumns *columns)
{
	bool is_new = columns->axis->is_pair;

	for (int k = 0; k < columns->nkeys; k++)
		is_new |= columns->key_types[k] == TIMESTAMPOID || columns->key_types[k] == TIMESTAMPTZOID;
	return is_new ? TIDE_FORMAT_VERSION : TIDE_FIRST_FORMAT;
}

/* Describes the columns of an index, and refuses a list that is not supported. */
void
tide_columns(Relation index, TideColumns *columns)
{
	if (!tide_describe_columns(index->rd_opcintype, IndexRelationGetNumberOfKeyAttributes(index),
							   columns))
		ereport(
			ERROR,
			(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			 errmsg("index \"%s\" must have one range, or a start and an end, and at most %d keys",
					RelationGetRelationName(index), TIDE_MAX_KEYS),
			 errhint("Without a range column, the last two columns are the start and the end, "
					 "and must be of the same date, timestamp or integer type.")));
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

/* The table's column that the index's range constructor takes for its start or its end. */
AttrNumber
tide_argument_attribute(Relation index, const TideColumns *columns, bool of_end)
{
	Node *node = NULL;
	int position = 0;

	for (int i = 0; i < columns->range; i++)
		position += index->rd_index->indkey.values[i] == 0;
	if (index->rd_index->indkey.values[columns->range] == 0)
		node = strip_implicit_coercions(list_nth(RelationGetIndexExpressions(index), position));
	if (node && IsA(node, FuncExpr) && list_length(((FuncExpr *) node)->args) >= 2)
		node = list_nth(((FuncExpr *) node)->args, of_end);
	while (node && IsA(node, RelabelType))
		node = (Node *) ((RelabelType *) node)->arg;
	if (node == NULL || !IsA(node, Var) || ((Var *) node)->varattno <= 0)
		elog(ERROR, "index \"%s\" is not on a range of columns", RelationGetRelationName(index));
	return ((Var *) node)->varattno;
}

void
tide_row_entry(const TideColumns *columns, const Datum *values, const bool *isnull, ItemPointer tid,
			   TideEntry *entry)
{
	if (columns->axis->is_pair)
		tide_pair_entry(columns->axis, values + columns->range, isnull + columns->range, entry);
	else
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
