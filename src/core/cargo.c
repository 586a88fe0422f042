/*
 * cargo.c
 *	  The values of an entry's carried columns, as a string of bytes.
 */
#include "c.h"

#include "core/cargo.h"

/* Pads cargo whose cells have been written up to "end", sets its size, and returns its end. */
char *
tide_cargo_finish(char *cargo, char *end)
{
	uint16 size = (uint16) INTALIGN(end - cargo);

	while (end < cargo + size)
		*end++ = 0;
	memcpy(cargo, &size, sizeof(size));
	return end;
}

/* Can so many cells be read from cargo, without leaving it or so many bytes of room? */
bool
tide_cargo_is_sane(const char *cargo, int room, int ncarried)
{
	int size = room >= (int) TIDE_CARGO_HEADER ? tide_cargo_size(cargo) : 0;
	int at = TIDE_CARGO_HEADER;

	if (size > room)
		return false;
	for (int column = 0; column < ncarried; column++)
	{
		int code = at < size ? (uint8) cargo[at++] : 0;

		if (code >= TIDE_TAG_NULL && code <= TIDE_TAG_BYTES + TIDE_CELL_BYTES)
			at += Max(code - TIDE_TAG_BYTES, 0);
		else if (code >= TIDE_FIRST_WORD_CODE &&
				 code < TIDE_FIRST_WORD_CODE + (TIDE_TAG_WORD + 1) * (int) sizeof(int64))
			at += code % (int) sizeof(int64) + 1;
		else
			return false;
	}
	return (int) INTALIGN(at) == size;
}
