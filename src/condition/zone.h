/*
 * zone.h
 *	  Bounds on what the session's time zone can do to a time.
 */
#ifndef TIDE_CONDITION_ZONE_H
#define TIDE_CONDITION_ZONE_H

#include "datatype/timestamp.h"
#include "pgtime.h"

/* No zone is this far from UTC: the server takes less than a week, plus a default summer hour. */
#define TIDE_MAX_ZONE_OFFSET (7 * USECS_PER_DAY + 2 * USECS_PER_HOUR)

/* In microseconds east of Greenwich: local time is UTC plus the offset. */
typedef struct TideOffsets
{
	int64 least;
	int64 greatest;
} TideOffsets;

extern TideOffsets tide_zone_offsets(TimestampTz instant, int64 reach);
extern TideOffsets tide_zone_offsets_in(const pg_tz *zone, TimestampTz instant, int64 reach);
extern int64 tide_zone_spread(void);
extern TideOffsets tide_zone_local_offsets(TimestampTz instant);

#endif /* TIDE_CONDITION_ZONE_H */
