/*
 * sieve.h
 *	  Testing carried columns inside the index, a block at a time.
 */
#ifndef TIDE_CONDITION_SIEVE_H
#define TIDE_CONDITION_SIEVE_H

#include "access/skey.h"

#include "column/carried.h"
#include "tree/walk.h"

typedef struct TideSieveState TideSieveState;

extern TideSieveState *tide_sieve_start(TideSieveState *sieve, TideWalk *walk,
										const TideCarrier *carriers, const ScanKeyData *keys,
										int nkeys);
extern void tide_sieve_free(TideSieveState *sieve);

#endif /* TIDE_CONDITION_SIEVE_H */
