/*
 * decimal.c
 *	  Values of type numeric as integers at a scale, and back.
 *
 * The server has no quick way between the two, so we read and write the form that a
 * numeric has on disk, which pg_upgrade keeps from changing.  After a header come digits
 * in base 10000, with no zeros at either end; the weight is the power of the first.
 */
#include "postgres.h"

#include "common/int.h"
#include "libpq/pqformat.h"

#include "column/decimal.h"
#include "compat.h"

#define BASE 10000
#define PLACES_PER_DIGIT 4
#define MAX_DIGITS 12
#define WIDE_DIGITS 8 /* that leave a 128-bit sum room to grow */

/* The first two bytes.  A long header has the weight in two more. */
#define KIND_BITS 0xC000
#define KIND_LONG_NEGATIVE 0x4000
#define KIND_SHORT 0x8000
#define KIND_NOT_FINITE 0xC000
#define LONG_PLACES 0x3FFF
#define SHORT_NEGATIVE 0x2000
#define SHORT_PLACES_SHIFT 7
#define SHORT_PLACES 0x3F
#define SHORT_WEIGHT 0x7F
#define SHORT_WEIGHT_SIGN 0x40

const int64 tide_powers_of_ten[TIDE_MAX_SCALE + 1] = {1,
													  10,
													  100,
													  1000,
													  10000,
													  100000,
													  1000000,
													  10000000,
													  100000000,
													  1000000000,
													  10000000000,
													  100000000000,
													  1000000000000,
													  10000000000000,
													  100000000000000,
													  1000000000000000,
													  10000000000000000,
													  100000000000000000,
													  1000000000000000000};

/* A numeric may have a short header, and then nothing in it is aligned. */
static inline uint16
field(const char *bytes, int number)
{
	uint16 value;

	memcpy(&value, bytes + number * sizeof(value), sizeof(value));
	return value;
}

/* The places that a detoasted numeric is displayed with, or -1 if it is NaN or infinite. */
int
tide_numeric_places(Datum numeric)
{
	uint16 header = field(VARDATA_ANY(DatumGetPointer(numeric)), 0);

	if ((header & KIND_BITS) == KIND_NOT_FINITE)
		return -1;
	return (header & KIND_SHORT) ? header >> SHORT_PLACES_SHIFT & SHORT_PLACES :
								   header & LONG_PLACES;
}

/* Finds a detoasted numeric's units at a scale.  False if it shows more, or is too great. */
bool
tide_numeric_units(Datum numeric, int scale, int64 *units)
{
	const char *bytes = VARDATA_ANY(DatumGetPointer(numeric));
	int nfields = (int) (VARSIZE_ANY_EXHDR(DatumGetPointer(numeric)) / sizeof(uint16));
	int places = tide_numeric_places(numeric);
	uint16 header = field(bytes, 0);
	int first = (header & KIND_SHORT) ? 1 : 2;
	int64 sum = 0;
	int power;

	if (places < 0 || places > scale)
		return false;
	power = first == 1 ? ((header & SHORT_WEIGHT) ^ SHORT_WEIGHT_SIGN) - SHORT_WEIGHT_SIGN :
						 (int16) field(bytes, 1);
	power = power * PLACES_PER_DIGIT + scale;

	for (int i = first; i < nfields; i++, power -= PLACES_PER_DIGIT)
	{
		int64 part = field(bytes, i);

		if (power > TIDE_MAX_SCALE || power <= -PLACES_PER_DIGIT)
			return false;
		if (power < 0)
			part /= tide_powers_of_ten[-power];
		if (pg_mul_s64_overflow(part, tide_powers_of_ten[Max(power, 0)], &part) ||
			pg_add_s64_overflow(sum, part, &sum))
			return false;
	}
	*units = (header & (first == 1 ? SHORT_NEGATIVE : KIND_LONG_NEGATIVE)) ? -sum : sum;
	return true;
}

/* Reads a detoasted numeric at a scale of whole digits.  Returns false unless it has few of them.
 */
bool
tide_numeric_decimal(Datum numeric, TideDecimal *decimal)
{
	const char *bytes = VARDATA_ANY(DatumGetPointer(numeric));
	int nfields = (int) (VARSIZE_ANY_EXHDR(DatumGetPointer(numeric)) / sizeof(uint16));
	uint16 header = field(bytes, 0);
	int shown = tide_numeric_places(numeric);
	int after_point = (shown + PLACES_PER_DIGIT - 1) / PLACES_PER_DIGIT;
	int ndigits =
		((header & SHORT_WEIGHT) ^ SHORT_WEIGHT_SIGN) - SHORT_WEIGHT_SIGN + 1 + after_point;

	if ((header & KIND_BITS) != KIND_SHORT || Max(ndigits, after_point) > WIDE_DIGITS ||
		nfields - 1 > Max(ndigits, 0))
		return false;
	*decimal = (TideDecimal){.scale = after_point * PLACES_PER_DIGIT, .shown = shown};
	for (int i = 1; i <= ndigits; i++)
		decimal->units = decimal->units * BASE + (i < nfields ? field(bytes, i) : 0);
	if (header & SHORT_NEGATIVE)
		decimal->units = -decimal->units;
	return true;
}

/* Can the server's functions be trusted with these bytes as the contents of a numeric? */
bool
tide_numeric_is_sane(const char *bytes, int length)
{
	int nfields = length / (int) sizeof(uint16);
	int first = nfields > 0 && (field(bytes, 0) & KIND_SHORT) ? 1 : 2;

	if (length % sizeof(uint16) != 0 || nfields < first)
		return false;
	if ((field(bytes, 0) & KIND_BITS) == KIND_NOT_FINITE)
		return nfields == 1 && (field(bytes, 0) == 0xC000 || (field(bytes, 0) | 0x2000) == 0xF000);
	for (int i = first; i < nfields; i++)
		if (field(bytes, i) >= BASE || (i == first && field(bytes, i) == 0))
			return false;
	return true;
}

/* Finds a decimal's digits, the last first, and returns how many they are. */
static int
find_digits(TideDecimal decimal, uint16 *digits, int *weight)
{
	uint128 rest = decimal.units < 0 ? -(uint128) decimal.units : (uint128) decimal.units;
	int in_last = (decimal.scale + PLACES_PER_DIGIT - 1) % PLACES_PER_DIGIT + 1;
	uint64 divisor = (uint64) tide_powers_of_ten[in_last];
	int count = 0;

	*weight = rest == 0 ? 0 : -(decimal.scale + PLACES_PER_DIGIT - 1) / PLACES_PER_DIGIT - 1;
	for (; rest != 0; divisor = BASE, (*weight)++)
	{
		uint128 next = rest >> 64 ? rest / divisor : (uint64) rest / divisor;

		digits[count] = (uint16) ((uint64) (rest - next * divisor) * (BASE / divisor));
		count += count > 0 || digits[count] != 0;
		rest = next;
	}
	return count;
}

/* Writes a decimal as a numeric, to TIDE_NUMERIC_SIZE aligned bytes. */
Datum
tide_decimal_numeric(TideDecimal decimal, void *space)
{
	uint16 *fields = (uint16 *) VARDATA(space);
	uint16 digits[MAX_DIGITS];
	int weight;
	int count = find_digits(decimal, digits, &weight);

	SET_VARSIZE(space, VARHDRSZ + (1 + count) * sizeof(uint16));
	fields[0] = (uint16) (KIND_SHORT | (decimal.units < 0 ? SHORT_NEGATIVE : 0) |
						  decimal.shown << SHORT_PLACES_SHIFT | (weight & SHORT_WEIGHT));
	for (int i = 0; i < count; i++)
		fields[count - i] = digits[i];
	return PointerGetDatum(space);
}

/* Appends a decimal as the server's aggregates serialise their sums. */
void
tide_decimal_send(StringInfo out, TideDecimal decimal)
{
	uint16 digits[MAX_DIGITS];
	int weight;
	int count = find_digits(decimal, digits, &weight);

	pq_sendint32(out, count);
	pq_sendint32(out, weight);
	pq_sendint32(out, decimal.units < 0 ? KIND_LONG_NEGATIVE : 0);
	pq_sendint32(out, decimal.shown);
	while (count > 0)
		pq_sendint16(out, digits[--count]);
}
