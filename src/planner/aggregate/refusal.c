/*
 * refusal.c
 *	  Telling why a query's aggregates do not come from an index.
 */
#include "postgres.h"

#include "utils/lsyscache.h"

#include "planner/aggregate/refusal.h"

/* Each partition would give the same reason again. */
#define MAX_REASONS 3

/* Notes a reason, if anyone listens, and returns false.  The index is NULL if it holds for all. */
bool
tide_agg_refuse(const TideAggQuery *query, const IndexOptInfo *index, const char *format, ...)
{
	const char *name;
	StringInfoData reason;
	int needed;

	if (query->reasons == NULL || list_length(*query->reasons) == MAX_REASONS)
		return false;
	initStringInfo(&reason);
	name = index ? get_rel_name(index->indexoid) : NULL;
	if (name)
		appendStringInfo(&reason, "for index \"%s\", ", name);
	do
	{
		va_list args;

		va_start(args, format);
		needed = appendStringInfoVA(&reason, format, args);
		va_end(args);
		enlargeStringInfo(&reason, needed);
	} while (needed > 0);
	*query->reasons = lappend(*query->reasons, reason.data);
	return false;
}

/* Says all that has been noted, in one line. */
void
tide_agg_report(const TideAggQuery *query)
{
	StringInfoData line;
	ListCell *cell;

	if (query->reasons == NULL || *query->reasons == NIL)
		return;
	initStringInfo(&line);
	foreach(cell, *query->reasons)
		appendStringInfo(&line, "%s%s", line.len > 0 ? "; " : "", (char *) lfirst(cell));
	ereport(DEBUG1, (errmsg_internal("tide does not aggregate this query: %s", line.data)));
}
