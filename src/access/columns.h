/*
 * columns.h
 *	  An index's columns, and rows to entries.
 */
#ifndef TIDE_COLUMNS_H
#define TIDE_COLUMNS_H

#include "utils/rel.h"

#include "access/axis.h"

/* Columns are numbered from 0 here.  The keys keep their order, wherever the range stands. */
typedef struct TideColumns
{
	const TideAxis *axis;
	int range; /* or the start, which the end follows as the last column */
	int nkeys;
	Oid key_types[TIDE_MAX_KEYS];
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
	return key + (key >= columns->range);
}

static inline int
tide_column_key(const TideColumns *columns, int column)
{
	return column - (column > columns->range);
}

extern bool tide_is_key_type(Oid type);
extern bool tide_key_is_hashed(Oid type);
extern uint64 tide_key_coordinate(Datum value, Oid type);

extern bool tide_describe_columns(const Oid *types, int ncolumns, TideColumns *columns);
extern int tide_columns_format(const TideColumns *columns);
extern void tide_columns(Relation index, TideColumns *columns);
extern void tide_columns_check(Relation index);
extern AttrNumber tide_argument_attribute(Relation index, const TideColumns *columns, bool of_end);
extern void tide_row_entry(const TideColumns *columns, const Datum *values, const bool *isnull,
						   ItemPointer tid, TideEntry *entry);

#endif /* TIDE_COLUMNS_H */
