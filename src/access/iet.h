/*
 * iet.h
 *	  The check of increasing ending time, for iet = strict.
 */
#ifndef TIDE_IET_H
#define TIDE_IET_H

#include "column/columns.h"
#include "storage/index.h"

/* The bytes of a row's keys.  Equal images mean equal keys, but not the reverse. */
typedef struct TideKeyImage
{
	Size size;
	char bytes[512];
} TideKeyImage;

/* The state of one statement */
typedef struct TideIet
{
	uint64 slack;
	bool hint_judged;
	bool hint_holds;	  /* the executor's word that an UPDATE leaves the index's columns alone */
	TideTid last_updated; /* the entry of the last row found to have kept its range */

	/* No live row with this entry's keys was found to end after it. */
	bool has_latest;
	uint64 last_check;
	TideEntry latest;

	/* Later rows have other keys with the same hashes, so that holds only for these. */
	bool is_for_image;
	TideKeyImage image;
} TideIet;

/* The values that an entry was made from */
typedef struct TideNewRow
{
	const TideColumns *columns;
	Datum *values;
	bool *isnull;
} TideNewRow;

extern void tide_iet_check(TideIet *iet, TideIndex *index, Relation heap, const TideNewRow *row,
						   const TideEntry *entry, bool unchanged);

#endif /* TIDE_IET_H */
