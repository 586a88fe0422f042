/*
 * cargo.h
 *	  The values of an entry's carried columns, as a string of bytes.
 *
 * A value is a cell: a word of 64 bits, a few bytes, NULL, or only a mark that it was left
 * in the table.  What the words and bytes mean is for column/carried.c to know.  The tags
 * and the layout are stored on disk.
 */
#ifndef TIDE_CARGO_H
#define TIDE_CARGO_H

#include "core/span.h"

#define TIDE_MAX_CARRIED (INDEX_MAX_KEYS - 1)
#define TIDE_CELL_BYTES 32

/*
 * A cell's tag.  A decimal is a word at its column's scale, whose tag is lower by the number
 * of final zeros that it does not show.  Common mixtures have tags that lie close together.
 */
#define TIDE_TAG_WORD 18
#define TIDE_TAG_NULL 19
#define TIDE_TAG_LEFT 20
#define TIDE_TAG_BYTES 21

typedef struct TideCell
{
	uint8 tag;
	uint8 length; /* of the bytes */
	int64 word;
	const char *bytes;
} TideCell;

/*
 * Cargo begins with its size in two bytes, and is padded with zeros to a multiple of four.
 * Each cell begins with a byte that is its tag, plus the length of its bytes; or for a word,
 * that gives the tag and how many of the word's bytes follow, the lowest first.
 */
#define TIDE_CARGO_HEADER sizeof(uint16)
#define TIDE_CARGO_ROOM(ncarried)                                                                  \
	((ncarried) > 0 ? INTALIGN(TIDE_CARGO_HEADER + (ncarried) * (1 + TIDE_CELL_BYTES)) : 0)
#define TIDE_FIRST_WORD_CODE 64

/* Room for any cargo */
typedef union TideCargoSpace
{
	char data[TIDE_CARGO_ROOM(TIDE_MAX_CARRIED)];
	uint32 alignment;
} TideCargoSpace;

/* The size of some cargo; that of none, which is NULL, is 0. */
static inline int
tide_cargo_size(const char *cargo)
{
	uint16 size = 0;

	if (cargo)
		memcpy(&size, cargo, sizeof(size));
	return size;
}

/* Reads the cell at a place in sane cargo, and returns the place of the next. */
static inline const char *
tide_cell_read(const char *at, TideCell *cell)
{
	unsigned code = (uint8) *at++;
	uint64 bits = 0;
	unsigned length;

	if (code < TIDE_FIRST_WORD_CODE)
	{
		length = code > TIDE_TAG_BYTES ? code - TIDE_TAG_BYTES : 0;
		*cell = (TideCell){.tag = (uint8) (code - length), .length = (uint8) length, .bytes = at};
		return at + length;
	}

	length = code % sizeof(int64) + 1;
	for (unsigned i = 0; i < length; i++)
		bits = bits >> BITS_PER_BYTE | (uint64) (uint8) at[i] << (64 - BITS_PER_BYTE);
	*cell = (TideCell){.tag = (uint8) ((code - TIDE_FIRST_WORD_CODE) / sizeof(int64)),
					   .word = (int64) bits >> (64 - length * BITS_PER_BYTE)};
	return at + length;
}

/* Writes a cell, and returns the place of the next. */
static inline char *
tide_cell_write(char *at, const TideCell *cell)
{
	char *code = at++;
	int64 rest = cell->word;

	if (cell->tag > TIDE_TAG_WORD)
	{
		*code = (char) (cell->tag + cell->length);
		if (cell->length > 0)
			memcpy(at, cell->bytes, cell->length);
		return at + cell->length;
	}

	for (; rest < PG_INT8_MIN || rest > PG_INT8_MAX; rest >>= BITS_PER_BYTE)
		*at++ = (char) rest;
	*at = (char) rest;
	*code = (char) (TIDE_FIRST_WORD_CODE + cell->tag * sizeof(int64) + (at - code - 1));
	return at + 1;
}

extern char *tide_cargo_finish(char *cargo, char *end);
extern bool tide_cargo_is_sane(const char *cargo, int room, int ncarried);

#endif /* TIDE_CARGO_H */
