/*
 * liveness.c
 *	  Estimating how many of a query's entries stand for dead rows.
 *
 * The index counts its dead entries too.  Where they are most of the matches, that
 * would make the planner avoid the very scan that sheds them.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"

#include "core/batch.h"
#include "heap/check.h"
#include "planner/estimate/liveness.h"
#include "tree/walk.h"

#define TRIALS 16
#define BRANCH_BUDGET 48

/* Once so many rows have turned out to be live, the dead ones matter little. */
#define ENOUGH_LIVE 3

typedef struct Trials
{
	double stride; /* entries from one leaf that is tried to the next */
	double passed;
	int picked;
	int branches_left;
} Trials;

static bool
skips_slot(void *arg, const TideReached *reached)
{
	Trials *trials = arg;

	if (!reached->is_leaf)
		return trials->branches_left-- <= 0;
	trials->passed += (double) reached->summary->count;
	if (trials->passed < trials->picked * trials->stride)
		return true;
	trials->picked++;
	return false;
}

/*
 * The share of a query's matches that are not dead, from a few that are spread
 * over them.  "entries" is about how many its leaves hold.
 */
double
tide_live_share(TideWalk *walk, TideQuery *query, double entries)
{
	Relation index = walk->index->rel;
	Relation heap = table_open(index->rd_index->indrelid, NoLock);
	Trials trials = {.stride = entries / TRIALS, .branches_left = BRANCH_BUDGET};
	Buffer buffer = InvalidBuffer;
	Buffer map = InvalidBuffer;
	double matches = 0;
	double live_matches = 0;
	int live = 0;
	int tried = 0;

	walk->shortcut = skips_slot;
	walk->shortcut_arg = &trials;
	tide_walk_start(walk, query);
	while (heap->rd_tableam == GetHeapamTableAmRoutine() && live < ENOUGH_LIVE &&
		   tried < 2 * TRIALS && tide_walk_leaf(walk))
	{
		TideTid tids[TIDE_BLOCK_ENTRIES];
		TideTid ends[2] = {0};
		int found = 0;

		while (tide_walk_batch(walk))
		{
			int count = tide_batch_tids(&walk->batch, tids);

			ends[0] = found == 0 ? tids[count / 2] : ends[0];
			ends[1] = tids[count / 3];
			found += count;
		}
		tide_check_tids(index, ends, found > 0 ? 2 : 0);
		for (int i = 0; i < 2 && found > 0; i++, tried++)
		{
			BlockNumber block = TIDE_TID_BLOCK(ends[i]);
			bool is_live = tide_all_visible(heap, block, block, &map) ||
						   !tide_row_is_dead(heap, ends[i], &buffer);

			live += is_live && found >= TIDE_BLOCK_ENTRIES;
			live_matches += is_live ? found : 0;
			matches += found;
		}
	}
	walk->shortcut = NULL;

	if (BufferIsValid(buffer))
		ReleaseBuffer(buffer);
	if (BufferIsValid(map))
		ReleaseBuffer(map);
	table_close(heap, NoLock);

	/* That no trial found a live row shows only that they are rarer than one in so many. */
	if (live >= ENOUGH_LIVE || tried < TRIALS / 2)
		return 1;
	return Max(live_matches / matches, 0.5 / tried);
}
