/*
 * compact.h
 *	  CEB's compaction: merging runs of finished bottom trees into one.
 */
#ifndef TIDE_MAINTAIN_COMPACT_H
#define TIDE_MAINTAIN_COMPACT_H

#include "maintain/maintain.h"

extern uint64 tide_compact_trees(TideIndex *index);

#endif /* TIDE_MAINTAIN_COMPACT_H */
