/*
 * tuple.c
 *	  Entries as the tuples of an index-only scan.
 */
#include "postgres.h"

#include "column/pair.h"
#include "column/tuple.h"
#include "compat.h"
#include "storage/index.h"

static void
report_bad_entry(Relation index)
{
	tide_corrupted(index, InvalidBlockNumber, "An entry is not that of any row.");
}

/* Does an index-only scan return a column as NULL? */
static bool
is_null(const TideColumns *columns, const TideEntry *entry, int column)
{
	int key = tide_column_key(columns, column);

	if (!tide_column_is_whole(columns, column))
		return true;
	if (key >= 0)
		return (entry->flags & TIDE_KEY_NULL_FLAG(key)) != 0;
	return columns->axis->is_pair ? tide_entry_pair(entry).isnull[column - columns->range] :
									(entry->flags & TIDE_FORM_FLAG(TIDE_FORM_NULL)) != 0;
}

/* Lays out the tuple for an entry, and writes its range. */
static pg_noinline void
lay_out_tuple(Relation index, const TideColumns *columns, const TideEntry *entry,
			  TideTupleSpace *space)
{
	bits8 *present = (bits8 *) space->data.bytes + sizeof(IndexTupleData);
	unsigned short info = 0;
	Size size;

	if (!tide_entry_is_valid(entry, columns->nkeys))
		report_bad_entry(index);
	for (int column = 0; column < columns->ncolumns; column++)
		info |= is_null(columns, entry, column) ? INDEX_NULL_MASK : 0;
	size = IndexInfoFindDataOffset(info);

	/* Padding before a range must be zero, or it would pass for a short header. */
	memset(space, 0, sizeof(*space));
	for (int column = 0; column < columns->ncolumns; column++)
	{
		Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(index), column);

		if (is_null(columns, entry, column))
			continue;
		if (info & INDEX_NULL_MASK)
			present[column / BITS_PER_BYTE] |= 1 << column % BITS_PER_BYTE;
		size = att_align_nominal(size, attribute->attalign);
		space->offsets[column] = (uint8) size;
		if (column == columns->range && !columns->axis->is_pair)
		{
			RangeType *range = (RangeType *) (space->data.bytes + size);

			if (!tide_entry_range(columns->axis, entry, range))
				report_bad_entry(index);
			size += VARSIZE(range);
			info |= INDEX_VAR_MASK;
		}
		else
			size += attribute->attlen;
	}
	space->data.tuple.t_info = info | size;
	space->flags = entry->flags;
}

static inline void
store_column(Relation index, TideTupleSpace *space, int column, Datum value)
{
	if (space->offsets[column] != 0)
		store_att_byval(space->data.bytes + space->offsets[column], value,
						TupleDescAttr(RelationGetDescr(index), column)->attlen);
}

/*
 * Writes the tuple for an index-only scan; columns that it cannot ask for
 * are NULL.  Besides allocating, index_form_tuple() would give the range a short
 * header, which every function then has to undo.
 *
 * Most entries have the flags of the one before, and need only new values.
 */
void
tide_entry_tuple(Relation index, const TideColumns *columns, const TideEntry *entry,
				 TideTupleSpace *space)
{
	RangeType *range = (RangeType *) (space->data.bytes + space->offsets[columns->range]);

	if (entry->flags != space->flags || (!columns->axis->is_pair && !columns->axis->is_mapped &&
										 (!(entry->flags & TIDE_FORM_FLAG(TIDE_FORM_CLOSED)) ||
										  !tide_entry_replace_bounds(columns->axis, entry, range))))
		lay_out_tuple(index, columns, entry, space);

	for (int i = 0; i < 2 && columns->axis->is_pair; i++)
	{
		uint64 at = tide_entry_pair(entry).at[i];

		if (space->offsets[columns->range + i] != 0 && !tide_axis_has(columns->axis, at))
			report_bad_entry(index);
		store_column(index, space, columns->range + i, tide_axis_element(columns->axis, at));
	}

	if (columns->keying == TIDE_KEY_IN_HALVES)
	{
		int offset = space->offsets[tide_key_column(columns, 0)];

		if (offset != 0)
			tide_uuid_of_halves(entry->key, space->data.bytes + offset);
		return;
	}
	for (int k = 0; k < columns->nkeys; k++)
		store_column(index, space, tide_key_column(columns, k), tide_key_value(entry->key[k]));
}

/* A column of the tuple that was last written. */
Datum
tide_tuple_value(Relation index, const TideTupleSpace *space, int column, bool *isnull)
{
	*isnull = space->offsets[column] == 0;
	return *isnull ? 0 :
					 fetchatt(TupleDescAttr(RelationGetDescr(index), column),
							  space->data.bytes + space->offsets[column]);
}
