/*
 * test_kernel.c
 *	  The kernels against their definitions, and against each other.
 */
#include "postgres.h"

#include "check.h"

#define MAX_ROWS TIDE_ROWS(TIDE_BLOCK_ENTRIES)

/* Value i lies in lane i % 4, at bit (i / 4) * width. */
static uint64
code_by_bits(const uint32 *words, int width, int index)
{
	uint64 code = 0;

	for (int b = 0; b < width; b++)
	{
		int bit = index / 4 * width + b;

		code |= (uint64) (words[bit / 32 * 4 + index % 4] >> bit % 32 & 1) << b;
	}
	return code;
}

static void
unpack_follows_the_layout(int trial)
{
	int width = trial % TIDE_WORD_BITS + 1;
	int rows = trial / TIDE_WORD_BITS % MAX_ROWS + 1;
	uint64 step = sample_bits(sample_between(0, 64));
	uint64 base = sample_bits(64);
	uint32 words[TIDE_BLOCK_ENTRIES];
	uint64 out[TIDE_BLOCK_ENTRIES] = {0};

	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		words[i] = (uint32) sample_bits(32);
	tide_kernels->unpack(words, width, rows, step, base, out);
	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		EXPECT(out[i] == (i < rows * TIDE_LANES ? base + step * code_by_bits(words, width, i) : 0));
}

/* Fills "values" with numbers at and around the ends of the span that it returns. */
static TideSpan
span_and_values(uint64 *values)
{
	uint64 one = sample_near(sample_bits(64));
	uint64 other = sample_near(one + sample_bits(sample_between(0, 64)));

	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		values[i] = sample_one_in(3) ? sample_bits(64) : sample_near(i % 3 ? one : other);
	return (TideSpan){Min(one, other), Max(one, other)};
}

static void
within_is_membership(int trial)
{
	int rows = trial % MAX_ROWS + 1;
	uint64 values[TIDE_BLOCK_ENTRIES];
	TideSpan span = span_and_values(values);
	TideMask mask = tide_kernels->within(values, rows, span);

	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		EXPECT((mask.word[i / 64] >> i % 64 & 1) ==
			   (i < rows * TIDE_LANES && span.min <= values[i] && values[i] <= span.max));
}

static void
paths_agree(int trial)
{
	int width = trial % TIDE_WORD_BITS + 1;
	int rows = sample_between(1, MAX_ROWS);
	uint64 step = sample_bits(sample_between(0, 64));
	uint64 values[TIDE_BLOCK_ENTRIES];
	TideSpan span = span_and_values(values);
	uint32 words[2 * TIDE_BLOCK_ENTRIES];
	uint64 out[2][TIDE_BLOCK_ENTRIES] = {{0}};
	TideMask masks[2];

	memcpy(words, values, sizeof(words));
	for (int simd = 0; simd < 2; simd++)
	{
		tide_kernels_choose(simd);
		EXPECT(strcmp(tide_kernels->name, simd ? "avx2" : "portable") == 0);
		tide_kernels->unpack(words + trial % 7, width, rows, step, span.min, out[simd]);
		masks[simd] = tide_kernels->within(values, rows, span);
	}
	EXPECT(memcmp(out[0], out[1], sizeof(out[0])) == 0);
	EXPECT(memcmp(&masks[0], &masks[1], sizeof(TideMask)) == 0);
}

void
test_kernel(void)
{
	const char *agreement = "the AVX2 and portable kernels agree, at any alignment";

	check_each_kernel("unpacking follows the layout of lanes", unpack_follows_the_layout,
					  4 * TIDE_WORD_BITS * MAX_ROWS);
	check_each_kernel("a mask has the values within the span", within_is_membership, 5000);
	if (check_has_simd(agreement))
		check(agreement, paths_agree, 10000);
}
