/*
 * tuple.c
 *	  Entries as the tuples of an index-only scan.
 */
#include "postgres.h"

#include "access/pair.h"
#include "access/tuple.h"
#include "compat.h"
#include "tree/index.h"

static void
report_bad_entry(Relation index)
{
	tide_corrupted(index, InvalidBlockNumber, "An entry is not that of any row.");
}

/* A bit for each column that an index-only scan returns as NULL. */
static inline int
null_columns(const TideColumns *columns, const TideEntry *entry)
{
	int nulls = (entry->flags & TIDE_FORM_FLAG(TIDE_FORM_NULL)) ? 1 << columns->range : 0;

	for (int i = 0; i < 2 && columns->axis->is_pair; i++)
		nulls |= tide_entry_pair(entry).isnull[i] << (columns->range + i);
	for (int k = 0; k < columns->nkeys; k++)
		if ((entry->flags & TIDE_KEY_NULL_FLAG(k)) || tide_key_is_hashed(columns->key_types[k]))
			nulls |= 1 << tide_key_column(columns, k);
	return nulls;
}

/* Lays out the tuple for an entry, and writes its range. */
static pg_noinline void
lay_out_tuple(Relation index, const TideColumns *columns, const TideEntry *entry,
			  TideTupleSpace *space)
{
	int nulls = null_columns(columns, entry);
	unsigned short info = nulls ? INDEX_NULL_MASK : 0;
	Size size = IndexInfoFindDataOffset(info);

	StaticAssertStmt(TIDE_MAX_KEYS + 2 <= BITS_PER_BYTE, "the NULL bitmap must fit a byte");
	if (!tide_entry_is_valid(entry, columns->nkeys))
		report_bad_entry(index);

	/* Padding before a range must be zero, or it would pass for a short header. */
	memset(space, 0, sizeof(*space));
	if (nulls)
		space->data.bytes[sizeof(IndexTupleData)] = (char) ~nulls;

	for (int column = 0; column <= columns->nkeys + columns->axis->is_pair; column++)
	{
		Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(index), column);

		if (nulls & 1 << column)
			continue;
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
 * Writes the tuple for an index-only scan; hashed keys, which it never asks for,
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

	if (entry->flags != space->flags ||
		(!columns->axis->is_pair && (!(entry->flags & TIDE_FORM_FLAG(TIDE_FORM_CLOSED)) ||
									 !tide_entry_replace_bounds(columns->axis, entry, range))))
		lay_out_tuple(index, columns, entry, space);

	for (int i = 0; i < 2 && columns->axis->is_pair; i++)
	{
		uint64 at = tide_entry_pair(entry).at[i];

		if (space->offsets[columns->range + i] != 0 && !tide_axis_has(columns->axis, at))
			report_bad_entry(index);
		store_column(index, space, columns->range + i, tide_axis_element(columns->axis, at));
	}

	for (int k = 0; k < columns->nkeys; k++)
		store_column(index, space, tide_key_column(columns, k),
					 Int64GetDatum(tide_value(entry->key[k])));
}
