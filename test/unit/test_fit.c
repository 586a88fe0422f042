/*
 * test_fit.c
 *	  The fitting of duration boundaries, against trying every grouping.
 */
#include "postgres.h"

#include <math.h>

#include "check.h"

#define MAX_USED 8
#define TREE_COST 1000.0

/* The buckets that have rows, in order */
static int used[MAX_USED];
static int nused;
static int most_trees;
static int moves;

static void
sample_profile(TideProfile *profile)
{
	tide_profile_init(profile);
	profile->starts = profile->ends = (TideSpan){0, sample_bits(sample_between(0, 64))};
	nused = 0;
	for (int b = sample_between(0, TIDE_BUCKETS - 1); b < TIDE_BUCKETS && nused < MAX_USED;
		 b += sample_between(1, 6))
	{
		profile->rows[b] = 1 + sample_bits(sample_between(0, 30));
		used[nused++] = b;
	}
}

/* The model of fit.c.  Bit i of "cuts" says that a tree ends with the i-th used bucket. */
static double
cost_of(const TideProfile *profile, unsigned cuts)
{
	double cost = 0;
	double longest = 0;

	for (int i = nused - 1; i >= 0; i--)
	{
		if (i == nused - 1 || (cuts >> i & 1))
		{
			cost += TREE_COST;
			longest = ldexp(1, used[i]);
		}
		cost += (double) profile->rows[used[i]] * (longest - ldexp(0.75, used[i])) /
				Max((double) profile->ends.max, longest);
	}
	return cost;
}

static unsigned
cuts_of(const TideBoundaries *boundaries)
{
	unsigned cuts = 0;

	for (int t = 1; t < boundaries->ntrees; t++)
		for (int i = 0; i < nused - 1; i++)
			if (UINT64CONST(1) << used[i] <= boundaries->low[t] &&
				boundaries->low[t] <= UINT64CONST(1) << (used[i + 1] - 1))
				cuts |= 1U << i;
	return cuts;
}

static void
expect_well_formed(const TideBoundaries *boundaries)
{
	EXPECT(boundaries->ntrees >= 1 && boundaries->ntrees <= TIDE_MAX_FITTED_TREES);
	EXPECT(boundaries->low[0] == 0);
	for (int t = 1; t < boundaries->ntrees; t++)
		EXPECT(boundaries->low[t - 1] < boundaries->low[t]);
}

static void
fit_is_optimal(int trial)
{
	TideProfile profile;
	TideBoundaries fitted;
	TideBoundaries better;
	double cost;
	int added;

	sample_profile(&profile);
	tide_fit(&profile, &fitted);
	expect_well_formed(&fitted);
	EXPECT(pg_popcount32(cuts_of(&fitted)) == fitted.ntrees - 1);
	cost = cost_of(&profile, cuts_of(&fitted));
	for (unsigned cuts = 0; cuts < 1U << (nused - 1); cuts++)
		EXPECT(cost <= cost_of(&profile, cuts) * (1 + 1e-9));
	EXPECT(!tide_refit(&profile, &fitted, &better, &added));
}

/* The boundaries start out fitted to other data. */
static void
refitting_settles(int trial)
{
	TideProfile profile;
	TideBoundaries current;
	TideBoundaries better;
	int added;

	sample_profile(&profile);
	tide_fit(&profile, &current);
	sample_profile(&profile);
	for (int step = 0; tide_refit(&profile, &current, &better, &added); step++)
	{
		expect_well_formed(&better);
		EXPECT(step <= MAX_USED);
		EXPECT(better.ntrees == current.ntrees + (added >= 0) && added <= current.ntrees);
		EXPECT(cost_of(&profile, cuts_of(&better)) <
			   cost_of(&profile, cuts_of(&current)) +
				   TREE_COST * (current.ntrees - 1 - pg_popcount32(cuts_of(&current))));
		current = better;
		moves++;
	}
}

static void
any_histogram_fits(int trial)
{
	TideProfile profile;
	TideBoundaries fitted;

	tide_profile_init(&profile);
	for (int b = 0; b < trial % (TIDE_BUCKETS + 1); b++)
		profile.rows[b] = sample_bits(40);
	tide_fit(&profile, &fitted);
	expect_well_formed(&fitted);
	most_trees = Max(most_trees, fitted.ntrees);
}

static void
merging_is_adding(int trial)
{
	TideEntry entries[200];
	TideProfile whole;
	TideProfile merged;
	uint64 rows = 0;

	tide_profile_init(&whole);
	tide_profile_init(&merged);
	for (int batch = 0; batch < 3; batch++)
	{
		int count = sample_between(0, lengthof(entries));
		TideProfile part;

		sample_entries(entries, count, trial % 3);
		tide_profile_init(&part);
		tide_profile_add(&part, entries, count, trial % 3);
		tide_profile_merge(&merged, &part);
		tide_profile_add(&whole, entries, count, trial % 3);
		rows += count;
	}
	EXPECT(memcmp(&whole, &merged, sizeof(TideProfile)) == 0);
	for (int b = 0; b < TIDE_BUCKETS; b++)
		rows -= whole.rows[b];
	EXPECT(rows == 0);
}

static void
outliers_are_not_history(int trial)
{
	TideEntry entries[500];
	int count = sample_between(32, lengthof(entries));
	TideProfile profile;

	for (int i = 0; i < count; i++)
		entries[i] = (TideEntry){.end = 1000 + i, .duration = 10};
	entries[0].end = 10;
	entries[sample_between(1, count - 1)].end = TIDE_MAX;
	tide_profile_init(&profile);
	tide_profile_add(&profile, entries, count, 0);
	EXPECT(tide_span_covers((TideSpan){1000, 1000 + count}, profile.ends));
	EXPECT(tide_span_has(profile.ends, 1000 + count / 2));
}

void
test_fit(void)
{
	check("no grouping is cheaper than the fitted one, which refitting keeps", fit_is_optimal,
		  2000);
	check("each refit is cheaper and adds at most one tree, until it settles", refitting_settles,
		  2000);
	check("any histogram gives well-formed boundaries", any_histogram_fits, 200);
	check_covered("moved boundaries and the most trees",
				  moves > 100 && most_trees == TIDE_MAX_FITTED_TREES);
	check("merging profiles equals adding their rows to one", merging_is_adding, 500);
	check("a stray end does not stretch the history", outliers_are_not_history, 500);
}
