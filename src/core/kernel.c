/*
 * kernel.c
 *	  Portable kernels, and the choice among kernels.
 *
 * The loops have no branches and work on whole rows, so that compilers turn
 * them into the target's baseline vector instructions.  Subscripts are computed
 * as Size: under the server's -fwrapv an int may wrap, which makes gcc give up.
 */
#include "c.h"

#include "core/kernel.h"
#include "core/kernel_avx2.h"

/* Multiplying eight bytes of 0 or 1 by this gathers them in the top byte. */
#ifdef WORDS_BIGENDIAN
#define GATHER_BYTES UINT64CONST(0x8040201008040201)
#else
#define GATHER_BYTES UINT64CONST(0x0102040810204080)
#endif

/* Vector units multiply 32 by 32 bits; inlined, clang loses sight of the step being that narrow. */
static pg_noinline void
widen(const uint32 *restrict codes, int rows, uint32 step, uint64 base, uint64 *restrict out)
{
	for (Size i = 0; i < (Size) rows * TIDE_LANES; i++)
		out[i] = base + (uint64) codes[i] * step;
}

static void
unpack_portable(const uint32 *restrict words, int width, int rows, uint64 step, uint64 base,
				uint64 *restrict out)
{
	uint32 mask = PG_UINT32_MAX >> (TIDE_WORD_BITS - width);
	uint32 codes[TIDE_BLOCK_ENTRIES];

	if (rows < 1)
		return;
	for (int row = 0; row < rows; row++)
	{
		unsigned bit = row * width;
		unsigned shift = bit % TIDE_WORD_BITS;
		const uint32 *low = words + bit / TIDE_WORD_BITS * TIDE_LANES;
		const uint32 *high = words + (bit + width - 1) / TIDE_WORD_BITS * TIDE_LANES;

		/* Shifting in two steps avoids a shift by the whole word. */
		for (int lane = 0; lane < TIDE_LANES; lane++)
			codes[(Size) row * TIDE_LANES + lane] =
				(low[lane] >> shift | high[lane] << 1 << (TIDE_WORD_BITS - 1 - shift)) & mask;
	}

	widen(codes, rows, (uint32) step, base, out);
	if (step > PG_UINT32_MAX)
		for (Size i = 0; i < (Size) rows * TIDE_LANES; i++)
			out[i] += (uint64) codes[i] * (uint32) (step >> 32) << 32;
}

static TideMask
within_portable(const uint64 *restrict values, int rows, TideSpan span)
{
	uint64 length = span.max - span.min;
	uint8 hit[TIDE_BLOCK_ENTRIES] = {0};
	TideMask mask = {{0, 0}};

	for (int i = 0; i < rows * TIDE_LANES; i++)
		hit[i] = values[i] - span.min <= length;

	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i += 8)
	{
		uint64 bytes;

		memcpy(&bytes, &hit[i], sizeof(bytes));
		mask.word[i / 64] |= (bytes * GATHER_BYTES) >> 56 << (i % 64);
	}
	return mask;
}

static const TideKernels portable = {"portable", unpack_portable, within_portable};

const TideKernels *tide_kernels = &portable;

void
tide_kernels_choose(bool allow_simd)
{
	const TideKernels *best = allow_simd ? tide_kernels_avx2() : NULL;

	tide_kernels = best ? best : &portable;
}

/* Packs "width" bits, at most 32, of each value, starting at bit "shift". */
void
tide_pack(const uint64 *restrict values, int shift, int width, int rows, uint32 *restrict words)
{
	uint64 pending[TIDE_LANES] = {0};
	int bits = 0;

	for (int row = 0; row < rows; row++)
	{
		for (int lane = 0; lane < TIDE_LANES; lane++)
			pending[lane] |= (uint64) (uint32) (values[row * TIDE_LANES + lane] >> shift) << bits;
		bits += width;

		while (bits >= TIDE_WORD_BITS || (bits > 0 && row == rows - 1))
		{
			for (int lane = 0; lane < TIDE_LANES; lane++)
			{
				*words++ = (uint32) pending[lane];
				pending[lane] >>= TIDE_WORD_BITS;
			}
			bits -= TIDE_WORD_BITS;
		}
	}
}
