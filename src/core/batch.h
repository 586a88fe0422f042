/*
 * batch.h
 *	  Filtering a block, or a leaf's tail, a column at a time.
 */
#ifndef TIDE_BATCH_H
#define TIDE_BATCH_H

#include "port/pg_bitutils.h"

#include "core/block.h"
#include "core/cells.h"
#include "core/query.h"

/* The starts are not stored, but are filtered like a column. */
#define TIDE_COLUMN_START TIDE_NCOLUMNS

/* A block's columns are decoded only when something asks for them. */
typedef struct TideBatch
{
	int count;
	TideMask matches;
	TideVerdict verdict; /* from the bounds alone */
	TideRect bounds;
	uint16 flags; /* of all entries, ORed */
	uint32 heap_min;
	uint32 heap_max;

	int nkeys;
	const TideBlock *block; /* NULL for a tail */
	const char *payload;
	const char *tail;
	const char *carried; /* the block's packed columns, or the cargo of the tail's last entry */
	unsigned decoded;	 /* a bit for each column that is ready */
	uint64 columns[TIDE_NCOLUMNS + 1][TIDE_BLOCK_ENTRIES];
} TideBatch;

/* A tail is an array of entries, each cut off after the keys in use. */
#define TIDE_TAIL_ENTRY_SIZE(nkeys) (offsetof(TideEntry, key) + (nkeys) * sizeof(uint64))

/* In a tail, the flags also mark the rows that arrived late; that costs no WAL. */
#define TIDE_LATE_MARK 0x8000

static inline TideEntry
tide_tail_entry(const char *tail, int nkeys, int index)
{
	const char *stored = tail + index * TIDE_TAIL_ENTRY_SIZE(nkeys);
	TideEntry entry = {0};

	memcpy(&entry, stored, offsetof(TideEntry, key));
	entry.flags &= ~TIDE_LATE_MARK;
	for (int k = 0; k < nkeys; k++)
		memcpy(&entry.key[k], stored + TIDE_TAIL_ENTRY_SIZE(k), sizeof(uint64));
	return entry;
}

/* The first 1 to TIDE_BLOCK_ENTRIES entries. */
static inline TideMask
tide_mask_first(int count)
{
	TideMask mask = {{TIDE_MAX, 0}};

	mask.word[(count - 1) / 64] = TIDE_MAX >> (63 - (count - 1) % 64);
	return mask;
}

static inline bool
tide_mask_is_empty(TideMask mask)
{
	return (mask.word[0] | mask.word[1]) == 0;
}

static inline int
tide_mask_count(TideMask mask)
{
	return pg_popcount64(mask.word[0]) + pg_popcount64(mask.word[1]);
}

/* Clears the lowest bit of a mask that is not empty, and returns its number. */
static inline int
tide_mask_pop(TideMask *mask)
{
	int word = mask->word[0] == 0;
	int bit = pg_rightmost_one_pos64(mask->word[word]);

	mask->word[word] &= mask->word[word] - 1;
	return word * 64 + bit;
}

/* Likewise the highest. */
static inline int
tide_mask_pop_last(TideMask *mask)
{
	int word = mask->word[1] != 0;
	int bit = pg_leftmost_one_pos64(mask->word[word]);

	mask->word[word] ^= UINT64CONST(1) << bit;
	return word * 64 + bit;
}

static inline void
tide_mask_set(TideMask *mask, int index)
{
	mask->word[index / 64] |= UINT64CONST(1) << (index % 64);
}

static inline void
tide_mask_clear(TideMask *mask, int index)
{
	mask->word[index / 64] &= ~(UINT64CONST(1) << (index % 64));
}

static inline bool
tide_mask_has(TideMask mask, int index)
{
	return (mask.word[index / 64] >> (index % 64) & 1) != 0;
}

static inline TideMask
tide_mask_and(TideMask a, TideMask b)
{
	return (TideMask){{a.word[0] & b.word[0], a.word[1] & b.word[1]}};
}

static inline TideMask
tide_mask_or(TideMask a, TideMask b)
{
	return (TideMask){{a.word[0] | b.word[0], a.word[1] | b.word[1]}};
}

static inline TideMask
tide_mask_minus(TideMask a, TideMask b)
{
	return (TideMask){{a.word[0] & ~b.word[0], a.word[1] & ~b.word[1]}};
}

/* Are all entries closed, with a value at each bound and the same two brackets? */
static inline bool
tide_batch_is_uniform(const TideBatch *batch)
{
	TideBracket lower = tide_flags_lower(batch->flags);
	TideBracket upper = tide_flags_upper(batch->flags);

	return (batch->flags & (TIDE_FORM_FLAGS | TIDE_LOWER_FLAGS | TIDE_UPPER_FLAGS)) ==
			   (TIDE_FORM_FLAG(TIDE_FORM_CLOSED) | TIDE_LOWER_FLAG(lower) |
				TIDE_UPPER_FLAG(upper)) &&
		   lower != TIDE_UNBOUNDED && upper != TIDE_UNBOUNDED;
}

extern void tide_batch_open_block(TideBatch *batch, const TideBlock *block, const char *payload,
								  int nkeys);
extern void tide_batch_open_tail(TideBatch *batch, const char *tail, int count, int nkeys);
extern bool tide_batch_judge_block(TideBatch *batch, TideQuery *query, const TideBlock *block,
								   int nkeys);
extern bool tide_batch_filter_block(TideBatch *batch, TideQuery *query, const char *payload);
extern bool tide_batch_filter_tail(TideBatch *batch, TideQuery *query, const char *tail, int count,
								   int nkeys);
extern const uint64 *tide_batch_column(TideBatch *batch, int column);
extern bool tide_batch_cells(const TideBatch *batch, int column, TideCells *cells);
extern char *tide_batch_cargo(const TideBatch *batch, int ncarried, uint32 wanted, TideMask entries,
							  char *hold, const char **cargo);
extern TideEntry tide_batch_entry(TideBatch *batch, int index);
extern int tide_batch_entries(TideBatch *batch, TideEntry *out);
extern int tide_batch_tids(TideBatch *batch, TideTid *out);

#endif /* TIDE_BATCH_H */
