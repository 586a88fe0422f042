/*
 * load.h
 *	  Writing a whole bottom tree from sorted entries.
 */
#ifndef TIDE_LOAD_H
#define TIDE_LOAD_H

#include "storage/edit.h"

typedef struct TideLoader TideLoader;

extern TideLoader *tide_load_begin(TideIndex *index, uint32 tree);
extern void tide_load_add(TideLoader *loader, const TideEntry *entry);
extern TideSlot tide_load_finish(TideLoader *loader);

#endif /* TIDE_LOAD_H */
