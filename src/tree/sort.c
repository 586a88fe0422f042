/*
 * sort.c
 *	  Sorting more entries than fit in memory, as tuples of bigints.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"

#include "tree/sort.h"

/* The columns; the keys follow. */
enum
{
	END,
	TID_AND_FLAGS,
	DURATION,
	FIRST_KEY
};

void
tide_sort_begin(TideSort *sort, int nkeys, TideOrder order, int memory_kb,
				SortCoordinate coordinate)
{
	TupleDesc desc = CreateTemplateTupleDesc(FIRST_KEY + nkeys);
	AttrNumber columns[TIDE_MAX_KEYS + 2];
	Oid operators[TIDE_MAX_KEYS + 2];
	Oid collations[TIDE_MAX_KEYS + 2] = {0};
	bool nulls_first[TIDE_MAX_KEYS + 2] = {0};
	int ncolumns = 0;

	for (int i = 1; i <= desc->natts; i++)
		TupleDescInitBuiltinEntry(desc, (AttrNumber) i, "column", INT8OID, -1, 0);
	for (size_t i = 0; i < lengthof(operators); i++)
		operators[i] = Int8LessOperator;

	if (order == TIDE_BY_POSITION)
	{
		for (int k = 0; k < nkeys; k++)
			columns[ncolumns++] = (AttrNumber) (FIRST_KEY + k + 1);
		columns[ncolumns++] = END + 1;
	}
	columns[ncolumns++] = TID_AND_FLAGS + 1;

	sort->nkeys = nkeys;
	sort->in = MakeSingleTupleTableSlot(desc, &TTSOpsVirtual);
	sort->out = MakeSingleTupleTableSlot(desc, &TTSOpsMinimalTuple);
	sort->state = tuplesort_begin_heap(desc, ncolumns, columns, operators, collations, nulls_first,
									   memory_kb, coordinate, TUPLESORT_NONE);
	memset(sort->in->tts_isnull, 0, desc->natts * sizeof(bool));
	ExecStoreVirtualTuple(sort->in);
}

void
tide_sort_put(TideSort *sort, const TideEntry *entry)
{
	int64 numbers[FIRST_KEY + TIDE_MAX_KEYS] = {
		tide_value(entry->end), tide_value(tide_entry_tid(entry) << 16 | entry->flags),
		tide_value(entry->duration), tide_value(entry->key[0]), tide_value(entry->key[1])};

	for (int i = 0; i < FIRST_KEY + sort->nkeys; i++)
		sort->in->tts_values[i] = Int64GetDatumFast(numbers[i]);
	tuplesort_puttupleslot(sort->state, sort->in);
}

void
tide_sort_perform(TideSort *sort)
{
	tuplesort_performsort(sort->state);
}

bool
tide_sort_get(TideSort *sort, TideEntry *entry)
{
	const Datum *values = sort->out->tts_values;
	uint64 tid_and_flags;

	if (!tuplesort_gettupleslot(sort->state, true, false, sort->out, NULL))
		return false;
	slot_getallattrs(sort->out);

	tid_and_flags = tide_coordinate(DatumGetInt64(values[TID_AND_FLAGS]));
	*entry = (TideEntry){.end = tide_coordinate(DatumGetInt64(values[END])),
						 .duration = tide_coordinate(DatumGetInt64(values[DURATION])),
						 .heap_block = TIDE_TID_BLOCK(tid_and_flags >> 16),
						 .heap_offset = TIDE_TID_OFFSET(tid_and_flags >> 16),
						 .flags = (uint16) tid_and_flags};
	for (int k = 0; k < sort->nkeys; k++)
		entry->key[k] = tide_coordinate(DatumGetInt64(values[FIRST_KEY + k]));
	return true;
}

void
tide_sort_end(TideSort *sort)
{
	ExecDropSingleTupleTableSlot(sort->in);
	ExecDropSingleTupleTableSlot(sort->out);
	tuplesort_end(sort->state);
}
