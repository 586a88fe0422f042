/*
 * columns.h
 *	  An index's columns, and rows to entries.
 */
#ifndef TIDE_COLUMN_COLUMNS_H
#define TIDE_COLUMN_COLUMNS_H

#include "utils/rel.h"

#include "column/axis.h"
#include "column/keytype.h"

/* How the key columns fill the keys of an entry */
typedef enum TideKeying
{
	TIDE_KEYS_APART,   /* one each */
	TIDE_KEYS_SHARED,  /* all but the first column share the second key */
	TIDE_KEY_IN_HALVES /* a lone uuid takes both */
} TideKeying;

/*
 * Columns are numbered from 0 here.  The keys keep their order, wherever the range
 * stands.  A range after the first is not stored; its conditions are only rechecked.
 */
typedef struct TideColumns
{
	const TideAxis *axis;
	const TypeCacheEntry *mapped; /* the range type, if the axis is the mapped one */
	int range;					  /* or the start, which the end follows as the last column */
	int ncolumns;
	const Oid *types; /* of the operator classes */

	TideKeying keying;
	int nkeys; /* in an entry */
	int nkey_columns;
	uint8 key_columns[INDEX_MAX_KEYS];
} TideColumns;

/* Is this the range, or the start or the end of a pair? */
static inline bool
tide_is_time_column(const TideColumns *columns, int column)
{
	return column == columns->range || (columns->axis->is_pair && column > columns->range);
}

static inline int
tide_key_column(const TideColumns *columns, int key)
{
	return columns->key_columns[key];
}

static inline Oid
tide_key_type(const TideColumns *columns, int key)
{
	return columns->types[columns->key_columns[key]];
}

/* The number of a column among the key columns, or -1. */
static inline int
tide_column_key(const TideColumns *columns, int column)
{
	int key = columns->nkey_columns - 1;

	while (key >= 0 && columns->key_columns[key] != column)
		key--;
	return key;
}

/* Does a key column lack a key, and so a NULL flag, of its own? */
static inline bool
tide_key_is_shared(const TideColumns *columns, int key)
{
	return columns->keying == TIDE_KEYS_SHARED && key > 0;
}

/* Can a column's values be had from entries? */
static inline bool
tide_column_is_whole(const TideColumns *columns, int column)
{
	int key = tide_column_key(columns, column);

	if (key < 0)
		return tide_is_time_column(columns, column) && !columns->axis->is_mapped;
	return columns->keying == TIDE_KEY_IN_HALVES ||
		   (!tide_key_is_shared(columns, key) && !tide_key_is_hashed(columns->types[column]));
}

extern const TideAxis *tide_range_axis(Oid type);
extern bool tide_describe_columns(const Oid *types, int ncolumns, TideColumns *columns);
extern void tide_set_column_type(TideColumns *columns, Oid range_type);
extern void tide_keep_uuid_hashed(TideColumns *columns);
extern int tide_columns_format(const TideColumns *columns);
extern void tide_new_columns(Relation index, TideColumns *columns);
extern void tide_columns(Relation index, TideColumns *columns);
extern bool tide_column_can_return(Relation index, int column);
extern TideSpan tide_shared_keys(const TideColumns *columns, const Datum *values,
								 const bool *isnull, int ngiven);
extern void tide_row_entry(const TideColumns *columns, const Datum *values, const bool *isnull,
						   ItemPointer tid, TideEntry *entry);

#endif /* TIDE_COLUMN_COLUMNS_H */
