/*
 * tidset.h
 *	  Gathering any number of TIDs, to get them back a heap block at a time.
 */
#ifndef TIDE_TIDSET_H
#define TIDE_TIDSET_H

#include "access/htup_details.h"
#include "utils/relcache.h"

#include "core/entry.h"

/* The most TIDs that are handed out at once; a heap block has no more. */
#define TIDE_BLOCK_TIDS ((int) MaxHeapTuplesPerPage)

typedef struct TideTidSet TideTidSet;

extern TideTidSet *tide_tidset_create(Relation table);
extern void tide_tidset_add(TideTidSet *set, const TideTid *tids, int count);
extern int tide_tidset_next(TideTidSet *set, TideTid *tids);
extern void tide_tidset_free(TideTidSet *set);

#endif /* TIDE_TIDSET_H */
