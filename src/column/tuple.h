/*
 * tuple.h
 *	  Entries as the tuples of an index-only scan.
 */
#ifndef TIDE_COLUMN_TUPLE_H
#define TIDE_COLUMN_TUPLE_H

#include "access/itup.h"

#include "column/columns.h"

/* The tuple is reused for each row.  All of this is zero at first. */
typedef struct TideTupleSpace
{
	union
	{
		IndexTupleData tuple;
		int64 alignment;

		/* A header with a NULL bitmap, two keys or a uuid, and the range */
		char bytes[MAXALIGN(sizeof(IndexTupleData) + sizeof(IndexAttributeBitMapData)) +
				   TIDE_MAX_KEYS * sizeof(int64) + MAXALIGN(TIDE_RANGE_SIZE)];
	} data;
	uint16 flags;				   /* of the entry that it was laid out for */
	uint8 offsets[INDEX_MAX_KEYS]; /* of each column, or 0 if that is NULL */
} TideTupleSpace;

extern Datum tide_tuple_value(Relation index, const TideTupleSpace *space, int column,
							  bool *isnull);
extern void tide_entry_tuple(Relation index, const TideColumns *columns, const TideEntry *entry,
							 TideTupleSpace *space);

#endif /* TIDE_COLUMN_TUPLE_H */
