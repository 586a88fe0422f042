/*
 * spill.c
 *	  Sorting ranked entries that do not fit in memory.
 *
 * Each goes to the server's sort as one bytea, which begins with its rank in
 * big-endian order.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "executor/tuptable.h"
#include "port/pg_bswap.h"
#include "utils/tuplesort.h"

#include "compat.h"
#include "tree/spill.h"

typedef struct Packed
{
	uint8 group;
	uint8 at[sizeof(uint64)];
	uint8 nudge;
	uint8 second[sizeof(uint64)];
	uint8 second_nudge;
	uint8 entry[sizeof(TideEntry)];
	char cargo[FLEXIBLE_ARRAY_MEMBER];
} Packed;

struct TideSpill
{
	Tuplesortstate *sort;
	TupleTableSlot *in;
	TupleTableSlot *out;
	bytea *value;
	TideRanked row;
};

/* Starts a sort in the current memory context.  It must be ended, to close its files. */
TideSpill *
tide_spill_begin(int memory_kb)
{
	TideSpill *spill = palloc(sizeof(TideSpill));
	TupleDesc desc = CreateTemplateTupleDesc(1);

	TupleDescInitEntry(desc, 1, NULL, BYTEAOID, -1, 0);
	spill->sort =
		tuplesort_begin_heap(desc, 1, &(AttrNumber){1}, &(Oid){ByteaLessOperator},
							 &(Oid){InvalidOid}, &(bool){false}, memory_kb, NULL, TUPLESORT_NONE);
	spill->in = MakeSingleTupleTableSlot(desc, &TTSOpsVirtual);
	spill->out = MakeSingleTupleTableSlot(desc, &TTSOpsMinimalTuple);
	spill->value = palloc(VARHDRSZ + sizeof(Packed) + sizeof(TideCargoSpace));
	return spill;
}

/* Adds a row.  This may write a file, so the caller holds no lock on a page. */
void
tide_spill_put(TideSpill *spill, const TideRanked *row)
{
	Packed *packed = (Packed *) VARDATA(spill->value);
	uint64 at = pg_hton64(row->rank.at);
	uint64 second = pg_hton64(row->rank.second);

	packed->group = (uint8) row->rank.group;
	packed->nudge = (uint8) row->rank.nudge;
	packed->second_nudge = (uint8) row->rank.second_nudge;
	memcpy(packed->at, &at, sizeof(at));
	memcpy(packed->second, &second, sizeof(second));
	memcpy(packed->entry, &row->entry, sizeof(TideEntry));
	if (row->entry.cargo)
		memcpy(packed->cargo, row->entry.cargo, tide_cargo_size(row->entry.cargo));
	SET_VARSIZE(spill->value, VARHDRSZ + sizeof(Packed) + tide_cargo_size(row->entry.cargo));

	ExecClearTuple(spill->in);
	spill->in->tts_values[0] = PointerGetDatum(spill->value);
	spill->in->tts_isnull[0] = false;
	tuplesort_puttupleslot(spill->sort, ExecStoreVirtualTuple(spill->in));
}

/* Ends the input. */
void
tide_spill_sort(TideSpill *spill)
{
	tuplesort_performsort(spill->sort);
}

/* The next row, valid until the next call, or NULL. */
const TideRanked *
tide_spill_next(TideSpill *spill)
{
	const Packed *packed;
	uint64 at;
	uint64 second;
	bool isnull;

	if (!tuplesort_gettupleslot(spill->sort, true, false, spill->out, NULL))
		return NULL;
	packed = (const Packed *) VARDATA_ANY(DatumGetPointer(slot_getattr(spill->out, 1, &isnull)));
	memcpy(&at, packed->at, sizeof(at));
	memcpy(&second, packed->second, sizeof(second));
	memcpy(&spill->row.entry, packed->entry, sizeof(TideEntry));
	if (spill->row.entry.cargo)
		spill->row.entry.cargo = packed->cargo;
	spill->row.rank = (TideRank){.group = packed->group,
								 .at = pg_ntoh64(at),
								 .nudge = packed->nudge,
								 .second = pg_ntoh64(second),
								 .second_nudge = packed->second_nudge};
	return &spill->row;
}

/* Closes the sort's files; the rest goes with the memory context. */
void
tide_spill_end(TideSpill *spill)
{
	tuplesort_end(spill->sort);
}
