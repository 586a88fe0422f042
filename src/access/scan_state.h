/*
 * scan_state.h
 *	  The state of a scan.
 */
#ifndef TIDE_ACCESS_SCAN_STATE_H
#define TIDE_ACCESS_SCAN_STATE_H

#include "access/genam.h"
#include "access/relscan.h"

#include "heap/ahead.h"
#include "heap/fetch.h"
#include "condition/scankeys.h"
#include "condition/sieve.h"
#include "column/tuple.h"
#include "heap/visible.h"
#include "tree/walk.h"

/* Marks, in a scan's copy, an entry whose heap block was not all-visible. */
#define TIDE_DOUBTFUL 0x8000

typedef struct TideScan
{
	TideIndex index;
	TideColumns columns;
	TideQuery query;
	bool started;

	/* Matches that have been read but not yet returned */
	TideTid *tids;		/* followed by as much room for sorting */
	TideEntry *entries; /* only in an index-only scan */
	int count;
	int next;
	int prefetched;
	int checked; /* the entries before this one need no visit to the table */
	int capacity;
	int goal; /* how many to read ahead */

	/* Rows of the pinned heap block that the fetcher holds for tide_scan_next_row() */
	int nrows;
	int next_row;

	/* Only if the index carries columns */
	TideCarrier *carriers;
	TideSieveState *sieve; /* NULL until there is a test */
	uint32 wanted;		   /* a bit for each that an index-only scan has to return */
	MemoryContext hold;	   /* the cargo of its entries */

	AttrNumber argument;  /* the table's column that a range constructor starts with, once needed */
	Buffer map;			  /* a page of the visibility map */
	TideFetcher *fetcher; /* for our own visits to the table */
	TideVisibility *visibility;		 /* what an aggregate has learnt from those */
	struct TideOrderedScan *ordered; /* NULL unless the rows are wanted in order */
	MemoryContext order_context;
	TideShedder shedder;
	TideTupleSpace returned;
	TideWalk walk;
	TideAhead ahead;
} TideScan;

extern void tide_scan_reserve(TideScan *state, bool with_entries);
extern TideFetcher *tide_scan_fetcher(IndexScanDesc scan);

#endif /* TIDE_ACCESS_SCAN_STATE_H */
