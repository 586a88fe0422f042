/*
 * memo.h
 *	  What the planning of one query has worked out about an index or a table.
 */
#ifndef TIDE_PLANNER_MATCH_MEMO_H
#define TIDE_PLANNER_MATCH_MEMO_H

#include "nodes/pathnodes.h"

#include "column/columns.h"

/* Each field belongs to the module that is named beside it, and is zero until that needs it. */
typedef struct TideIndexMemo
{
	TideColumns columns;		 /* the axis is NULL if they make no index */
	struct TideDeriver *deriver; /* derive.c */
	List *derived;
	struct TideRivals *rivals; /* rivals.c */
	List *estimates;		   /* estimate.c */
	bool knows_measurable;
	bool is_measurable;
} TideIndexMemo;

/* What the indexes of a table and of all its partitions share */
typedef struct TideTableMemo
{
	List *derived; /* derive.c */
	List *values;  /* estimate.c */
} TideTableMemo;

extern TideIndexMemo *tide_index_memo(const IndexOptInfo *index);
extern TideTableMemo *tide_table_memo(PlannerInfo *root, const RelOptInfo *rel);
extern Index tide_top_relid(const RelOptInfo *rel);
extern bool tide_may_remember(const void *memo);

static inline TideColumns
tide_index_columns(const IndexOptInfo *index)
{
	return tide_index_memo(index)->columns;
}

#endif /* TIDE_PLANNER_MATCH_MEMO_H */
