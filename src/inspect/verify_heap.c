/*
 * verify_heap.c
 *	  Checking an index against its table.
 *
 * Both sides are sorted by TID and merged, so the check is exact: each visible
 * row has one entry with its values, and any other entry is for a row that
 * VACUUM will come to.
 */
#include "postgres.h"

#include "catalog/index.h"
#include "miscadmin.h"
#include "utils/guc.h"

#include "heap/check.h"
#include "column/carried.h"
#include "compat.h"
#include "inspect/verify_heap.h"

typedef struct Rows
{
	const TideColumns *columns;
	const TideCarrier *carriers;
	TideSort sort;
} Rows;

static void
add_row(Relation rel, ItemPointer tid, Datum *values, bool *isnull, bool is_alive, void *arg)
{
	Rows *rows = arg;
	TideCargoSpace cargo;
	TideEntry entry;

	tide_row_entry(rows->columns, values, isnull, tid, &entry);
	entry.cargo = tide_row_cargo(rel, rows->carriers, values, isnull, &cargo);
	tide_sort_put(&rows->sort, &entry);
}

/* Sorts the entries that the visible rows should have.  Expressions run as the table's owner. */
static void
sort_rows(const TideTarget *target, Snapshot snapshot, Rows *rows)
{
	IndexInfo *info;
	Oid user;
	int context;
	int guc_level;

	GetUserIdAndSecContext(&user, &context);
	SetUserIdAndSecContext(target->heap->rd_rel->relowner, context | SECURITY_RESTRICTED_OPERATION);
	guc_level = NewGUCNestLevel();
	tide_restrict_search_path();

	/* This makes the scan go by our snapshot, as in a concurrent build, and check nothing. */
	info = BuildIndexInfo(target->index.rel);
	info->ii_Concurrent = true;
	info->ii_ExclusionOps = NULL;
	table_index_build_scan(target->heap, target->index.rel, info, true, false, add_row, rows,
						   table_beginscan_strat(target->heap, snapshot, 0, NULL, true, true));

	AtEOXact_GUC(false, guc_level);
	SetUserIdAndSecContext(user, context);
	tide_sort_perform(&rows->sort);
}

static void
row_fault(const TideVerifier *verifier, const TideEntry *entry, const char *problem)
{
	tide_verify_fault(verifier, InvalidBlockNumber,
					  psprintf("Row (%u,%u) %s.", entry->heap_block, entry->heap_offset, problem));
}

/* An entry with no visible row must point at a row, and not in a block that a count would trust. */
static void
check_invisible(TideVerifier *verifier, const TideEntry *entry, Buffer *map)
{
	Relation heap = verifier->target.heap;
	Buffer buffer;
	Page page;
	bool in_use;

	if (heap->rd_tableam != GetHeapamTableAmRoutine())
		return;
	if (entry->heap_block >= RelationGetNumberOfBlocks(heap))
		row_fault(verifier, entry, "has an entry but is beyond the end of the table");

	buffer = ReadBuffer(heap, entry->heap_block);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	page = BufferGetPage(buffer);
	in_use = entry->heap_offset <= PageGetMaxOffsetNumber(page) &&
			 ItemIdIsUsed(PageGetItemId(page, entry->heap_offset));
	UnlockReleaseBuffer(buffer);

	if (!in_use || tide_all_visible(heap, entry->heap_block, entry->heap_block, map))
		row_fault(verifier, entry, "has an entry that it should not have");
}

/* A value may have been left in the table although, after ALTER TABLE, it could be carried. */
static bool
is_entry_of(const TideEntry *entry, const TideEntry *row, int ncarried)
{
	const char *places[] = {entry->cargo, row->cargo};
	bool same = memcmp(entry, row, offsetof(TideEntry, cargo)) == 0;

	for (int c = 0; c < ncarried && same; c++)
	{
		const char *stored = places[0] + (c == 0 ? TIDE_CARGO_HEADER : 0);
		const char *due = places[1] + (c == 0 ? TIDE_CARGO_HEADER : 0);
		TideCell cells[2];

		places[0] = tide_cell_read(stored, &cells[0]);
		places[1] = tide_cell_read(due, &cells[1]);
		same = cells[0].tag == TIDE_TAG_LEFT ?
				   cells[1].tag != TIDE_TAG_NULL :
				   *stored == *due && memcmp(stored, due, places[0] - stored) == 0;
	}
	return same;
}

void
tide_verify_heap(TideVerifier *verifier, Snapshot snapshot)
{
	Rows rows = {.columns = &verifier->target.columns,
				 .carriers = tide_carriers(verifier->target.index.rel)};
	Buffer map = InvalidBuffer;
	TideTid previous = 0;
	TideEntry entry;
	TideEntry row;
	bool has_row;

	tide_sort_perform(verifier->by_tid);
	tide_sort_begin(&rows.sort, tide_shape(&verifier->target.index), TIDE_BY_TID,
					maintenance_work_mem / 2, NULL);
	sort_rows(&verifier->target, snapshot, &rows);

	has_row = tide_sort_get(&rows.sort, &row);
	while (tide_sort_get(verifier->by_tid, &entry))
	{
		CHECK_FOR_INTERRUPTS();
		if (tide_entry_tid(&entry) == previous)
			row_fault(verifier, &entry, "has two entries");
		previous = tide_entry_tid(&entry);

		if (!has_row || previous < tide_entry_tid(&row))
			check_invisible(verifier, &entry, &map);
		else if (previous > tide_entry_tid(&row))
			break;
		else if (!is_entry_of(&entry, &row, verifier->target.index.ncarried))
			row_fault(verifier, &row, "has an entry with other values");
		else
			has_row = tide_sort_get(&rows.sort, &row);
	}
	if (has_row)
		row_fault(verifier, &row, "has no entry");

	if (BufferIsValid(map))
		ReleaseBuffer(map);
	tide_sort_end(&rows.sort);
}
