/*
 * prefetch.h
 *	  Telling the system which blocks of a file will soon be read.
 */
#ifndef TIDE_STORAGE_PREFETCH_H
#define TIDE_STORAGE_PREFETCH_H

#include "executor/instrument.h"
#include "utils/relcache.h"
#include "storage/block.h"

/* The last blocks that were asked for.  All zeros will do at first. */
typedef struct TidePrefetcher
{
	BlockNumber last;
	int run; /* how many in a row have followed the one before */
} TidePrefetcher;

/* How many blocks this backend has not found in its pools of buffers, and has read */
static inline int64
tide_blocks_read(void)
{
	return pgBufferUsage.shared_blks_read + pgBufferUsage.local_blks_read;
}

extern bool tide_prefetch(TidePrefetcher *prefetcher, Relation rel, BlockNumber block);

#endif /* TIDE_STORAGE_PREFETCH_H */
