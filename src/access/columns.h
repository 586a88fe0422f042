/*
 * columns.h
 *	  An index's columns, and rows to entries and back.
 */
#ifndef TIDE_COLUMNS_H
#define TIDE_COLUMNS_H

#include "access/itup.h"
#include "utils/rel.h"

#include "access/axis.h"

/* Columns are numbered from 0 here.  The keys keep their order, wherever the range stands. */
typedef struct TideColumns
{
	const TideAxis *axis;
	int range;
	int nkeys;
	Oid key_types[TIDE_MAX_KEYS];
} TideColumns;

/* The tuple of an index-only scan, which is reused for each row; all zero at first */
typedef struct TideTupleSpace
{
	union
	{
		IndexTupleData tuple;
		int64 alignment;

		/* A header with a NULL bitmap, the keys and the range */
		char bytes[MAXALIGN(sizeof(IndexTupleData) + sizeof(IndexAttributeBitMapData)) +
				   TIDE_MAX_KEYS * sizeof(int64) + MAXALIGN(TIDE_RANGE_SIZE)];
	} data;
	uint16 flags;					  /* of the entry that it was laid out for */
	uint8 offsets[TIDE_MAX_KEYS + 1]; /* of each column, or 0 if that is NULL */
} TideTupleSpace;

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

extern void tide_columns(Relation index, TideColumns *columns);
extern void tide_columns_check(Relation index);
extern void tide_row_entry(const TideColumns *columns, const Datum *values, const bool *isnull,
						   ItemPointer tid, TideEntry *entry);
extern void tide_entry_tuple(Relation index, const TideColumns *columns, const TideEntry *entry,
							 TideTupleSpace *space);

#endif /* TIDE_COLUMNS_H */
