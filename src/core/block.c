/*
 * block.c
 *	  The codec of packed blocks.
 *
 * A subset of a block's entries never needs more bytes than the block.  Splits
 * and VACUUM rely on that to be sure that their results fit a page.
 */
#include "c.h"

#include "core/bitpack.h"
#include "core/block.h"

static inline uint64
entry_value(const TideEntry *entry, TideColumn column)
{
	switch (column)
	{
		case TIDE_COLUMN_END:
			return entry->end;
		case TIDE_COLUMN_DURATION:
			return entry->duration;
		case TIDE_COLUMN_HEAP_BLOCK:
			return entry->heap_block;
		case TIDE_COLUMN_HEAP_OFFSET:
			return entry->heap_offset;
		case TIDE_COLUMN_FLAGS:
			return entry->flags;
		default:
			return entry->key[column - TIDE_COLUMN_KEY];
	}
}

static inline const uint64 *
list_values(const TideEntry *entries, int count, TideColumn column, uint64 *values)
{
	for (int i = 0; i < count; i++)
		values[i] = entry_value(&entries[i], column);
	return values;
}

static inline uint64
column_base(const TideBlock *block, TideColumn column)
{
	switch (column)
	{
		case TIDE_COLUMN_END:
			return block->end.min;
		case TIDE_COLUMN_DURATION:
			return block->duration.min;
		case TIDE_COLUMN_HEAP_BLOCK:
			return block->heap_min;
		case TIDE_COLUMN_HEAP_OFFSET:
			return block->offset_min;
		case TIDE_COLUMN_FLAGS:
			return block->flags_min;
		default:
			return block->key[column - TIDE_COLUMN_KEY].min;
	}
}

static inline uint64
column_step(const TideBlock *block, TideColumn column)
{
	if (column == TIDE_COLUMN_END)
		return block->end_step;
	return column == TIDE_COLUMN_DURATION ? block->duration_step : 1;
}

/*
 * Where a column starts, in words.  The low part of a wide column fills whole
 * words, so the two parts are as long as one column of the full width.
 */
static inline int
column_start(const TideBlock *block, TideColumn column)
{
	unsigned rows = TIDE_ROWS(block->count);
	unsigned words = 0;

	for (int c = 0; c < (int) column; c++)
		words += TIDE_PACKED_WORDS(rows, block->width[c]);
	return (int) words;
}

size_t
tide_block_payload_size(const TideBlock *block)
{
	return column_start(block, TIDE_NCOLUMNS) * sizeof(uint32);
}

static inline void
widen(TideSpan *spans, const TideEntry *entry, TideColumn column)
{
	spans[column] = tide_span_hull(spans[column], tide_span_point(entry_value(entry, column)));
}

/* Fills in the header for some entries, and returns the size of their payload. */
size_t
tide_block_plan(TideBlock *block, const TideEntry *entries, int count)
{
	uint64 ends[TIDE_BLOCK_ENTRIES];
	uint64 durations[TIDE_BLOCK_ENTRIES];
	TideSpan spans[TIDE_NCOLUMNS];
	TideSpan start = TIDE_SPAN_NONE;
	uint16 flags = 0;

	for (int c = 0; c < TIDE_NCOLUMNS; c++)
		spans[c] = TIDE_SPAN_NONE;

	/* One pass with each column spelt out is much quicker than a pass for each. */
	for (int i = 0; i < count; i++)
	{
		const TideEntry *entry = &entries[i];

		widen(spans, entry, TIDE_COLUMN_END);
		widen(spans, entry, TIDE_COLUMN_DURATION);
		widen(spans, entry, TIDE_COLUMN_HEAP_BLOCK);
		widen(spans, entry, TIDE_COLUMN_HEAP_OFFSET);
		widen(spans, entry, TIDE_COLUMN_FLAGS);
		widen(spans, entry, TIDE_COLUMN_KEY);
		widen(spans, entry, TIDE_COLUMN_KEY + 1);
		start = tide_span_hull(start, tide_span_point(tide_entry_start(entry)));
		flags |= entry->flags;
		ends[i] = entry->end;
		durations[i] = entry->duration;
	}

	*block = (TideBlock){.start = start,
						 .end = spans[TIDE_COLUMN_END],
						 .duration = spans[TIDE_COLUMN_DURATION],
						 .heap_min = (uint32) spans[TIDE_COLUMN_HEAP_BLOCK].min,
						 .heap_max = (uint32) spans[TIDE_COLUMN_HEAP_BLOCK].max,
						 .flags = flags,
						 .flags_min = (uint16) spans[TIDE_COLUMN_FLAGS].min,
						 .offset_min = (uint16) spans[TIDE_COLUMN_HEAP_OFFSET].min,
						 .count = (uint8) count,
						 .key = {spans[TIDE_COLUMN_KEY], spans[TIDE_COLUMN_KEY + 1]}};
	if (count < 1)
		pg_unreachable();
	block->end_step = tide_common_step(ends, count, block->end);
	block->duration_step = tide_common_step(durations, count, block->duration);
	for (int c = 0; c < TIDE_NCOLUMNS; c++)
		block->width[c] = tide_width_of(spans[c], column_step(block, c));

	return tide_block_payload_size(block);
}

/* Writes the payload of the entries that the header was planned for. */
void
tide_block_encode(const TideBlock *block, const TideEntry *entries, char *payload)
{
	uint64 values[TIDE_BLOCK_ENTRIES];

	for (int c = 0; c < TIDE_NCOLUMNS; c++)
		if (block->width[c] > 0)
			tide_pack_column(list_values(entries, block->count, c, values), block->count,
							 column_base(block, c), column_step(block, c), block->width[c],
							 (uint32 *) payload + column_start(block, c));
}

/* Can the functions below read this block without leaving its payload? */
bool
tide_block_is_sane(const TideBlock *block, int nkeys)
{
	bool sane = block->count >= 1 && block->count <= TIDE_BLOCK_ENTRIES;

	for (int c = 0; c < TIDE_NCOLUMNS; c++)
		sane &= block->width[c] <= (c < TIDE_COLUMN_KEY + nkeys ? 64 : 0);
	return sane;
}

/* Decodes a column, in whole rows; "out" has room for a full block. */
void
tide_block_unpack(const TideBlock *block, const char *payload, TideColumn column, uint64 *out)
{
	tide_unpack_column((const uint32 *) payload + column_start(block, column), block->count,
					   column_base(block, column), column_step(block, column), block->width[column],
					   out);
}

void
tide_block_decode(const TideBlock *block, const char *payload, int nkeys, TideEntry *entries)
{
	uint64 columns[TIDE_NCOLUMNS][TIDE_BLOCK_ENTRIES];

	for (int c = 0; c < TIDE_COLUMN_KEY; c++)
		tide_block_unpack(block, payload, c, columns[c]);
	for (int i = 0; i < block->count; i++)
		entries[i] = (TideEntry){.end = columns[TIDE_COLUMN_END][i],
								 .duration = columns[TIDE_COLUMN_DURATION][i],
								 .heap_block = (uint32) columns[TIDE_COLUMN_HEAP_BLOCK][i],
								 .heap_offset = (uint16) columns[TIDE_COLUMN_HEAP_OFFSET][i],
								 .flags = (uint16) columns[TIDE_COLUMN_FLAGS][i]};

	for (int k = 0; k < nkeys; k++)
	{
		tide_block_unpack(block, payload, TIDE_COLUMN_KEY + k, columns[TIDE_COLUMN_KEY + k]);
		for (int i = 0; i < block->count; i++)
			entries[i].key[k] = columns[TIDE_COLUMN_KEY + k][i];
	}
}

static inline uint64
extract(const uint32 *words, unsigned width, unsigned index)
{
	unsigned bit = index / TIDE_LANES * width;
	unsigned lane = index % TIDE_LANES;
	uint64 low = words[bit / TIDE_WORD_BITS * TIDE_LANES + lane];
	uint64 high = words[(bit + width - 1) / TIDE_WORD_BITS * TIDE_LANES + lane];

	return (high << TIDE_WORD_BITS | low) >> (bit % TIDE_WORD_BITS) &
		   ((UINT64CONST(1) << width) - 1);
}

/* Decodes one value. */
uint64
tide_block_value(const TideBlock *block, const char *payload, TideColumn column, int index)
{
	int width = block->width[column];
	uint64 code = 0;

	if (width > 0)
	{
		const uint32 *words = (const uint32 *) payload + column_start(block, column);

		code = extract(words, Min(width, TIDE_WORD_BITS), index);
		if (width > TIDE_WORD_BITS)
			code |= extract(words + TIDE_PACKED_WORDS(TIDE_ROWS(block->count), TIDE_WORD_BITS),
							width - TIDE_WORD_BITS, index)
					<< TIDE_WORD_BITS;
	}
	return column_base(block, column) + code * column_step(block, column);
}

/* The position of the last entry. */
TidePosition
tide_block_last(const TideBlock *block, const char *payload, int nkeys)
{
	int last = block->count - 1;
	TidePosition position = {
		.at = tide_block_value(block, payload, TIDE_COLUMN_END, last),
		.tid = TIDE_TID((uint32) tide_block_value(block, payload, TIDE_COLUMN_HEAP_BLOCK, last),
						tide_block_value(block, payload, TIDE_COLUMN_HEAP_OFFSET, last))};

	for (int k = 0; k < nkeys; k++)
		position.key[k] = tide_block_value(block, payload, TIDE_COLUMN_KEY + k, last);
	return position;
}

void
tide_block_summarize(const TideBlock *block, TideSummary *summary)
{
	*summary = (TideSummary){.start = block->start,
							 .end = block->end,
							 .duration = block->duration,
							 .count = block->count,
							 .heap_min = block->heap_min,
							 .heap_max = block->heap_max,
							 .flags = block->flags,
							 .sealed = true};
}
