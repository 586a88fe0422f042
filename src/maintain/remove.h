/*
 * remove.h
 *	  Removing dead entries, in VACUUM and outside it.
 */
#ifndef TIDE_REMOVE_H
#define TIDE_REMOVE_H

#include "maintain/maintain.h"
#include "tree/walk.h"

/* Called with the entries' leaf locked.  Keeps, in order, those that may go; returns how many. */
typedef int (*TideConfirm)(TideEntry *entries, int count, void *arg);

extern void tide_try_remove(TideIndex *index, const TideVisit *visit, TideEntry *entries, int count,
							TideConfirm confirm, void *arg);
extern void tide_remove(TideIndex *index, TideRemoval *removal);

#endif /* TIDE_REMOVE_H */
