/*
 * groups.h
 *	  Dealing a scan's matches out to the totals of their groups.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_GROUPS_H
#define TIDE_EXECUTOR_AGGREGATE_GROUPS_H

#include "executor/aggregate/bucket.h"
#include "executor/aggregate/scans.h"
#include "executor/aggregate/totals.h"

/* What tells groups apart.  It is compared as bytes, so what is NULL or not grouped by is zero. */
typedef struct TideGroupId
{
	uint64 values[TIDE_MAX_KEYS + 1]; /* the grouped keys, and last the bucket */
	uint64 nulls;					  /* a bit for each */
} TideGroupId;

#define TIDE_GROUP_BUCKET TIDE_MAX_KEYS

typedef struct TideGroups TideGroups;

struct TideGroups
{
	TideSink sink;

	/* Set by the caller */
	const TideAggPlan *plan;
	TideSource *source;
	TideMeter *meters;
	TideBuckets *buckets; /* NULL if there is none */
	TideTotal *only;	  /* the totals, if nothing of the table is grouped by */

	/* Takes a group's totals.  If memory runs short, a group may come again. */
	void (*emit)(TideGroups *groups, const TideGroupId *id, const TideTotal *totals);

	int pass;
	MemoryContext memory;
	struct groupset_hash *set;
	TideGroupId last_id;
	TideTotal *last;
};

extern int64 tide_groups_add_pass(TideGroups *groups, int pass);
extern void tide_groups_add_unmatched(TideGroups *groups);
extern void tide_groups_flush(TideGroups *groups);

#endif /* TIDE_EXECUTOR_AGGREGATE_GROUPS_H */
