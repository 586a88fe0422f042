/*
 * sweep.h
 *	  Finding the pages that no tree uses.
 */
#ifndef TIDE_MAINTAIN_SWEEP_H
#define TIDE_MAINTAIN_SWEEP_H

#include "maintain/maintain.h"

extern void tide_free_page(TideIndex *index, char *image);
extern void tide_set_orphans(TideIndex *index, bool possible);
extern BlockNumber tide_sweep(TideIndex *index, const TideBlockSet *in_use);

#endif /* TIDE_MAINTAIN_SWEEP_H */
