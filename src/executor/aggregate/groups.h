/*
 * groups.h
 *	  Dealing a scan's matches out to the totals of their groups.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_GROUPS_H
#define TIDE_EXECUTOR_AGGREGATE_GROUPS_H

#include "executor/aggregate/distinct.h"
#include "executor/aggregate/scans.h"

typedef struct TideGroups TideGroups;

struct TideGroups
{
	TideSink sink;
	const TideAggPlan *plan;
	TideSource *source;
	TideProgram program;

	List *filters; /* TideFormulas */
	int nkeys;
	TideKeyer *keyers;
	TideMeter *meters;
	TideDistinct **distincts; /* for each measure; NULL unless it is one */

	MemoryContext memory;
	TideWordSet set; /* a row of totals for each group */
	size_t row_size;

	/* Set by the caller.  It takes the groups so far when memory runs short; each may come again.
	 */
	void (*spill)(TideGroups *groups);

	uint32 numbers[TIDE_BLOCK_ENTRIES]; /* of the group of each lane in hand */
	int pass;
	int64 matches; /* that have passed the filters */

	/* What the first tier has found for the entries in hand */
	bool is_rejected;
	int64 key[TIDE_MAX_GROUPS + 1];
	TideExtent *extents;
};

extern void tide_groups_begin(TideGroups *groups, TideSource *source);
extern void tide_groups_clear(TideGroups *groups);
extern void tide_groups_forget(TideGroups *groups);
extern void tide_groups_limit_memory(TideGroups *groups);
extern char *tide_groups_only_row(TideGroups *groups);
extern TideMask tide_groups_filter(TideGroups *groups, TideMask lanes);
extern int64 tide_groups_add_pass(TideGroups *groups, int pass);
extern void tide_groups_add_unmatched(TideGroups *groups);

#endif /* TIDE_EXECUTOR_AGGREGATE_GROUPS_H */
