/*
 * batch.c
 *	  Filtering a block, or a leaf's tail, a column at a time.
 */
#include "c.h"

#include "core/batch.h"

/* Up to this many values are cheaper to pick out than a column is to unpack. */
#define FEW_VALUES 4

static void
subtract(const uint64 *restrict a, const uint64 *restrict b, int count, uint64 *restrict out)
{
	for (int i = 0; i < count; i++)
		out[i] = a[i] - b[i];
}

static const uint64 *
column_of(TideBatch *batch, int column)
{
	uint64 *values = batch->columns[column];

	if (batch->decoded & (1U << column))
		return values;
	batch->decoded |= 1U << column;

	if (column == TIDE_COLUMN_START)
		subtract(column_of(batch, TIDE_COLUMN_END), column_of(batch, TIDE_COLUMN_DURATION),
				 TIDE_ROWS(batch->count) * TIDE_LANES, values);
	else
		tide_block_unpack(batch->block, batch->payload, column, values);
	return values;
}

/* Clears the bits of the entries whose value is not wanted. */
static inline void
filter_column(TideBatch *batch, int column, TideSpan present, TideSpan wanted, TideMask *mask)
{
	TideMask within;

	if (tide_span_covers(wanted, present) || tide_mask_is_empty(*mask))
		return;
	within = tide_kernels->within(column_of(batch, column), TIDE_ROWS(batch->count), wanted);
	mask->word[0] &= within.word[0];
	mask->word[1] &= within.word[1];
}

/* Which of the candidates lie in a test's box? */
static TideMask
filter_test(TideBatch *batch, const TideTest *test, TideMask mask)
{
	const TideRect *bounds = &batch->bounds;
	const TideRect *may = &test->may;
	TideRect common;

	if (!tide_rect_meet(may, bounds, &common))
		return (TideMask){{0, 0}};

	for (int k = 0; k < batch->nkeys; k++)
		filter_column(batch, TIDE_COLUMN_KEY + k, bounds->key[k], may->key[k], &mask);
	filter_column(batch, TIDE_COLUMN_END, bounds->end, may->end, &mask);
	filter_column(batch, TIDE_COLUMN_DURATION, bounds->duration, may->duration, &mask);
	filter_column(batch, TIDE_COLUMN_START, bounds->start, may->start, &mask);

	/* Where brackets are mixed or keys are NULL, each entry's flags decide. */
	if (!test->certain && !tide_rect_covers(&test->must, bounds))
	{
		for (TideMask rest = mask; !tide_mask_is_empty(rest);)
		{
			int index = tide_mask_pop(&rest);
			TideEntry entry = tide_batch_entry(batch, index);

			if (!tide_box_has(&test->box, &entry))
				tide_mask_clear(&mask, index);
		}
	}
	return mask;
}

/* Finds the matches of a batch that has been judged. */
static bool
filter(TideBatch *batch, TideQuery *query)
{
	TideMask term = {{0, 0}};

	batch->matches = tide_mask_first(batch->count);
	for (int i = 0; i < query->ntests && batch->verdict == TIDE_ACROSS; i++)
	{
		TideMask found = filter_test(batch, &query->tests[i], batch->matches);

		term.word[0] |= found.word[0];
		term.word[1] |= found.word[1];
		if (query->tests[i].ends_term)
		{
			batch->matches = term;
			term = (TideMask){{0, 0}};
		}
	}
	return !tide_mask_is_empty(batch->matches);
}

static inline void
read_header(TideBatch *batch, const TideBlock *block, int nkeys)
{
	batch->bounds.start = block->start;
	batch->bounds.end = block->end;
	batch->bounds.duration = block->duration;
	for (int k = 0; k < TIDE_MAX_KEYS; k++)
		batch->bounds.key[k] = k < nkeys ? block->key[k] : tide_span_point(0);

	batch->block = block;
	batch->flags = block->flags;
	batch->nkeys = nkeys;
}

static inline void
attach_payload(TideBatch *batch, const char *payload)
{
	batch->count = batch->block->count;
	batch->heap_min = batch->block->heap_min;
	batch->heap_max = batch->block->heap_max;
	batch->payload = payload;
	batch->decoded = 0;
}

/* Makes a batch of a sane block.  The caller sets its matches. */
void
tide_batch_open_block(TideBatch *batch, const TideBlock *block, const char *payload, int nkeys)
{
	read_header(batch, block, nkeys);
	attach_payload(batch, payload);
}

/* Judges a block, sane or not, by its header.  Returns whether any entry may qualify. */
bool
tide_batch_judge_block(TideBatch *batch, TideQuery *query, const TideBlock *block, int nkeys)
{
	read_header(batch, block, nkeys);
	batch->verdict = tide_query_judge(query, &batch->bounds, block->flags);
	return batch->verdict != TIDE_OUTSIDE;
}

/* Goes on with that block, which must be sane.  Returns whether any entry qualifies. */
bool
tide_batch_filter_block(TideBatch *batch, TideQuery *query, const char *payload)
{
	attach_payload(batch, payload);
	return filter(batch, query);
}

/* Makes a batch of a tail of 1 to TIDE_BLOCK_ENTRIES entries.  The caller sets its matches. */
void
tide_batch_open_tail(TideBatch *batch, const char *tail, int count, int nkeys)
{
	uint32 heap_min = PG_UINT32_MAX;
	uint32 heap_max = 0;
	uint16 flags = 0;

	for (int i = 0; i < TIDE_ROWS(count) * TIDE_LANES; i++)
	{
		TideEntry entry = tide_tail_entry(tail, nkeys, Min(i, count - 1));

		batch->columns[TIDE_COLUMN_END][i] = entry.end;
		batch->columns[TIDE_COLUMN_DURATION][i] = entry.duration;
		for (int k = 0; k < nkeys; k++)
			batch->columns[TIDE_COLUMN_KEY + k][i] = entry.key[k];
		heap_min = Min(heap_min, entry.heap_block);
		heap_max = Max(heap_max, entry.heap_block);
		flags |= entry.flags;
	}

	batch->count = count;
	batch->heap_min = heap_min;
	batch->heap_max = heap_max;
	batch->nkeys = nkeys;
	batch->flags = flags;
	batch->block = NULL;
	batch->tail = tail;
	batch->decoded = ~(1U << TIDE_COLUMN_START);
	batch->bounds = TIDE_RECT_OF(TIDE_SPAN_ALL);
}

/* Judges and filters such a tail, whose bounds are unknown. */
bool
tide_batch_filter_tail(TideBatch *batch, TideQuery *query, const char *tail, int count, int nkeys)
{
	tide_batch_open_tail(batch, tail, count, nkeys);
	batch->verdict = tide_query_judge(query, &batch->bounds, batch->flags);
	return batch->verdict != TIDE_OUTSIDE && filter(batch, query);
}

/* The ends, durations, starts or keys of all of a batch's entries, matching or not. */
const uint64 *
tide_batch_column(TideBatch *batch, int column)
{
	return column_of(batch, column);
}

TideEntry
tide_batch_entry(TideBatch *batch, int index)
{
	TideEntry entry = {0};

	if (batch->block == NULL)
		return tide_tail_entry(batch->tail, batch->nkeys, index);

	entry.end = column_of(batch, TIDE_COLUMN_END)[index];
	entry.duration = column_of(batch, TIDE_COLUMN_DURATION)[index];
	entry.heap_block = (uint32) column_of(batch, TIDE_COLUMN_HEAP_BLOCK)[index];
	entry.heap_offset = (uint16) column_of(batch, TIDE_COLUMN_HEAP_OFFSET)[index];
	entry.flags = (uint16) column_of(batch, TIDE_COLUMN_FLAGS)[index];
	for (int k = 0; k < batch->nkeys; k++)
		entry.key[k] = column_of(batch, TIDE_COLUMN_KEY + k)[index];
	return entry;
}

/* Copies the qualifying entries out, and returns their number. */
int
tide_batch_entries(TideBatch *batch, TideEntry *out)
{
	int count = 0;

	for (TideMask rest = batch->matches; !tide_mask_is_empty(rest);)
		out[count++] = tide_batch_entry(batch, tide_mask_pop(&rest));
	return count;
}

static TideTid
one_tid(const TideBatch *batch, int index)
{
	TideEntry entry;

	if (batch->block)
		return TIDE_TID(
			(uint32) tide_block_value(batch->block, batch->payload, TIDE_COLUMN_HEAP_BLOCK, index),
			tide_block_value(batch->block, batch->payload, TIDE_COLUMN_HEAP_OFFSET, index));

	entry = tide_tail_entry(batch->tail, batch->nkeys, index);
	return tide_entry_tid(&entry);
}

/* Copies the TIDs of the qualifying entries out, and returns their number. */
int
tide_batch_tids(TideBatch *batch, TideTid *out)
{
	const uint64 *blocks;
	const uint64 *offsets;
	int count = 0;

	if (batch->block == NULL || tide_mask_count(batch->matches) <= FEW_VALUES)
	{
		for (TideMask rest = batch->matches; !tide_mask_is_empty(rest);)
			out[count++] = one_tid(batch, tide_mask_pop(&rest));
		return count;
	}

	blocks = column_of(batch, TIDE_COLUMN_HEAP_BLOCK);
	offsets = column_of(batch, TIDE_COLUMN_HEAP_OFFSET);
	for (int word = 0; word < 2; word++)
	{
		for (uint64 rest = batch->matches.word[word]; rest != 0; rest &= rest - 1)
		{
			int index = word * 64 + pg_rightmost_one_pos64(rest);

			out[count++] = TIDE_TID((uint32) blocks[index], offsets[index]);
		}
	}
	return count;
}

/* Lists the cargo of a tail, which lies in the reverse order of its entries. */
static void
list_tail_cargo(const TideBatch *batch, const char **cargo)
{
	const char *next = batch->carried;

	for (int i = batch->count - 1; i >= 0; i--)
	{
		cargo[i] = next;
		next += tide_cargo_size(next);
	}
}

/* Decodes a carried column of all entries, matching or not.  Returns false if it is damaged. */
bool
tide_batch_cells(const TideBatch *batch, int column, TideCells *cells)
{
	const char *cargo[TIDE_BLOCK_ENTRIES];

	if (batch->block)
		return tide_cells_unpack(batch->carried, batch->count, column, cells);
	list_tail_cargo(batch, cargo);
	tide_cells_gather(cargo, batch->count, column, cells);
	return true;
}

/*
 * Writes the cargo of some entries to a hold, and points at it by the entry's number.  A column
 * whose bit is not in "wanted" is NULL there.  Returns the end of what it wrote, or NULL
 * if a column is damaged.
 */
char *
tide_batch_cargo(const TideBatch *batch, int ncarried, uint32 wanted, TideMask entries, char *hold,
				 const char **cargo)
{
	static TideCells columns[TIDE_MAX_CARRIED];

	for (int c = 0; c < ncarried; c++)
		if ((wanted >> c & 1) && !tide_batch_cells(batch, c, &columns[c]))
			return NULL;

	while (!tide_mask_is_empty(entries))
	{
		int index = tide_mask_pop(&entries);
		char *at = hold + TIDE_CARGO_HEADER;

		for (int c = 0; c < ncarried; c++)
		{
			TideCell cell = (wanted >> c & 1) ? tide_cells_get(&columns[c], index) :
												(TideCell){.tag = TIDE_TAG_NULL};

			at = tide_cell_write(at, &cell);
		}
		cargo[index] = hold;
		hold = tide_cargo_finish(hold, at);
	}
	return hold;
}
