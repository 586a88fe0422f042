/*
 * decimal.h
 *	  Values of type numeric as integers at a scale, and back.
 */
#ifndef TIDE_COLUMN_DECIMAL_H
#define TIDE_COLUMN_DECIMAL_H

#include "lib/stringinfo.h"

#ifndef HAVE_INT128
#error "tide needs a compiler with 128-bit integers"
#endif

/* A 64-bit integer has room for so many decimal places. */
#define TIDE_MAX_SCALE 18

/* Room for the numeric of any TideDecimal */
#define TIDE_NUMERIC_SIZE (VARHDRSZ + sizeof(uint16) + 12 * sizeof(int16))

/* The number units / 10^scale.  It is displayed with "shown" places, after which all are zero. */
typedef struct TideDecimal
{
	int128 units;
	int scale;
	int shown;
} TideDecimal;

extern const int64 tide_powers_of_ten[TIDE_MAX_SCALE + 1];

extern int tide_numeric_places(Datum numeric);
extern bool tide_numeric_units(Datum numeric, int scale, int64 *units);
extern bool tide_numeric_decimal(Datum numeric, TideDecimal *decimal);
extern bool tide_numeric_is_sane(const char *bytes, int length);
extern Datum tide_decimal_numeric(TideDecimal decimal, void *space);
extern void tide_decimal_send(StringInfo out, TideDecimal decimal);

#endif /* TIDE_COLUMN_DECIMAL_H */
