/*
 * prefetch.c
 *	  Telling the system which blocks of a file will soon be read.
 *
 * Such advice takes no buffer and no pin, so there is nothing to undo if the block
 * is not wanted after all.
 */
#include "postgres.h"

#include "storage/bufmgr.h"

#include "storage/prefetch.h"

/* The system reads a longer run ahead by itself, in large pieces, unless it is given advice. */
#define LONGEST_RUN 4

/* Asks for a block that lies within the file.  Returns false if it is found in the pool. */
bool
tide_prefetch(TidePrefetcher *prefetcher, Relation rel, BlockNumber block)
{
	prefetcher->run = block == prefetcher->last + 1 ? Min(prefetcher->run + 1, LONGEST_RUN) : 0;
	prefetcher->last = block;
	return prefetcher->run == LONGEST_RUN ||
		   PrefetchBuffer(rel, MAIN_FORKNUM, block).recent_buffer == InvalidBuffer;
}
