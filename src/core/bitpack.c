/*
 * bitpack.c
 *	  Storing a column as (value - least value) / step, in as few bits as the greatest needs.
 */
#include "c.h"

#include "core/bitpack.h"

/*
 * Exact division by multiplication: a divisor is odd * 2^shift, and an odd
 * number has an inverse modulo 2^64.
 */
typedef struct Divisor
{
	int shift;
	uint64 inverse;
} Divisor;

static Divisor
make_divisor(uint64 value)
{
	int shift = pg_rightmost_one_pos64(value);
	uint64 odd = value >> shift;
	uint64 inverse = odd;

	/* Newton's iteration doubles the number of right bits, starting from 3. */
	for (int i = 0; i < 5; i++)
		inverse *= 2 - odd * inverse;
	return (Divisor){shift, inverse};
}

/* The quotient of a multiple; any other value gives more than any quotient. */
static inline uint64
divide(uint64 value, Divisor divisor)
{
	uint64 product = value * divisor.inverse;

	return product >> divisor.shift | product << (-divisor.shift & 63);
}

/* The greatest common divisor of some values' distances from the least of them. */
uint64
tide_common_step(const uint64 *values, int count, TideSpan span)
{
	uint64 step = Max(span.max - span.min, 1);
	Divisor divisor = make_divisor(step);
	uint64 limit = TIDE_MAX / step;

	for (int i = 0; i < count && step > 1; i++)
	{
		uint64 distance = values[i] - span.min;

		if (divide(distance, divisor) <= limit)
			continue;
		while (distance != 0)
		{
			uint64 rest = step % distance;

			step = distance;
			distance = rest;
		}
		divisor = make_divisor(step);
		limit = TIDE_MAX / step;
	}
	return step;
}

/* Writes TIDE_PACKED_WORDS() words, which for a width of 0 is none. */
void
tide_pack_column(const uint64 *values, int count, uint64 base, uint64 step, int width,
				 uint32 *words)
{
	int rows = TIDE_ROWS(count);
	uint64 codes[TIDE_BLOCK_ENTRIES];
	Divisor divisor;

	if (width == 0)
		return;
	divisor = make_divisor(step);
	for (int i = 0; i < count; i++)
		codes[i] = divide(values[i] - base, divisor);
	for (int i = count; i < rows * TIDE_LANES; i++)
		codes[i] = 0;
	tide_pack(codes, 0, Min(width, TIDE_WORD_BITS), rows, words);
	if (width > TIDE_WORD_BITS)
		tide_pack(codes, TIDE_WORD_BITS, width - TIDE_WORD_BITS, rows,
				  words + TIDE_PACKED_WORDS(rows, TIDE_WORD_BITS));
}

/* Decodes a column, in whole rows; "out" has room for a full block. */
void
tide_unpack_column(const uint32 *words, int count, uint64 base, uint64 step, int width, uint64 *out)
{
	int rows = TIDE_ROWS(count);

	if (width == 0)
	{
		for (int i = 0; i < rows * TIDE_LANES; i++)
			out[i] = base;
		return;
	}

	tide_kernels->unpack(words, Min(width, TIDE_WORD_BITS), rows, step, base, out);
	if (width > TIDE_WORD_BITS)
	{
		uint64 high[TIDE_BLOCK_ENTRIES];

		tide_kernels->unpack(words + TIDE_PACKED_WORDS(rows, TIDE_WORD_BITS),
							 width - TIDE_WORD_BITS, rows, step << TIDE_WORD_BITS, 0, high);
		for (int i = 0; i < rows * TIDE_LANES; i++)
			out[i] += high[i];
	}
}
