/*
 * distinct.c
 *	  Counting the distinct values of each group.
 *
 * The values seen are bits, those of neighbouring words in one member of a set, and a group's total
 * rises with each new one.  If memory runs short, all pairs of a group and a value go to a
 * sort instead, and are counted from that at the end.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/sortsupport.h"
#include "utils/tuplesort.h"

#include "executor/aggregate/distinct.h"

/* A member has the bits of 2^shift words: more if the first values lie below so many. */
#define SPARSE_SHIFT 6
#define DENSE_SHIFT 9
#define DENSE_WORDS 16384

struct TideDistinct
{
	TideMeter *meter;
	TideKeyer value;
	TideWordSet seen; /* by the number of the group, and the value's high bits */
	int shift;		  /* 0 until there are values */
	const TideKeyer *keyers;
	int nkeys;
	int memory_kb;

	Tuplesortstate *sort; /* NULL unless something has been spilled */
	bool is_sorted;
	SortSupport orders; /* NULL until it is needed, and so the slots */
	TupleTableSlot *in;
	TupleTableSlot *current;
	TupleTableSlot *next;
};

/* The values are kept in the meter's memory context, and sorted in so much more. */
TideDistinct *
tide_distinct_create(TideProgram *program, TideMeter *meter, const TideKeyer *keyers, int nkeys,
					 int memory_kb)
{
	TideDistinct *distinct = palloc0(sizeof(TideDistinct));

	distinct->meter = meter;
	distinct->keyers = keyers;
	distinct->nkeys = nkeys;
	distinct->memory_kb = memory_kb;
	tide_keyer_init(&distinct->value, program, meter->operand, meter->memory);
	return distinct;
}

static void
begin_set(TideDistinct *distinct, const TideVector *values, TideMask lanes)
{
	TideSpan span = TIDE_SPAN_NONE;

	while (!tide_mask_is_empty(lanes))
		span = tide_span_hull(span, tide_span_point((uint64) values->words[tide_mask_pop(&lanes)]));
	distinct->shift = span.max < DENSE_WORDS ? DENSE_SHIFT : SPARSE_SHIFT;
	tide_wordset_init(&distinct->seen, distinct->meter->memory, 3,
					  ((size_t) 1 << distinct->shift) / BITS_PER_BYTE);
}

/* Adds some lanes of the batch in hand, which each have the number of their group. */
void
tide_distinct_add(TideDistinct *distinct, TideProgram *program, TideMask lanes, TideTargets targets)
{
	const TideVector *values = tide_key_lanes(&distinct->value, program, lanes);
	uint32 numbers[TIDE_BLOCK_ENTRIES];
	TideSelection selection;
	TideVector groups;
	TideVector highs;

	lanes = tide_mask_minus(lanes, values->nulls);
	if (tide_mask_is_empty(lanes))
		return;
	if (distinct->shift == 0)
		begin_set(distinct, values, lanes);
	groups.nulls = highs.nulls = TIDE_NO_LANES;
	groups.is_constant = highs.is_constant = false;
	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
	{
		groups.words[i] = targets.numbers[i];
		highs.words[i] = (int64) ((uint64) values->words[i] >> distinct->shift);
	}
	(void) tide_wordset_lanes(&distinct->seen, (const TideVector *[]){&groups, &highs}, lanes,
							  numbers);

	tide_select(&selection, lanes);
	for (int k = 0; k < selection.count; k++)
	{
		int lane = selection.lanes[k];
		uint64 *bits = tide_wordset_payload(&distinct->seen, numbers[lane]);
		int bit = (int) ((uint64) values->words[lane] % 64);

		bits += ((uint64) values->words[lane] >> SPARSE_SHIFT) &
				((1 << (distinct->shift - SPARSE_SHIFT)) - 1);
		tide_total_in(distinct->meter, targets.rows + targets.numbers[lane] * targets.stride)
			->count += !(*bits >> bit & 1);
		*bits |= UINT64CONST(1) << bit;
	}
}

static void
begin_sort(TideDistinct *distinct)
{
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(distinct));
	bool is_first = distinct->orders == NULL;
	int count = distinct->nkeys + 1;
	AttrNumber columns[TIDE_MAX_GROUPS + 1];
	Oid operators[TIDE_MAX_GROUPS + 1];
	Oid collations[TIDE_MAX_GROUPS + 1];
	bool nulls_first[TIDE_MAX_GROUPS + 1] = {0};
	List *exprs = NIL;

	if (is_first)
		distinct->orders = palloc0(count * sizeof(SortSupportData));
	for (int i = 0; i < count; i++)
	{
		Node *expr = (i < distinct->nkeys ? &distinct->keyers[i] : &distinct->value)->formula->expr;

		exprs = lappend(exprs, expr);
		columns[i] = (AttrNumber) (i + 1);
		operators[i] = lookup_type_cache(exprType(expr), TYPECACHE_LT_OPR)->lt_opr;
		collations[i] = exprCollation(expr);
		if (!is_first)
			continue;
		distinct->orders[i].ssup_cxt = CurrentMemoryContext;
		distinct->orders[i].ssup_collation = collations[i];
		PrepareSortSupportFromOrderingOp(operators[i], &distinct->orders[i]);
	}
	if (is_first)
	{
		TupleDesc desc = ExecTypeFromExprList(exprs);

		distinct->in = MakeSingleTupleTableSlot(desc, &TTSOpsVirtual);
		distinct->current = MakeSingleTupleTableSlot(desc, &TTSOpsMinimalTuple);
		distinct->next = MakeSingleTupleTableSlot(desc, &TTSOpsMinimalTuple);
	}
	distinct->sort =
		tuplesort_begin_heap(distinct->in->tts_tupleDescriptor, count, columns, operators,
							 collations, nulls_first, distinct->memory_kb, NULL, TUPLESORT_NONE);
	distinct->is_sorted = false;
	list_free(exprs);
	MemoryContextSwitchTo(caller);
}

/* Sorts the words from a first on whose bits are set, with the group that is in the slot. */
static void
sort_values(TideDistinct *distinct, uint64 first, uint64 bits)
{
	for (; bits != 0; bits &= bits - 1)
	{
		distinct->in->tts_values[distinct->nkeys] =
			tide_key_datum(&distinct->value, (int64) (first + pg_rightmost_one_pos64(bits)));
		tuplesort_puttupleslot(distinct->sort, distinct->in);
	}
}

/* Moves all that has been seen to the sort, and takes it off the groups' totals. */
void
tide_distinct_spill(TideDistinct *distinct, const TideWordSet *groups)
{
	int nkeys = distinct->nkeys;

	if (distinct->sort == NULL)
		begin_sort(distinct);
	for (uint32 member = 0; member < distinct->seen.count; member++)
	{
		const int64 *pair = tide_wordset_key(&distinct->seen, member);
		const int64 *key = tide_wordset_key(groups, (uint32) pair[0]);
		TupleTableSlot *slot = ExecStoreAllNullTuple(distinct->in);

		CHECK_FOR_INTERRUPTS();
		tide_total_in(distinct->meter, tide_wordset_payload(groups, (uint32) pair[0]))->count = 0;
		for (int i = 0; i < nkeys; i++)
		{
			slot->tts_isnull[i] = key[nkeys] >> i & 1;
			slot->tts_values[i] =
				slot->tts_isnull[i] ? 0 : tide_key_datum(&distinct->keyers[i], key[i]);
		}
		slot->tts_isnull[nkeys] = false;
		for (int i = 0; i < 1 << (distinct->shift - SPARSE_SHIFT); i++)
			sort_values(distinct, ((uint64) pair[1] << distinct->shift) + (uint64) i * 64,
						((uint64 *) tide_wordset_payload(&distinct->seen, member))[i]);
	}
}

/* How many of the first columns the next pair has in common with the current one. */
static int
common_columns(const TideDistinct *distinct)
{
	const TupleTableSlot *a = distinct->current;
	const TupleTableSlot *b = distinct->next;
	int count = 0;

	slot_getallattrs(distinct->next);
	while (count <= distinct->nkeys &&
		   ApplySortComparator(a->tts_values[count], a->tts_isnull[count], b->tts_values[count],
							   b->tts_isnull[count], &distinct->orders[count]) == 0)
		count++;
	return count;
}

/* Counts the next group of what has been spilled.  Its keys last until the next call. */
bool
tide_distinct_next(TideDistinct *distinct, Datum *keys, bool *isnull, int64 *count)
{
	int common = distinct->nkeys;

	if (distinct->sort && !distinct->is_sorted)
	{
		tuplesort_performsort(distinct->sort);
		distinct->is_sorted = true;
		(void) tuplesort_gettupleslot(distinct->sort, true, false, distinct->next, NULL);
	}
	if (distinct->sort == NULL || TTS_EMPTY(distinct->next))
		return false;

	for (*count = 0; common >= distinct->nkeys;)
	{
		CHECK_FOR_INTERRUPTS();
		if (common == distinct->nkeys)
		{
			slot_getallattrs(ExecCopySlot(distinct->current, distinct->next));
			(*count)++;
		}
		common = tuplesort_gettupleslot(distinct->sort, true, false, distinct->next, NULL) ?
					 common_columns(distinct) :
					 -1;
	}
	memcpy(keys, distinct->current->tts_values, distinct->nkeys * sizeof(Datum));
	memcpy(isnull, distinct->current->tts_isnull, distinct->nkeys * sizeof(bool));
	return true;
}

/* The meter's memory context has been reset. */
void
tide_distinct_forget(TideDistinct *distinct)
{
	tide_wordset_forget(&distinct->seen);
	distinct->shift = 0;
	tide_keyer_forget(&distinct->value);
}

/* Drops what has been spilled. */
void
tide_distinct_end(TideDistinct *distinct)
{
	if (distinct->sort == NULL)
		return;
	ExecClearTuple(distinct->next);
	tuplesort_end(distinct->sort);
	distinct->sort = NULL;
}
