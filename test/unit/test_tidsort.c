/*
 * test_tidsort.c
 *	  The sort of TIDs by heap block.
 */
#include "postgres.h"

#include "core/tidsort.h"

#include "check.h"

#define MAX_TIDS 5000

/* Each TID's offset is its place in the input, which shows that none is lost or repeated. */
static void
sorts_by_block(int trial)
{
	static TideTid input[MAX_TIDS];
	static TideTid tids[MAX_TIDS];
	static TideTid scratch[MAX_TIDS];
	bool seen[MAX_TIDS] = {0};
	int count = sample_between(0, sample_one_in(4) ? MAX_TIDS : 100);
	int width = trial % 33;
	int run = sample_one_in(2) ? 1 : sample_between(1, count + 1);
	uint32 origin = (uint32) sample_bits(32);
	uint32 block = 0;

	for (int i = 0; i < count; i++)
	{
		block = i % run == 0 ? origin + sample_bits(width) : block + sample_bits(1);
		tids[i] = input[i] = TIDE_TID(block, i);
	}
	tide_tids_sort(tids, scratch, count);

	for (int i = 0; i < count; i++)
	{
		int from = TIDE_TID_OFFSET(tids[i]);

		EXPECT(from < count && input[from] == tids[i] && !seen[from]);
		EXPECT(i == 0 || TIDE_TID_BLOCK(tids[i - 1]) <= TIDE_TID_BLOCK(tids[i]));
		seen[from] = true;
	}
}

void
test_tidsort(void)
{
	check("the TID sort permutes its input into block order", sorts_by_block, 5000);
}
