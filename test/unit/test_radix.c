/*
 * test_radix.c
 *	  The sort of coordinates.
 */
#include "postgres.h"

#include "core/radix.h"

#include "check.h"

#define MAX_VALUES 3000

static int
compare_values(const void *a, const void *b)
{
	uint64 left = *(const uint64 *) a;
	uint64 right = *(const uint64 *) b;

	return (left > right) - (left < right);
}

/* The values differ in any stretch of bits, and may wrap around or be nearly in order. */
static void
sorts_as_qsort_does(int trial)
{
	static uint64 expected[MAX_VALUES];
	static uint64 values[MAX_VALUES];
	static uint64 scratch[MAX_VALUES];
	int count = sample_between(0, sample_one_in(8) ? MAX_VALUES : 20);
	int width = trial % 65;
	int shift = sample_between(0, Min(64 - width, 63));
	uint64 origin = sample_one_in(4) ? 0 : sample_bits(64);

	for (int i = 0; i < count; i++)
		values[i] = expected[i] = origin + (sample_bits(width) << shift);
	qsort(expected, count, sizeof(uint64), compare_values);
	if (count > 0 && sample_one_in(4))
	{
		int moved = sample_between(0, count - 1);

		memcpy(values, expected, count * sizeof(uint64));
		values[moved] = expected[count - 1];
		values[count - 1] = expected[moved];
	}

	tide_radix_sort(values, scratch, count);
	EXPECT(memcmp(values, expected, count * sizeof(uint64)) == 0);
}

void
test_radix(void)
{
	check("the radix sort agrees with qsort", sorts_as_qsort_does, 10000);
}
