/*
 * merge.h
 *	  Giving back the pages of empty and sparse nodes.
 */
#ifndef TIDE_MAINTAIN_MERGE_H
#define TIDE_MAINTAIN_MERGE_H

#include "maintain/maintain.h"

extern void tide_merge_children(TideIndex *index, uint32 tree, BlockNumber block, int level,
								bool *changed);
extern void tide_shrink_root(TideIndex *index, TideTree tree);

#endif /* TIDE_MAINTAIN_MERGE_H */
