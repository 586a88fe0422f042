/*
 * ahead.c
 *	  Reading the table ahead of a scan.
 *
 * A scan lists the TIDs that it is going to visit, and says when it reaches each.
 * Nothing is done until it has had to read blocks.  Then the system is advised of
 * the coming ones, one more for every two reads, so a scan that stops early has
 * wasted at most half of what it used.  A long scan in the table's order goes on to a
 * read stream, if the server has them.  Only that holds pins.
 *
 * This leans on the heap's xs_cbuf; docs/internals.md lists the tests that pin it.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/relscan.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"
#include "utils/spccache.h"

#include "compat.h"
#include "heap/ahead.h"

/* After so many blocks in a row that are in the pool, the scan counts as warm again. */
#define WARM_BLOCKS 128

/* A stream starts slowly and then widens fast, so it needs so many blocks behind and before it. */
#define STREAM_BLOCKS 128

/* Prepares for a scan that fetches rows.  The context must last until tide_ahead_stop(). */
void
tide_ahead_init(TideAhead *ahead, IndexScanDesc scan, MemoryContext context)
{
	memset(ahead, 0, offsetof(TideAhead, pending));
	ahead->scan = scan;
	ahead->context = context;
	ahead->blocks_read = tide_blocks_read();
	ahead->concurrency = -1;
}

/* Moves to the next place in another block that will be visited.  Returns false at the end. */
static bool
next_block(TideAhead *ahead)
{
	while (ahead->next < ahead->count)
	{
		int place = ahead->next++;

		if (TIDE_TID_BLOCK(ahead->tids[place]) != ahead->block &&
			(ahead->will_visit == NULL || ahead->will_visit(ahead->scan, place)))
		{
			ahead->block = TIDE_TID_BLOCK(ahead->tids[place]);
			return true;
		}
	}
	return false;
}

static int *
pending_place(TideAhead *ahead, int number)
{
	return &ahead->pending[(ahead->first_pending + number) % TIDE_MOST_AHEAD];
}

static bool
is_pending(TideAhead *ahead, BlockNumber block)
{
	for (int i = 0; i < ahead->npending; i++)
		if (TIDE_TID_BLOCK(ahead->tids[*pending_place(ahead, i)]) == block)
			return true;
	return false;
}

/* Asks for as many blocks beyond a place as the scan has earned. */
static void
advise(TideAhead *ahead, int place)
{
	int wanted = Min(Min(ahead->reads / 2, ahead->concurrency), TIDE_MOST_AHEAD);

	for (; ahead->npending > 0 && *pending_place(ahead, 0) <= place; ahead->npending--)
		ahead->first_pending = (ahead->first_pending + 1) % TIDE_MOST_AHEAD;
	if (ahead->next <= place)
	{
		ahead->next = place + 1;
		ahead->block = TIDE_TID_BLOCK(ahead->tids[place]);
	}

	while (ahead->npending < wanted && next_block(ahead))
	{
		if (!ahead->is_sorted && is_pending(ahead, ahead->block))
			continue;
		if (tide_prefetch(&ahead->prefetcher, ahead->scan->heapRelation, ahead->block))
			*pending_place(ahead, ahead->npending++) = ahead->next - 1;
		else if (++ahead->hits >= WARM_BLOCKS && ahead->npending == 0)
		{
			ahead->reads = ahead->hits = 0;
			return;
		}
	}
}

#if TIDE_HAVE_READ_STREAMS

static BlockNumber
give_block(ReadStream *stream, void *arg, void *per_buffer_data)
{
	TideAhead *ahead = arg;

	return next_block(ahead) ? ahead->block : InvalidBlockNumber;
}

static void
begin_stream(TideAhead *ahead, int place)
{
	MemoryContext caller = MemoryContextSwitchTo(ahead->context);

	ahead->next = place;
	ahead->block = ahead->streamed = InvalidBlockNumber;
	ahead->npending = 0;
	ahead->stream = read_stream_begin_relation(READ_STREAM_DEFAULT, NULL, ahead->scan->heapRelation,
											   MAIN_FORKNUM, give_block, ahead, 0);
	MemoryContextSwitchTo(caller);
}

static void
end_stream(TideAhead *ahead)
{
	read_stream_end(ahead->stream);
	ahead->stream = NULL;
}

/*
 * Takes the block of a place from the stream, if there is one or should be.  The pin becomes
 * the scan's, since pruning needs the only one; and the fetch prunes only what it pins itself.
 */
static bool
stream_block(TideAhead *ahead, int place)
{
	IndexFetchHeapData *fetch = (IndexFetchHeapData *) ahead->scan->xs_heapfetch;
	BlockNumber block = TIDE_TID_BLOCK(ahead->tids[place]);

	if (ahead->stream == NULL)
	{
		if (!ahead->is_sorted || ahead->reads < STREAM_BLOCKS ||
			ahead->count - place < STREAM_BLOCKS ||
			TIDE_TID_BLOCK(ahead->tids[ahead->count - 1]) - block < STREAM_BLOCKS)
			return false;

		/* I/O workers cannot fill local buffers, and a stream gives no advice in their place. */
		if (RelationUsesLocalBuffers(ahead->scan->heapRelation))
			return false;
		begin_stream(ahead, place);
	}
	if (block != ahead->streamed)
	{
		table_index_fetch_reset(&fetch->xs_base);
		fetch->xs_cbuf = read_stream_next_buffer(ahead->stream, NULL);
		if (!BufferIsValid(fetch->xs_cbuf) || BufferGetBlockNumber(fetch->xs_cbuf) != block)
			elog(ERROR, "a scan did not come to block %u in its turn", block);
		ahead->streamed = block;
		heap_page_prune_opt(ahead->scan->heapRelation, fetch->xs_cbuf);
	}
	return true;
}

#else
#define stream_block(ahead, place) false
#define end_stream(ahead) ((void) 0)
#endif

/* The part of tide_ahead_reach() that a warm scan does not come to. */
void
tide_ahead_advance(TideAhead *ahead, int place)
{
	Relation heap = ahead->scan->heapRelation;

	Assert(place < ahead->count);
	if (ahead->blocks_read != tide_blocks_read())
	{
		ahead->blocks_read = tide_blocks_read();
		ahead->reads = Min(ahead->reads + 1, 2 * Max(TIDE_MOST_AHEAD, STREAM_BLOCKS));
		ahead->hits = 0;
	}

	/* The TIDs of another table method need not name blocks of its file. */
	if (ahead->concurrency < 0)
		ahead->concurrency = heap->rd_tableam == GetHeapamTableAmRoutine() ?
								 get_tablespace_io_concurrency(heap->rd_rel->reltablespace) :
								 0;
	if (tide_ahead_is_cold(ahead) && !stream_block(ahead, place))
		advise(ahead, place);
}

/*
 * Takes the next list, whose TIDs have been checked, once the scan is through the last one.  The
 * blocks of the places to come must stay as they are.  If "is_sorted", the list is in the table's
 * order and the scan will reach each block.  If not, "will_visit" may say which places it skips.
 */
void
tide_ahead_expect(TideAhead *ahead, const TideTid *tids, int count, bool is_sorted,
				  TideWillVisit will_visit)
{
	if (unlikely(ahead->stream != NULL))
		end_stream(ahead);
	ahead->next = ahead->npending = 0;
	ahead->tids = tids;
	ahead->count = count;
	ahead->is_sorted = is_sorted;
	ahead->will_visit = will_visit;
}

/*
 * Forgets the list and drops all pins but the scan's own.  A scan that has used all that was
 * read for it, as most probes of a join do, keeps what it has earned for its next list.
 */
void
tide_ahead_stop(TideAhead *ahead)
{
	if (ahead->npending > 0 || ahead->stream != NULL)
		ahead->reads = 0;
	tide_ahead_expect(ahead, NULL, 0, false, NULL);
	ahead->blocks_read = tide_blocks_read();
}
