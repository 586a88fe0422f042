/*
 * fit.h
 *	  Fitting TIDE's duration boundaries to the data.
 */
#ifndef TIDE_FIT_H
#define TIDE_FIT_H

#include "core/entry.h"

/* Bucket b holds the durations of b significant bits. */
#define TIDE_BUCKETS 65
#define TIDE_KEY_REGISTERS 64

/* Few enough for the top tree to be one page, which is rewritten atomically */
#define TIDE_MAX_FITTED_TREES 32

/* What has been seen of the closed ranges; part of the metapage. */
typedef struct TideProfile
{
	uint64 rows[TIDE_BUCKETS];
	TideSpan starts; /* both without their outliers */
	TideSpan ends;
	uint8 keys[TIDE_KEY_REGISTERS]; /* HyperLogLog sketch */
} TideProfile;

/* The least duration that each bottom tree takes; the first is 0. */
typedef struct TideBoundaries
{
	int ntrees;
	uint64 low[TIDE_MAX_FITTED_TREES];
} TideBoundaries;

extern void tide_profile_init(TideProfile *profile);
extern void tide_profile_add(TideProfile *profile, const TideEntry *entries, int count, int nkeys);
extern void tide_profile_merge(TideProfile *profile, const TideProfile *other);
extern void tide_fit(const TideProfile *profile, TideBoundaries *result);
extern bool tide_refit(const TideProfile *profile, const TideBoundaries *current,
					   TideBoundaries *result, int *added);

#endif /* TIDE_FIT_H */
