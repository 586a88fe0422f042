/*
 * iet.c
 *	  The check of increasing ending time, for iet = strict.
 *
 * The index keeps no "latest end" of its own, since the row that set it could
 * be rolled back or deleted.  We search for later entries and ask the table
 * whether they are live, which means committed or our own, and not deleted.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/sysattr.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "heap/check.h"
#include "access/iet.h"
#include "heap/shed.h"
#include "condition/strategy.h"
#include "tree/walk.h"

#define ENDED_FORMS (TIDE_FORM_FLAG(TIDE_FORM_CLOSED) | TIDE_FORM_FLAG(TIDE_FORM_STARTLESS))

typedef struct Search
{
	TideIet *iet;
	TideIndex *index;
	Relation heap;
	const TideEntry *entry; /* the new one */
	const TideNewRow *row;
	bool met_other_key; /* a later row had the entry's keys, but not the row's */
	uint64 limit;		/* a live row that ends after this is too late */
	uint64 latest;		/* the latest live end found */

	TideShedder *shedder; /* NULL to leave dead entries, and the slot, alone */

	/* Made when the first entry is found */
	IndexFetchTableData *fetch;
	TupleTableSlot *slot;
} Search;

/* Looks at one entry that was found; true ends the search. */
typedef bool (*Examine)(Search *search, const TideEntry *found);

static void
prepare_fetch(Search *search, TideTid tid)
{
	tide_check_tids(search->index->rel, &tid, 1);
	if (search->fetch)
		return;
	search->fetch = table_index_fetch_begin(search->heap);
	search->slot = table_slot_create(search->heap, NULL);
}

/* Puts the next version of an entry's row in the slot, and notes a row that is dead to all. */
static bool
fetch_version(Search *search, const TideEntry *found, ItemPointer tid, Snapshot snapshot,
			  bool *call_again)
{
	bool all_dead = false;

	if (table_index_fetch_tuple(search->fetch, tid, snapshot, search->slot, call_again, &all_dead))
		return true;
	if (all_dead)
		tide_shed_note_dead(search->shedder, tide_entry_tid(found));
	return false;
}

/*
 * Examines the entries in a box, from a position on, and sheds the dead ones.
 * Returns whether "examine" ended that.
 */
static bool
search_box(Search *search, const TideBox *box, TidePosition from, Examine examine)
{
	TideEntry *found = NULL;
	TideQuery query;
	TideTest test;
	TideWalk walk;
	bool ended = false;

	tide_query_init_box(&query, &test, box);
	tide_walk_init(&walk, search->index);
	tide_walk_start(&walk, &query);
	tide_walk_confine(&walk, &(TideFences){from, TIDE_LAST});
	while (!ended && tide_walk_leaf(&walk))
	{
		int count = 0;

		while (tide_walk_batch(&walk))
		{
			if (found == NULL)
				found = palloc(sizeof(TideEntry) * TIDE_LEAF_ENTRIES);
			count += tide_batch_entries(&walk.batch, found + count);
		}
		if (search->shedder)
			tide_shed_note_leaf(search->shedder, &walk.visit, count);
		for (int i = 0; i < count && !ended; i++)
		{
			prepare_fetch(search, tide_entry_tid(&found[i]));
			ended = examine(search, &found[i]);
		}
	}

	tide_walk_free(&walk);
	if (found)
		pfree(found);

	if (search->shedder && search->fetch)
	{
		/* Our own pins would keep the table's page from being pruned. */
		ExecClearTuple(search->slot);
		table_index_fetch_reset(search->fetch);
		tide_shed(search->shedder, search->index, &query);
	}
	return ended;
}

static void
box_of_ended_rows(TideBox *box, TideSpan ends)
{
	tide_box_init(box);
	tide_box_only(box, ENDED_FORMS);
	box->end[TIDE_INCLUSIVE] = box->end[TIDE_EXCLUSIVE] = ends;
}

static void
limit_to_keys(TideBox *box, const TideEntry *entry, int nkeys)
{
	for (int k = 0; k < nkeys; k++)
	{
		box->key[k] = tide_span_point(entry->key[k]);
		box->flags &= entry->flags | ~TIDE_KEY_FLAGS(k);
	}
}

static bool
is_sought(Search *search, const TideEntry *found)
{
	return tide_entry_compare(found, search->entry) == 0;
}

/*
 * Is the row in the slot really the entry's?  Since the leaf was read, VACUUM
 * may have removed the entry and another row have taken its TID.  The slot's pin
 * now keeps the TID from changing hands, so it is enough to find the entry again.
 */
static bool
is_still_indexed(const Search *search, const TideEntry *entry)
{
	Search again = *search;
	TideBox box;

	again.entry = entry;
	again.shedder = NULL;
	box_of_ended_rows(&box, tide_span_point(entry->end));
	box.duration = tide_span_point(entry->duration);
	limit_to_keys(&box, entry, search->index->nkeys);
	return search_box(&again, &box, tide_entry_position(entry), is_sought);
}

static bool
are_equal(Relation rel, int column, Datum a, Datum b)
{
	Oid type = rel->rd_opcintype[column];
	Oid equals = get_opfamily_member(rel->rd_opfamily[column], type, type, TIDE_STRATEGY_EQUAL);

	return DatumGetBool(
		OidFunctionCall2Coll(get_opcode(equals), rel->rd_indcollation[column], a, b));
}

/* Has the row in the slot the new row's keys?  Hashed ones can differ in equal entries. */
static bool
has_same_keys(Search *search)
{
	const TideNewRow *row = search->row;
	Relation rel = search->index->rel;
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	bool same = true;
	MemoryContext caller;
	EState *estate;

	for (int k = 0; k < row->columns->nkey_columns; k++)
		same &= tide_column_is_whole(row->columns, tide_key_column(row->columns, k));
	if (same)
		return true;

	estate = CreateExecutorState();
	caller = MemoryContextSwitchTo(estate->es_query_cxt);
	GetPerTupleExprContext(estate)->ecxt_scantuple = search->slot;
	FormIndexDatum(BuildIndexInfo(rel), search->slot, estate, values, isnull);
	same = true;
	for (int k = 0; k < row->columns->nkey_columns && same; k++)
	{
		int column = tide_key_column(row->columns, k);

		same = isnull[column] || row->isnull[column] ?
				   isnull[column] == row->isnull[column] :
				   are_equal(rel, column, values[column], row->values[column]);
	}
	MemoryContextSwitchTo(caller);
	FreeExecutorState(estate);

	search->met_other_key |= !same;
	return same;
}

/*
 * An end within the limit refuses nothing, so it need not be the row's.  But once another
 * key is known to have later rows, its ends would cause a search for each of ours.
 */
static bool
ends_too_late(Search *search, const TideEntry *found)
{
	ItemPointerData tid = tide_item_pointer(tide_entry_tid(found));
	bool is_harmless = found->end <= search->limit && !search->iet->is_for_image;
	bool call_again = false;

	if (found->end > search->latest &&
		fetch_version(search, found, &tid, SnapshotSelf, &call_again) &&
		(is_harmless || (is_still_indexed(search, found) && has_same_keys(search))))
		search->latest = found->end;
	return search->latest > search->limit;
}

/* Has the heap tuple in the slot been updated, by this transaction, to the given one? */
static bool
was_updated_to(TupleTableSlot *slot, ItemPointer successor)
{
	BufferHeapTupleTableSlot *heap_slot = (BufferHeapTupleTableSlot *) slot;
	HeapTupleHeader header = heap_slot->base.tuple->t_data;
	bool updated;

	LockBuffer(heap_slot->buffer, BUFFER_LOCK_SHARE);
	updated = ItemPointerEquals(&header->t_ctid, successor) &&
			  !(header->t_infomask & HEAP_XMAX_INVALID) &&
			  !HEAP_XMAX_IS_LOCKED_ONLY(header->t_infomask) &&
			  TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetUpdateXid(header));
	LockBuffer(heap_slot->buffer, BUFFER_LOCK_UNLOCK);
	return updated;
}

static bool
is_predecessor(Search *search, const TideEntry *found)
{
	const int range_flags = TIDE_FORM_FLAGS | TIDE_LOWER_FLAGS | TIDE_UPPER_FLAGS;
	ItemPointerData successor = tide_item_pointer(tide_entry_tid(search->entry));
	ItemPointerData tid = tide_item_pointer(tide_entry_tid(found));
	bool call_again = false;

	if ((found->flags ^ search->entry->flags) & range_flags)
		return false;

	/* The old version is the last of a chain of heap-only updates. */
	while (fetch_version(search, found, &tid, SnapshotAny, &call_again))
	{
		if (was_updated_to(search->slot, &successor))
		{
			search->iet->last_updated = tide_entry_tid(found);
			return true;
		}
		if (!call_again)
			break;
	}
	return false;
}

/*
 * Is the new row an update of one with the same range?  The executor's hint
 * goes by the columns that the statement names, so we look for the old entry.
 */
static bool
keeps_its_range(Search *search, bool unchanged)
{
	const TideEntry *entry = search->entry;
	TideBox any_key;
	TideBox same_key;
	TidePosition resume = {{entry->key[0], entry->key[1]}, entry->end, search->iet->last_updated};

	prepare_fetch(search, tide_entry_tid(entry));
	if (!TTS_IS_BUFFERTUPLE(search->slot))
		return unchanged;
	if (!tide_fetch(search->fetch, tide_entry_tid(entry), SnapshotAny, search->slot) ||
		!(((BufferHeapTupleTableSlot *) search->slot)->base.tuple->t_data->t_infomask &
		  HEAP_UPDATED))
		return false;

	box_of_ended_rows(&any_key, tide_span_point(entry->end));
	any_key.duration = tide_span_point(entry->duration);
	same_key = any_key;
	limit_to_keys(&same_key, entry, search->index->nkeys);
	/* Updates tend to go through the table in order, and many rows may share a range. */
	return search_box(search, &same_key, resume, is_predecessor) ||
		   search_box(search, &same_key, TIDE_FIRST, is_predecessor) ||
		   (search->index->nkeys > 0 && search_box(search, &any_key, TIDE_FIRST, is_predecessor));
}

/* The error should name the latest live end, which shows how much slack it would take. */
static void
bisect_latest(Search *search)
{
	uint64 none_after = TIDE_MAX;

	while (search->latest < none_after)
	{
		uint64 middle = search->latest + (none_after - search->latest) / 2;
		TideBox box;

		search->limit = middle;
		box_of_ended_rows(&box, tide_span_above(middle, false));
		limit_to_keys(&box, search->entry, search->index->nkeys);
		if (!search_box(search, &box, TIDE_FIRST, ends_too_late))
			none_after = middle;
	}
}

static char *
end_to_string(const TideAxis *axis, uint64 end)
{
	Oid output;
	bool is_varlena;

	getTypeOutputInfo(axis->element_type, &output, &is_varlena);
	return OidOutputFunctionCall(output, tide_axis_element(axis, end));
}

static void
refuse_row(const Search *search)
{
	const TideNewRow *row = search->row;
	const TideAxis *axis = row->columns->axis;
	Relation rel = search->index->rel;

	/* Values are for those whom the server would show a constraint's; even the new row's are. */
	bool may_see = BuildIndexValueDescription(rel, row->values, row->isnull) != NULL;

	if (!tide_axis_has(axis, search->latest))
		tide_corrupted(rel, InvalidBlockNumber, "An entry is not that of any row.");
	ereport(ERROR, (errcode(ERRCODE_CHECK_VIOLATION),
					errmsg("new row violates increasing ending time of index \"%s\"",
						   RelationGetRelationName(rel)),
					may_see ? errdetail("The new row ends at %s, but an existing row ends at %s.",
										end_to_string(axis, search->entry->end),
										end_to_string(axis, search->latest)) :
							  errdetail("An existing row ends later than the new one."),
					errhint("Use ALTER INDEX to raise iet_slack, or to set iet = reorder."),
					errtableconstraint(search->heap, RelationGetRelationName(rel))));
}

static bool
same_keys(const TideEntry *a, const TideEntry *b)
{
	return a->key[0] == b->key[0] && a->key[1] == b->key[1] &&
		   ((a->flags ^ b->flags) & (TIDE_KEY_FLAGS(0) | TIDE_KEY_FLAGS(1))) == 0;
}

/* Returns false if the keys do not fit, or are not all in line. */
static bool
make_image(Relation rel, const TideNewRow *row, TideKeyImage *image)
{
	char *next = image->bytes;

	for (int k = 0; k < row->columns->nkey_columns; k++)
	{
		int column = tide_key_column(row->columns, k);
		Form_pg_attribute type = TupleDescAttr(RelationGetDescr(rel), column);
		Datum value = row->values[column];

		if ((!row->isnull[column] && type->attlen == -1 &&
			 VARATT_IS_EXTERNAL(DatumGetPointer(value))) ||
			datumEstimateSpace(value, row->isnull[column], type->attbyval, type->attlen) >
				sizeof(image->bytes) - (next - image->bytes))
			return false;
		datumSerialize(value, row->isnull[column], type->attbyval, type->attlen, &next);
	}
	image->size = next - image->bytes;
	return true;
}

static bool
has_image(Relation rel, const TideNewRow *row, const TideKeyImage *image)
{
	TideKeyImage own;

	return make_image(rel, row, &own) && own.size == image->size &&
		   memcmp(own.bytes, image->bytes, own.size) == 0;
}

/* Does the statement's latest end apply?  Not if a nested statement has inserted since. */
static bool
knows_latest(TideIet *iet, Relation rel, const TideNewRow *row, const TideEntry *entry)
{
	static uint64 checks;
	TideCache *cache = tide_cache(rel);

	if (cache->last_iet_check != iet->last_check)
		iet->has_latest = false;
	cache->last_iet_check = iet->last_check = ++checks;
	return iet->has_latest && same_keys(&iet->latest, entry) &&
		   (!iet->is_for_image || has_image(rel, row, &iet->image));
}

/* Searches for a live row that ends too late, and remembers it if there is none. */
static bool
is_too_late(Search *search, bool known)
{
	const TideEntry *entry = search->entry;
	TideIet *iet = search->iet;
	TideBox box;

	/* For a run of rows it pays to find the latest end itself, not just a bound on it. */
	search->latest = known ? entry->end : search->limit;
	box_of_ended_rows(&box, tide_span_above(search->latest, false));
	limit_to_keys(&box, entry, search->index->nkeys);
	if (search_box(search, &box, TIDE_FIRST, ends_too_late))
		return true;

	/* Unless a row was passed over for its keys, this holds for all with these hashes. */
	iet->is_for_image = search->met_other_key;
	iet->has_latest =
		!iet->is_for_image || make_image(search->index->rel, search->row, &iet->image);
	iet->latest = *entry;
	iet->latest.end = search->latest;
	return false;
}

/*
 * Is the executor right when it says that an UPDATE leaves the index's columns
 * alone?  It goes by the columns that the statement names, so it knows nothing of
 * what triggers do, and takes an expression of the whole row to depend on none.
 */
static bool
hint_holds(TideIet *iet, Relation rel, Relation heap)
{
	if (!iet->hint_judged)
	{
		Bitmapset *used = NULL;

		pull_varattnos((Node *) RelationGetIndexExpressions(rel), 1, &used);
		iet->hint_holds =
			!bms_is_member(InvalidAttrNumber - FirstLowInvalidHeapAttributeNumber, used) &&
			!(heap->trigdesc && heap->trigdesc->trig_update_before_row);
		iet->hint_judged = true;
	}
	return iet->hint_holds;
}

/*
 * Raises an error if a live row with the entry's keys ends more than the slack
 * after it.  An update that keeps its row's range passes.  The row is in the
 * table, and its entry not yet in the index.  The caller holds no tree's or
 * buffer's lock, and no lock or pin is left.  Dead entries met may be shed.
 *
 * A statement remembers the latest end that it found or wrote, so its later rows
 * mostly need no search.  Above all, it passes only once over the dead entries of
 * a load that was rolled back.  Like a snapshot, it may therefore miss rows that
 * others commit while it runs.
 */
void
tide_iet_check(TideIet *iet, TideIndex *index, Relation heap, const TideNewRow *row,
			   const TideEntry *entry, bool unchanged)
{
	TideShedder shedder = {.context = CurrentMemoryContext};
	Search search = {.iet = iet,
					 .shedder = &shedder,
					 .index = index,
					 .heap = heap,
					 .entry = entry,
					 .row = row,
					 .limit = tide_add(entry->end, iet->slack)};
	bool known = knows_latest(iet, index->rel, row, entry);
	bool refused;

	if (!(entry->flags & ENDED_FORMS))
		return;
	if (known && iet->latest.end <= search.limit)
	{
		iet->latest.end = Max(iet->latest.end, entry->end);
		return;
	}

	unchanged = unchanged && hint_holds(iet, index->rel, heap);
	if (unchanged)
		return;

	/* An UPDATE leaves ever more dead entries for the search for a later row to pass over. */
	if (iet->last_updated != 0)
		refused = !keeps_its_range(&search, unchanged) && is_too_late(&search, known);
	else
		refused = is_too_late(&search, known) && !keeps_its_range(&search, unchanged);
	if (refused)
	{
		bisect_latest(&search);
		refuse_row(&search);
	}

	if (search.fetch)
	{
		ExecDropSingleTupleTableSlot(search.slot);
		table_index_fetch_end(search.fetch);
		tide_shed_free(&shedder);
	}
}
