/*
 * cells.c
 *	  The carried columns of a block, each packed on its own.
 *
 * As with the other columns, a subset of a block's entries never needs more bytes.
 */
#include "c.h"

#include "core/bitpack.h"
#include "core/cells.h"

/* The table by which equal strings are found; a power of two */
#define HASH_SLOTS (2 * TIDE_BLOCK_ENTRIES)

/* On a page it is aligned only as a uint32 is, so it is always copied. */
typedef struct Header
{
	int64 min;
	int64 max;
	uint64 step;
	uint16 start; /* of the column's data, from the first header */
	uint16 end;
	uint8 least_tag;
	uint8 greatest_tag;
	uint8 width; /* of the words */
	uint8 unused;
} Header;

StaticAssertDecl(sizeof(Header) == 32, "header of a carried column has changed");
StaticAssertDecl(TIDE_TAG_BYTES + TIDE_BLOCK_ENTRIES <= PG_UINT8_MAX, "tags do not fit a byte");

static inline Header
header_of(const char *packed, int column)
{
	Header header;

	memcpy(&header, packed + column * sizeof(Header), sizeof(Header));
	return header;
}

static inline int
tag_width(const Header *header)
{
	return tide_width_of((TideSpan){header->least_tag, header->greatest_tag}, 1);
}

static inline size_t
packed_size(int count, int width)
{
	return TIDE_PACKED_WORDS(TIDE_ROWS(count), width) * sizeof(uint32);
}

static inline int
string_size(const char *string)
{
	return 1 + (uint8) *string - TIDE_TAG_BYTES;
}

/* The place of a string in the dictionary, which gains it if it is new. */
static int
find_string(TideCells *cells, int *nstrings, uint8 *slots, const char *string)
{
	int size = string_size(string);
	uint32 hash = 0;

	for (int i = 0; i < size; i++)
		hash = hash * 31 + (uint8) string[i];
	for (hash = hash * 0x9E3779B1U >> 16;; hash++)
	{
		uint8 *slot = &slots[hash % HASH_SLOTS];

		if (*slot == 0)
		{
			cells->dictionary[*nstrings] = string;
			*slot = (uint8)++(*nstrings);
		}
		else if (*cells->dictionary[*slot - 1] != *string ||
				 memcmp(cells->dictionary[*slot - 1], string, size) != 0)
			continue;
		return *slot - 1;
	}
}

/* Reads a cell from each of some places in cargo, and moves those on. */
static void
read_cells(const char **places, int count, TideCells *cells)
{
	TideCellBounds bounds = {PG_INT64_MAX, PG_INT64_MIN, PG_UINT8_MAX, 0};
	uint8 slots[HASH_SLOTS] = {0};
	int nstrings = 0;

	for (int i = 0; i < count; i++)
	{
		const char *place = places[i];
		TideCell cell;

		places[i] = tide_cell_read(place, &cell);
		if (cell.tag == TIDE_TAG_BYTES)
			cell.tag += find_string(cells, &nstrings, slots, place);
		else if (cell.tag <= TIDE_TAG_WORD)
		{
			bounds.min = Min(bounds.min, cell.word);
			bounds.max = Max(bounds.max, cell.word);
		}
		bounds.least_tag = Min(bounds.least_tag, cell.tag);
		bounds.greatest_tag = Max(bounds.greatest_tag, cell.tag);
		cells->tags[i] = cell.tag;
		cells->words[i] = cell.word;
	}

	if (bounds.least_tag > TIDE_TAG_WORD)
		bounds.min = bounds.max = 0;
	for (int i = 0; i < count && bounds.greatest_tag > TIDE_TAG_WORD; i++)
		cells->words[i] = cells->tags[i] > TIDE_TAG_WORD ? bounds.min : cells->words[i];
	for (int i = count; i < TIDE_ROWS(count) * TIDE_LANES; i++)
	{
		cells->tags[i] = bounds.least_tag;
		cells->words[i] = bounds.min;
	}
	cells->bounds = bounds;
}

/* Makes a column of the sane cargo of 1 to TIDE_BLOCK_ENTRIES entries, which it points into. */
void
tide_cells_gather(const char *const *cargo, int count, int column, TideCells *cells)
{
	const char *places[TIDE_BLOCK_ENTRIES];
	TideCell skipped;

	for (int i = 0; i < count; i++)
	{
		places[i] = cargo[i] + TIDE_CARGO_HEADER;
		for (int c = 0; c < column; c++)
			places[i] = tide_cell_read(places[i], &skipped);
	}
	read_cells(places, count, cells);
}

/* Fills in a column's header but for its place, and returns the size of its data. */
static size_t
plan_column(const TideCells *cells, int count, Header *header)
{
	TideSpan words = {(uint64) cells->bounds.min, (uint64) cells->bounds.max};
	size_t size;

	*header = (Header){.min = cells->bounds.min,
					   .max = cells->bounds.max,
					   .step = tide_common_step((const uint64 *) cells->words, count, words),
					   .least_tag = cells->bounds.least_tag,
					   .greatest_tag = cells->bounds.greatest_tag};
	header->width = tide_width_of(words, header->step);

	size = packed_size(count, tag_width(header)) + packed_size(count, header->width);
	for (int i = 0; i <= header->greatest_tag - TIDE_TAG_BYTES; i++)
		size += string_size(cells->dictionary[i]);
	return INTALIGN(size);
}

static void
write_column(const TideCells *cells, int count, const Header *header, char *packed)
{
	char *at = packed + header->start;
	uint64 tags[TIDE_BLOCK_ENTRIES];

	for (int i = 0; i < count; i++)
		tags[i] = cells->tags[i];
	tide_pack_column(tags, count, header->least_tag, 1, tag_width(header), (uint32 *) at);
	at += packed_size(count, tag_width(header));
	tide_pack_column((const uint64 *) cells->words, count, (uint64) header->min, header->step,
					 header->width, (uint32 *) at);
	at += packed_size(count, header->width);

	for (int i = 0; i <= header->greatest_tag - TIDE_TAG_BYTES; i++)
	{
		memcpy(at, cells->dictionary[i], string_size(cells->dictionary[i]));
		at += string_size(cells->dictionary[i]);
	}
	memset(at, 0, packed + header->end - at);
}

/*
 * Packs the cargo of a block's entries, and returns the size that it needs.  What is in
 * "out", which is aligned as a uint32 is, means nothing unless that is within its room,
 * which is at most a page.
 */
size_t
tide_cells_pack(const TideEntry *entries, int count, int ncarried, char *out, size_t room)
{
	const char *places[TIDE_BLOCK_ENTRIES];
	size_t size = ncarried * sizeof(Header);
	TideCells cells;

	for (int i = 0; i < count && ncarried > 0; i++)
		places[i] = entries[i].cargo + TIDE_CARGO_HEADER;
	for (int column = 0; column < ncarried; column++)
	{
		size_t start = size;
		Header header;

		read_cells(places, count, &cells);
		size += plan_column(&cells, count, &header);
		if (size > room)
			continue;
		header.start = (uint16) start;
		header.end = (uint16) size;
		memcpy(out + column * sizeof(Header), &header, sizeof(Header));
		write_column(&cells, count, &header, out);
	}
	return size;
}

/*
 * The size of a block's carried columns, or 0 unless the functions below can read
 * them without leaving so many bytes.  There is at least one column.
 */
size_t
tide_cells_check(const char *packed, size_t room, int count, int ncarried)
{
	size_t size = ncarried * sizeof(Header);

	for (int column = 0; column < ncarried && size <= room; column++)
	{
		Header header = header_of(packed, column);

		if (header.start != size || header.end % sizeof(uint32) != 0 || header.width > 64 ||
			header.least_tag > header.greatest_tag ||
			header.greatest_tag >= TIDE_TAG_BYTES + count ||
			size + packed_size(count, tag_width(&header)) + packed_size(count, header.width) >
				header.end)
			return 0;
		size = header.end;
	}
	return size <= room ? size : 0;
}

/* The bytes that a column takes, with its header. */
size_t
tide_cells_column_size(const char *packed, int column)
{
	Header header = header_of(packed, column);

	return sizeof(Header) + header.end - header.start;
}

TideCellBounds
tide_cells_bounds(const char *packed, int column)
{
	Header header = header_of(packed, column);

	return (TideCellBounds){header.min, header.max, header.least_tag, header.greatest_tag};
}

/* Finds the strings of a column's dictionary.  Returns false if that is damaged. */
static bool
list_strings(const char *packed, int count, const Header *header, const char **dictionary)
{
	int at = header->start +
			 (int) (packed_size(count, tag_width(header)) + packed_size(count, header->width));

	for (int i = 0; i <= header->greatest_tag - TIDE_TAG_BYTES; i++)
	{
		int size = at < header->end ? string_size(packed + at) : 0;

		if (size < 1 || size > 1 + TIDE_CELL_BYTES)
			return false;
		dictionary[i] = packed + at;
		at += size;
	}
	return at <= header->end;
}

/* Would tide_cells_unpack() succeed? */
bool
tide_cells_check_dictionary(const char *packed, int count, int column)
{
	const char *dictionary[TIDE_BLOCK_ENTRIES];
	Header header = header_of(packed, column);

	return list_strings(packed, count, &header, dictionary);
}

/* Decodes a column, in whole rows.  Returns false if its dictionary is damaged. */
bool
tide_cells_unpack(const char *packed, int count, int column, TideCells *cells)
{
	Header header = header_of(packed, column);
	const char *at = packed + header.start;
	int width = tag_width(&header);

	cells->bounds = tide_cells_bounds(packed, column);
	if (width == 0)
		memset(cells->tags, header.least_tag, sizeof(cells->tags));
	else
	{
		uint64 tags[TIDE_BLOCK_ENTRIES];

		tide_unpack_column((const uint32 *) at, count, header.least_tag, 1, width, tags);
		for (int i = 0; i < TIDE_ROWS(count) * TIDE_LANES; i++)
			cells->tags[i] = (uint8) Min((uint16) tags[i], header.greatest_tag);
	}
	at += packed_size(count, width);
	tide_unpack_column((const uint32 *) at, count, (uint64) header.min, header.step, header.width,
					   (uint64 *) cells->words);
	return list_strings(packed, count, &header, cells->dictionary);
}
