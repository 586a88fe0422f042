/*
 * zone.c
 *	  Bounds on what the session's time zone can do to a time.
 *
 * Converting between local time and UTC does not keep the order where the
 * offset changes, so a condition on one is not quite an interval of the other.
 * The least and greatest offset nearby give an interval that covers it.  They
 * depend on a setting, and so must be found at run time, not in a plan.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "pgtime.h"
#include "utils/timestamp.h"

#include "condition/zone.h"

static void
include_offset(TideOffsets *offsets, long seconds)
{
	offsets->least = Min(offsets->least, seconds * USECS_PER_SEC);
	offsets->greatest = Max(offsets->greatest, seconds * USECS_PER_SEC);
}

/*
 * The least and greatest offset in force within "reach" microseconds of a finite
 * instant.  The reach may pass the ends of the timestamp range.  The time taken
 * grows with the number of changes of offset within it.
 */
TideOffsets
tide_zone_offsets_in(const pg_tz *zone, TimestampTz instant, int64 reach)
{
	/* Each of the two divisions can lose a second. */
	pg_time_t radius = reach / USECS_PER_SEC + 2;
	pg_time_t at = timestamptz_to_time_t(instant) - radius;
	pg_time_t last = at + 2 * radius;
	TideOffsets offsets = {PG_INT64_MAX, PG_INT64_MIN};
	bool seemed_final = false;

	Assert(!TIMESTAMP_NOT_FINITE(instant) && reach >= 0);
	for (;;)
	{
		long before;
		long after;
		int is_summer;
		pg_time_t change;
		int found =
			pg_next_dst_boundary(&at, &before, &is_summer, &change, &after, &is_summer, zone);

		if (found < 0)
			return (TideOffsets){-TIDE_MAX_ZONE_OFFSET, TIDE_MAX_ZONE_OFFSET};
		include_offset(&offsets, before);
		if (found ? change > last : seemed_final)
			return offsets;

		/*
		 * At the very second of the last change in its table, the server sees no
		 * further one, even if the zone's rules go on.  So ask twice.
		 */
		seemed_final = !found;
		at = found ? Max(change, at + 1) : at + 1;
		CHECK_FOR_INTERRUPTS();
	}
}

/* The same in the session's zone. */
TideOffsets
tide_zone_offsets(TimestampTz instant, int64 reach)
{
	return tide_zone_offsets_in(session_timezone, instant, reach);
}

/*
 * By how much any two offsets of the session's zone differ.  No zone changes
 * before 1500, and each only repeats itself by 2500.  The server never frees a
 * zone, so its address identifies it.
 */
int64
tide_zone_spread(void)
{
	static const pg_tz *zone;
	static int64 spread;

	if (zone != session_timezone)
	{
		TideOffsets offsets = tide_zone_offsets(0, USECS_PER_DAY * 366 * 500);

		spread = offsets.greatest - offsets.least;
		zone = session_timezone;
	}
	return spread;
}

/*
 * Bounds the offsets that matter when the server compares local times with a
 * finite instant.  A local time below instant + least is before the instant,
 * and one above instant + greatest is after it.
 *
 * Only local times within the largest possible offset of the instant are in
 * question.  To each, the server applies an offset that is in force between a
 * day before it and the largest possible offset after it, reading it as UTC.
 */
TideOffsets
tide_zone_local_offsets(TimestampTz instant)
{
	return tide_zone_offsets(instant, 2 * TIDE_MAX_ZONE_OFFSET);
}
