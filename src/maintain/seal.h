/*
 * seal.h
 *	  Sealing summaries.
 */
#ifndef TIDE_MAINTAIN_SEAL_H
#define TIDE_MAINTAIN_SEAL_H

#include "maintain/maintain.h"

extern void tide_seal(TideIndex *index, TideSummary *whole);

#endif /* TIDE_MAINTAIN_SEAL_H */
