/*
 * sort.c
 *	  Sorting more entries than fit in memory.
 *
 * Most tables are nearly in end order already, and making a tuple of an entry
 * costs more than the rest of a build.  So entries that arrive in order go to a
 * plain run, only the others go to a tuplesort, and reading merges the two.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"

#include "compat.h"
#include "storage/sort.h"

/* The tuples' columns, all bigint; the keys follow, and then any cargo as a bytea. */
enum
{
	END,
	TID_AND_FLAGS,
	DURATION,
	FIRST_KEY
};

static void
begin_tuplesort(TideSort *sort, int memory_kb, SortCoordinate coordinate)
{
	TupleDesc desc = CreateTemplateTupleDesc(FIRST_KEY + sort->nkeys + sort->has_cargo);
	AttrNumber columns[TIDE_MAX_KEYS + 2];
	Oid operators[TIDE_MAX_KEYS + 2];
	Oid collations[TIDE_MAX_KEYS + 2] = {0};
	bool nulls_first[TIDE_MAX_KEYS + 2] = {0};
	int ncolumns = 0;

	for (int i = 1; i <= FIRST_KEY + sort->nkeys; i++)
		TupleDescInitBuiltinEntry(desc, (AttrNumber) i, "column", INT8OID, -1, 0);
	if (sort->has_cargo)
		TupleDescInitEntry(desc, (AttrNumber) desc->natts, "cargo", BYTEAOID, -1, 0);
	for (size_t i = 0; i < lengthof(operators); i++)
		operators[i] = Int8LessOperator;

	if (sort->order == TIDE_BY_POSITION)
	{
		for (int k = 0; k < sort->nkeys; k++)
			columns[ncolumns++] = (AttrNumber) (FIRST_KEY + k + 1);
		columns[ncolumns++] = END + 1;
	}
	columns[ncolumns++] = TID_AND_FLAGS + 1;

	sort->in = MakeSingleTupleTableSlot(desc, &TTSOpsVirtual);
	sort->out = MakeSingleTupleTableSlot(desc, &TTSOpsMinimalTuple);
	sort->state = tuplesort_begin_heap(desc, ncolumns, columns, operators, collations, nulls_first,
									   memory_kb, coordinate, TUPLESORT_NONE);
	memset(sort->in->tts_isnull, 0, desc->natts * sizeof(bool));
	ExecStoreVirtualTuple(sort->in);
}

/*
 * Starts a sort in the current memory context.  The role is NULL in a serial
 * sort.  In a parallel one, the leader begins once its participants have ended,
 * and only reads.
 */
void
tide_sort_begin(TideSort *sort, TideShape shape, TideOrder order, int memory_kb, TideSortRole *role)
{
	bool is_leader = role && !role->coordinate.isWorker;

	*sort = (TideSort){.nkeys = shape.nkeys,
					   .has_cargo = shape.ncarried > 0,
					   .cargo = palloc(VARHDRSZ + TIDE_CARGO_ROOM(shape.ncarried)),
					   .order = order,
					   .is_participant = role && !is_leader,
					   .ninputs = 1 + (is_leader ? role->coordinate.nParticipants : 1)};
	begin_tuplesort(sort, memory_kb, role ? &role->coordinate : NULL);

	sort->inputs = palloc0(sort->ninputs * sizeof(TideSortInput));
	if (!is_leader)
		sort->inputs[1].run =
			tide_run_create(shape, role ? role->runs : NULL, role ? role->number : 0);
	for (int i = 1; i < sort->ninputs && is_leader; i++)
		sort->inputs[i].run = tide_run_open(shape, role->runs, i - 1);
}

static inline bool
precedes(const TideSort *sort, const TideEntry *a, const TideEntry *b)
{
	if (sort->order == TIDE_BY_TID)
		return tide_entry_tid(a) < tide_entry_tid(b);
	return tide_entry_compare(a, b) < 0;
}

static void
keep_cargo(TideSort *sort, const char *cargo)
{
	SET_VARSIZE(sort->cargo, VARHDRSZ + tide_cargo_size(cargo));
	memcpy(VARDATA(sort->cargo), cargo, tide_cargo_size(cargo));
}

static void
put_tuple(TideSort *sort, const TideEntry *entry)
{
	int64 numbers[FIRST_KEY + TIDE_MAX_KEYS] = {
		tide_value(entry->end), tide_value(tide_entry_tid(entry) << 16 | entry->flags),
		tide_value(entry->duration), tide_value(entry->key[0]), tide_value(entry->key[1])};

	for (int i = 0; i < FIRST_KEY + sort->nkeys; i++)
		sort->in->tts_values[i] = Int64GetDatumFast(numbers[i]);
	if (sort->has_cargo)
	{
		keep_cargo(sort, entry->cargo);
		sort->in->tts_values[FIRST_KEY + sort->nkeys] = PointerGetDatum(sort->cargo);
	}
	tuplesort_puttupleslot(sort->state, sort->in);
}

/* Adds an entry.  This may write a file, so the caller should hold no buffer lock. */
void
tide_sort_put(TideSort *sort, const TideEntry *entry)
{
	if (precedes(sort, entry, &sort->last))
		put_tuple(sort, entry);
	else
	{
		tide_run_write(sort->inputs[1].run, entry);
		sort->last = *entry;
	}
}

static bool
get_tuple(TideSort *sort, TideEntry *entry)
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
	if (sort->has_cargo)
		entry->cargo = VARDATA_ANY(DatumGetPointer(values[FIRST_KEY + sort->nkeys]));
	return true;
}

static void
advance(TideSort *sort, TideSortInput *input)
{
	input->ended =
		!(input->run ? tide_run_read(input->run, &input->head) : get_tuple(sort, &input->head));
}

/* Ends the input.  A participant's entries are then the leader's to read. */
void
tide_sort_perform(TideSort *sort)
{
	tuplesort_performsort(sort->state);
	tide_run_finish(sort->inputs[1].run);
	for (int i = 0; i < sort->ninputs && !sort->is_participant; i++)
		advance(sort, &sort->inputs[i]);
}

/* Reads the next entry after tide_sort_perform(), or returns false.  Cargo lasts until the next. */
bool
tide_sort_get(TideSort *sort, TideEntry *entry)
{
	TideSortInput *least = NULL;

	for (TideSortInput *input = sort->inputs; input < sort->inputs + sort->ninputs; input++)
		if (!input->ended && (least == NULL || precedes(sort, &input->head, &least->head)))
			least = input;
	if (least == NULL)
		return false;

	*entry = least->head;
	if (sort->has_cargo)
	{
		keep_cargo(sort, entry->cargo);
		entry->cargo = VARDATA(sort->cargo);
	}
	advance(sort, least);
	return true;
}

/* Frees a sort and closes its files, whether or not it was performed. */
void
tide_sort_end(TideSort *sort)
{
	for (int i = 1; i < sort->ninputs; i++)
		tide_run_close(sort->inputs[i].run);
	pfree(sort->inputs);
	pfree(sort->cargo);
	ExecDropSingleTupleTableSlot(sort->in);
	ExecDropSingleTupleTableSlot(sort->out);
	tuplesort_end(sort->state);
}
