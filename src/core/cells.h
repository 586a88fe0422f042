/*
 * cells.h
 *	  The carried columns of a block, each packed on its own.
 *
 * They follow the block's other columns: a header for each, and then for each its tags, its
 * words and its dictionary.  Tags and words are bit-packed like any column.  The dictionary
 * has each distinct string of bytes once, in order of first use and as cargo has it, and a
 * cell's tag is TIDE_TAG_BYTES plus its place there.
 */
#ifndef TIDE_CELLS_H
#define TIDE_CELLS_H

#include "core/cargo.h"
#include "core/entry.h"
#include "core/kernel.h"

/* What some cells of a column are.  The bounds are those of the words, and else zero. */
typedef struct TideCellBounds
{
	int64 min;
	int64 max;
	uint8 least_tag;
	uint8 greatest_tag;
} TideCellBounds;

/* One column of a batch.  A cell that is no word has some word within the bounds. */
typedef struct TideCells
{
	TideCellBounds bounds;
	uint8 tags[TIDE_BLOCK_ENTRIES];
	int64 words[TIDE_BLOCK_ENTRIES];
	const char *dictionary[TIDE_BLOCK_ENTRIES];
} TideCells;

static inline TideCell
tide_cells_get(const TideCells *cells, int index)
{
	TideCell cell = {.tag = cells->tags[index], .word = cells->words[index]};

	if (cell.tag >= TIDE_TAG_BYTES)
		(void) tide_cell_read(cells->dictionary[cell.tag - TIDE_TAG_BYTES], &cell);
	return cell;
}

extern size_t tide_cells_pack(const TideEntry *entries, int count, int ncarried, char *out,
							  size_t room);
extern size_t tide_cells_check(const char *packed, size_t room, int count, int ncarried);
extern bool tide_cells_check_dictionary(const char *packed, int count, int column);
extern size_t tide_cells_column_size(const char *packed, int column);
extern TideCellBounds tide_cells_bounds(const char *packed, int column);
extern bool tide_cells_unpack(const char *packed, int count, int column, TideCells *cells);
extern void tide_cells_gather(const char *const *cargo, int count, int column, TideCells *cells);

#endif /* TIDE_CELLS_H */
