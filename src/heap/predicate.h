/*
 * predicate.h
 *	  Predicate locks on what a serializable transaction has read.
 */
#ifndef TIDE_HEAP_PREDICATE_H
#define TIDE_HEAP_PREDICATE_H

#include "utils/snapshot.h"

#include "column/axis.h"
#include "core/query.h"
#include "storage/index.h"

extern void tide_lock_query(TideIndex *index, const TideAxis *axis, const TideQuery *query,
							Snapshot snapshot);
extern void tide_check_readers(TideIndex *index, const TideAxis *axis, const TideEntry *entry);

#endif /* TIDE_HEAP_PREDICATE_H */
