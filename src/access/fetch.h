/*
 * fetch.h
 *	  Looking up the rows of a heap block together.
 */
#ifndef TIDE_FETCH_H
#define TIDE_FETCH_H

#include "access/genam.h"
#include "executor/tuptable.h"

#include "access/shed.h"
#include "access/tidset.h"

typedef struct TideFetcher TideFetcher;

extern TideFetcher *tide_fetcher_create(IndexScanDesc scan, TideShedder *shedder);
extern int tide_fetch_block(TideFetcher *fetcher, TideTid *tids, int count);
extern int tide_fetch_pinned(TideFetcher *fetcher, TideTid *tids, int count);
extern void tide_store_fetched_row(TideFetcher *fetcher, int number, TupleTableSlot *slot);
extern TupleTableSlot *tide_fetched_row(TideFetcher *fetcher, int number);
extern void tide_fetcher_release(TideFetcher *fetcher);
extern void tide_fetcher_free(TideFetcher *fetcher);

#endif /* TIDE_FETCH_H */
