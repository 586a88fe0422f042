/*
 * tally.h
 *	  Counting the rows that overlap each of many windows.
 */
#ifndef TIDE_TALLY_H
#define TIDE_TALLY_H

#include "executor/source.h"

typedef struct TideTally TideTally;

extern TideTally *tide_tally_create(TideSource *source);
extern bool tide_tally_count(TideTally *tally, const TideSink *probing, int64 *count);
extern void tide_tally_forget(TideTally *tally);

#endif /* TIDE_TALLY_H */
