/*
 * feed.h
 *	  Handing a scan's visible matches to an aggregate, in as large lots as it takes.
 */
#ifndef TIDE_FEED_H
#define TIDE_FEED_H

#include "access/genam.h"
#include "executor/tuptable.h"

#include "tree/walk.h"

typedef struct TideSink TideSink;

/* Each visible match comes once, by one of the callbacks.  With none, they are just counted. */
struct TideSink
{
	/*
	 * With an index page locked: could a subtree be taken from its summary, and take it.
	 * A sink that has "batch" but not these gets every entry.
	 */
	bool (*fits)(TideSink *sink, const TideReached *reached);
	void (*subtree)(TideSink *sink, const TideReached *reached);

	/* The matches of a batch, which are all visible.  With their leaf locked, if it takes them; */
	bool (*whole)(TideSink *sink, TideBatch *batch);

	/* and else with no lock.  The first may be NULL, and is not asked about every batch. */
	void (*batch)(TideSink *sink, TideBatch *batch);

	/* With no lock: after each leaf */
	void (*pause)(TideSink *sink);

	bool is_dense; /* several rows of most heap blocks are expected to match */
	bool stopped;  /* set by a callback that wants no more */

	/* Added to by each feed */
	uint64 pages;
	uint64 from_summaries;
	uint64 examined;
	uint64 heap_fetches;
};

extern int64 tide_scan_feed(IndexScanDesc scan, const TideFences *fences, TideSink *sink,
							Size memory);

#endif /* TIDE_FEED_H */
