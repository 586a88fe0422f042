/*
 * visible.h
 *	  Which rows of the table a scan's snapshot sees, remembered by block.
 */
#ifndef TIDE_HEAP_VISIBLE_H
#define TIDE_HEAP_VISIBLE_H

#include "heap/fetch.h"

typedef struct TideVisibility TideVisibility;

extern TideVisibility *tide_visibility_create(TideFetcher *fetcher, TideShedder *shedder,
											  MemoryContext parent, Size memory, bool is_dense);
extern void tide_visibility_sift(TideVisibility *visibility, const TideTid *tids, int count,
								 bool *visible);
extern void tide_visibility_free(TideVisibility *visibility);

#endif /* TIDE_HEAP_VISIBLE_H */
