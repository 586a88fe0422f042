/*
 * scan_state.c
 *	  The parts of a scan's state that are made or grow on demand.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "access/scan_state.h"

/* Makes room for the matches of one more batch.  The scan's arrays may move. */
void
tide_scan_reserve(TideScan *state, bool with_entries)
{
	if (state->count + TIDE_BLOCK_ENTRIES > state->capacity)
	{
		state->tids = repalloc(state->tids, sizeof(TideTid) * 2 * 2 * state->capacity);
		if (state->entries)
			state->entries = repalloc(state->entries, sizeof(TideEntry) * 2 * state->capacity);
		state->capacity *= 2;
	}
	if (with_entries && state->entries == NULL)
		state->entries =
			MemoryContextAlloc(GetMemoryChunkContext(state), sizeof(TideEntry) * state->capacity);
}

/* The scan's means of visiting the table, made when it is first needed. */
TideFetcher *
tide_scan_fetcher(IndexScanDesc scan)
{
	TideScan *state = scan->opaque;

	if (state->fetcher == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(state));

		state->fetcher = tide_fetcher_create(scan, &state->shedder);
		MemoryContextSwitchTo(caller);
	}
	return state->fetcher;
}
