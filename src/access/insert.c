/*
 * insert.c
 *	  The insert callback: from a row's values to an entry in the index.
 *
 * tree/insert.c does the work on pages.  Here are the checks before and after it.
 */
#include "postgres.h"

#include "commands/trigger.h"

#include "access/iet.h"
#include "access/insert.h"
#include "access/options.h"
#include "column/carried.h"
#include "heap/predicate.h"
#include "tree/insert.h"

/* Kept for one statement */
typedef struct InsertState
{
	TideColumns columns;
	TideCarrier *carriers;
	bool strict;
	TideIet iet;
} InsertState;

static InsertState *
begin_statement(Relation rel, IndexInfo *info)
{
	MemoryContext caller = MemoryContextSwitchTo(info->ii_Context);
	InsertState *state = palloc0(sizeof(InsertState));

	state->carriers = tide_carriers(rel);
	MemoryContextSwitchTo(caller);
	tide_columns(rel, &state->columns);

	/*
	 * An index that is still being built concurrently takes rows in any order,
	 * and a subscriber takes whatever its publisher took.
	 */
	state->strict = tide_option_strict(rel) && rel->rd_index->indisvalid &&
					SessionReplicationRole != SESSION_REPLICATION_ROLE_REPLICA;
	tide_option_check_strict(rel, state->columns.axis);
	if (state->strict)
		state->iet.slack = tide_option_slack(rel, state->columns.axis);
	return info->ii_AmCache = state;
}

/*
 * aminsert: adds the entry of a row that is already in the table.  No buffer or
 * tree is locked on entry or on return.  The result matters only to unique
 * indexes; the executor checks an exclusion constraint by a scan of its own.
 *
 * Serializable readers are looked for after the entry is in place.  One that
 * takes its locks too late for that will meet the entry itself.
 */
bool
tide_insert(Relation rel, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
			IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info)
{
	InsertState *state = info->ii_AmCache ? info->ii_AmCache : begin_statement(rel, info);
	TideCargoSpace cargo;
	TideIndex index;
	TideEntry entry;

	tide_row_entry(&state->columns, values, isnull, tid, &entry);
	entry.cargo = tide_row_cargo(rel, state->carriers, values, isnull, &cargo);
	tide_open(&index, rel);
	if (state->strict)
		tide_iet_check(&state->iet, &index, heap, &(TideNewRow){&state->columns, values, isnull},
					   &entry, unchanged);
	tide_insert_entry(&index, &entry);
	tide_check_readers(&index, state->columns.axis, &entry);
	return false;
}
