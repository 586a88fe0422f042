/*
 * ahead.h
 *	  Reading the table ahead of a scan.
 */
#ifndef TIDE_HEAP_AHEAD_H
#define TIDE_HEAP_AHEAD_H

#include "access/genam.h"

#include "core/entry.h"
#include "storage/prefetch.h"

/* The most blocks that advice is given for at a time */
#define TIDE_MOST_AHEAD 128

/* Will the scan visit the table for the TID at this place of its list? */
typedef bool (*TideWillVisit)(IndexScanDesc scan, int place);

typedef struct TideAhead
{
	IndexScanDesc scan;
	MemoryContext context;
	int64 blocks_read; /* tide_blocks_read(), when it was last looked at */
	int reads;		   /* how often that had grown, since reading ahead was last in vain */
	int hits;		   /* how many blocks in a row were found in the pool */
	int concurrency;   /* negative until it is needed */

	/* The list */
	const TideTid *tids;
	int count;
	bool is_sorted;
	TideWillVisit will_visit;
	int next;		   /* the first place that has not been looked at */
	BlockNumber block; /* of the last place that was taken from there */

	struct ReadStream *stream; /* NULL while advice is given instead */
	BlockNumber streamed;	   /* the last block that it gave */

	/* The places that advice has been given for and that the scan has yet to reach, in a circle */
	TidePrefetcher prefetcher;
	int first_pending;
	int npending;
	int pending[TIDE_MOST_AHEAD];
} TideAhead;

extern void tide_ahead_init(TideAhead *ahead, IndexScanDesc scan, MemoryContext context);
extern void tide_ahead_expect(TideAhead *ahead, const TideTid *tids, int count, bool is_sorted,
							  TideWillVisit will_visit);
extern void tide_ahead_advance(TideAhead *ahead, int place);
extern void tide_ahead_stop(TideAhead *ahead);

/* Has the scan had to read blocks of late? */
static inline bool
tide_ahead_is_cold(const TideAhead *ahead)
{
	return ahead->reads > 1 && ahead->concurrency > 0;
}

/*
 * Says that the scan is about to fetch the row at a place of its list, and is done with
 * those before.  The caller holds no buffer lock.  This may move the scan's pin to that block.
 */
static inline void
tide_ahead_reach(TideAhead *ahead, int place)
{
	if (unlikely(ahead->reads > 1 || ahead->blocks_read != tide_blocks_read()))
		tide_ahead_advance(ahead, place);
}

#endif /* TIDE_HEAP_AHEAD_H */
