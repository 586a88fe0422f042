/*
 * spill.h
 *	  Sorting ranked entries that do not fit in memory.
 */
#ifndef TIDE_SPILL_H
#define TIDE_SPILL_H

#include "tree/pick.h"

typedef struct TideSpill TideSpill;

extern TideSpill *tide_spill_begin(int memory_kb);
extern void tide_spill_put(TideSpill *spill, const TideRanked *row);
extern void tide_spill_sort(TideSpill *spill);
extern const TideRanked *tide_spill_next(TideSpill *spill);
extern void tide_spill_end(TideSpill *spill);

#endif /* TIDE_SPILL_H */
