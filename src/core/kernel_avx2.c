/*
 * kernel_avx2.c
 *	  Kernels for x86-64 processors with AVX2.
 *
 * Only these functions are compiled for AVX2, and they are used only after the
 * processor has said that it has it, so one binary runs anywhere.
 */
#include "c.h"

#include "core/kernel_avx2.h"

#if defined(__x86_64__) && defined(__GNUC__)

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

AVX2 static inline __m256i
row_codes(const uint32 *words, unsigned bit, int width, __m128i mask)
{
	const __m128i *vectors = (const __m128i *) words;
	__m128i low = _mm_loadu_si128(vectors + bit / TIDE_WORD_BITS);
	__m128i high = _mm_loadu_si128(vectors + (bit + width - 1) / TIDE_WORD_BITS);
	__m128i shift = _mm_set1_epi32((int) (bit % TIDE_WORD_BITS));

	low = _mm_srlv_epi32(low, shift);
	high = _mm_sllv_epi32(high, _mm_sub_epi32(_mm_set1_epi32(TIDE_WORD_BITS), shift));
	return _mm256_cvtepu32_epi64(_mm_and_si128(_mm_or_si128(low, high), mask));
}

AVX2 static void
unpack_avx2(const uint32 *words, int width, int rows, uint64 step, uint64 base, uint64 *out)
{
	__m128i mask = _mm_set1_epi32((int) (PG_UINT32_MAX >> (TIDE_WORD_BITS - width)));
	__m256i bases = _mm256_set1_epi64x((int64) base);
	__m256i step_low = _mm256_set1_epi64x((int64) step);
	__m256i step_high = _mm256_srli_epi64(step_low, 32);

	for (int row = 0; row < rows; row++)
	{
		__m256i codes = row_codes(words, row * width, width, mask);
		__m256i values = _mm256_add_epi64(bases, _mm256_mul_epu32(codes, step_low));

		if (step > PG_UINT32_MAX)
			values =
				_mm256_add_epi64(values, _mm256_slli_epi64(_mm256_mul_epu32(codes, step_high), 32));
		_mm256_storeu_si256((__m256i *) out + row, values);
	}
}

AVX2 static TideMask
within_avx2(const uint64 *values, int rows, TideSpan span)
{
	/* The comparison is signed, so both of its sides have their top bit flipped. */
	__m256i origin = _mm256_set1_epi64x(tide_value(span.min));
	__m256i length = _mm256_set1_epi64x(tide_value(span.max - span.min));
	const int word_rows = 64 / TIDE_LANES;
	TideMask mask;

	for (int word = 0; word < 2; word++)
	{
		uint64 beyond = TIDE_MAX;

		for (int row = Min(rows, (word + 1) * word_rows) - 1; row >= word * word_rows; row--)
		{
			__m256i offsets =
				_mm256_sub_epi64(_mm256_loadu_si256((const __m256i *) values + row), origin);

			beyond = beyond << TIDE_LANES |
					 _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpgt_epi64(offsets, length)));
		}
		mask.word[word] = ~beyond;
	}
	return mask;
}

const TideKernels *
tide_kernels_avx2(void)
{
	static const TideKernels avx2 = {"avx2", unpack_avx2, within_avx2};

	return __builtin_cpu_supports("avx2") ? &avx2 : NULL;
}

#else

const TideKernels *
tide_kernels_avx2(void)
{
	return NULL;
}

#endif
