/*
 * verify_heap.h
 *	  Comparing an index's entries with its table's rows.
 */
#ifndef TIDE_VERIFY_HEAP_H
#define TIDE_VERIFY_HEAP_H

#include "inspect/verifier.h"

extern void tide_verify_heap(TideVerifier *verifier, Snapshot snapshot);

#endif /* TIDE_VERIFY_HEAP_H */
