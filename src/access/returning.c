/*
 * returning.c
 *	  The rows that an index-only scan returns from an index that carries columns.
 *
 * They are heap tuples, since a value that was left in the table may be too long for an
 * index tuple.  INCLUDE names plain columns, which no HOT update changes, so such a value
 * is the same in whichever version of the row the snapshot sees.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "access/returning.h"
#include "access/scan_state.h"
#include "heap/check.h"

/* Room for the cargo of the scan's entries from a place on.  The first starts a new set. */
static char *
make_room(TideScan *state, int place, Size size)
{
	if (state->hold == NULL)
		state->hold = AllocSetContextCreate(GetMemoryChunkContext(state), "tide cargo",
											ALLOCSET_DEFAULT_SIZES);
	if (place == 0)
		MemoryContextReset(state->hold);
	return MemoryContextAlloc(state->hold, size);
}

/* Gives the scan's entries from "first" on, the matches of the walk's batch, their cargo. */
void
tide_take_cargo(IndexScanDesc scan, int first)
{
	TideScan *state = scan->opaque;
	const char *cargo[TIDE_BLOCK_ENTRIES];
	Size room = TIDE_CARGO_ROOM(state->index.ncarried);
	TideMask rest = state->walk.batch.matches;

	(void) tide_walk_cargo(&state->walk, state->wanted,
						   make_room(state, first, (state->count - first) * room), cargo);
	for (int i = first; i < state->count; i++)
		state->entries[i].cargo = cargo[tide_mask_pop(&rest)];
}

/* Gives one of the scan's entries a copy of its cargo, which outlasts the next step of a walk. */
void
tide_keep_cargo(IndexScanDesc scan, int place)
{
	TideScan *state = scan->opaque;
	TideEntry *entry = &state->entries[place];

	if (entry->cargo)
		entry->cargo = memcpy(make_room(state, place, tide_cargo_size(entry->cargo)), entry->cargo,
							  tide_cargo_size(entry->cargo));
}

/* Has a value that the scan is to return been left in the table? */
bool
tide_cargo_is_left(IndexScanDesc scan, const TideEntry *entry)
{
	const TideScan *state = scan->opaque;
	const char *next = entry->cargo ? entry->cargo + TIDE_CARGO_HEADER : NULL;
	TideCell cell = {.tag = TIDE_TAG_NULL};

	for (int c = 0; next && c < state->index.ncarried && cell.tag != TIDE_TAG_LEFT; c++)
		next = tide_cell_read(next, &cell);
	return cell.tag == TIDE_TAG_LEFT;
}

/* The row of an entry, or NULL if the snapshot does not see it. */
static TupleTableSlot *
fetch_row(IndexScanDesc scan, const TideEntry *entry)
{
	TideScan *state = scan->opaque;
	TideFetcher *fetcher = tide_scan_fetcher(scan);
	TideTid tid = tide_entry_tid(entry);

	tide_ahead_reach(&state->ahead, (int) (entry - state->entries));
	return tide_fetch_block(fetcher, &tid, 1) > 0 ? tide_fetched_row(fetcher, 0) : NULL;
}

/*
 * Sets xs_hitup to an entry's cargo and the columns that have been put in the scan's index
 * tuple.  Returns false if the table, when it has to be asked, does not show the row.
 */
bool
tide_return_cargo(IndexScanDesc scan, const TideEntry *entry)
{
	TideScan *state = scan->opaque;
	Relation index = scan->indexRelation;
	int nkeys = state->columns.ncolumns;
	const char *next = entry->cargo ? entry->cargo + TIDE_CARGO_HEADER : NULL;
	TideValueSpace spaces[TIDE_MAX_CARRIED];
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	TupleTableSlot *row = NULL;
	MemoryContext caller;

	for (int i = 0; i < nkeys; i++)
		values[i] = tide_tuple_value(index, &state->returned, i, &isnull[i]);
	for (int c = 0; c < state->index.ncarried; c++)
	{
		TideCell cell = {.tag = TIDE_TAG_NULL};

		if (next)
			next = tide_cell_read(next, &cell);
		isnull[nkeys + c] = cell.tag == TIDE_TAG_NULL;
		if (cell.tag == TIDE_TAG_LEFT)
		{
			if (row == NULL && (row = fetch_row(scan, entry)) == NULL)
				return false;
			values[nkeys + c] =
				slot_getattr(row, tide_carried_attribute(index, c), &isnull[nkeys + c]);
		}
		else if (!isnull[nkeys + c])
			values[nkeys + c] = tide_cell_value(index, &state->carriers[c], &cell, &spaces[c]);
	}

	if (scan->xs_hitup)
		heap_freetuple(scan->xs_hitup);
	caller = MemoryContextSwitchTo(GetMemoryChunkContext(state));
	scan->xs_hitup = heap_form_tuple(scan->xs_hitupdesc, values, isnull);
	MemoryContextSwitchTo(caller);
	return true;
}
