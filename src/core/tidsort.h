/*
 * tidsort.h
 *	  Putting TIDs in the order of their heap blocks.
 */
#ifndef TIDE_TIDSORT_H
#define TIDE_TIDSORT_H

#include "core/entry.h"

extern void tide_tids_sort(TideTid *tids, TideTid *scratch, int count);

#endif /* TIDE_TIDSORT_H */
