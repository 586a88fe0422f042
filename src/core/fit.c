/*
 * fit.c
 *	  Fitting TIDE's duration boundaries to the data.
 *
 * A stab searches every bottom tree, and in one whose longest duration is D it
 * passes over the ends of the next D time units.  An entry of duration d is
 * therefore examined in vain by a share (D - d) / history of all stabs.  The
 * boundaries minimise TREE_COST for each tree plus those shares, by dynamic
 * programming over a histogram of the durations.
 */
#include "c.h"

#include <math.h>

#include "port/pg_bitutils.h"

#include "core/fit.h"

/* Descending one more tree costs about as much as examining this many entries. */
#define TREE_COST 1000.0

/* Boundaries move only for a gain of this share of the cost. */
#define WORTH_MOVING 0.05

/* Of this many samples, the OUTLIERS least and greatest are not history. */
#define SAMPLES 32
#define OUTLIERS 3

#define ST_SORT sort_samples
#define ST_ELEMENT_TYPE uint64
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* The buckets that have rows, and the cheapest ways to group them */
typedef struct Model
{
	int nbuckets;
	int bucket[TIDE_BUCKETS];
	double waste[TIDE_BUCKETS][TIDE_BUCKETS]; /* of one tree, by first and last bucket */

	/* By number of trees - 1 and last bucket: the least waste, and the last tree's first bucket */
	double least[TIDE_MAX_FITTED_TREES][TIDE_BUCKETS];
	int8 first[TIDE_MAX_FITTED_TREES][TIDE_BUCKETS];
} Model;

static int
bucket_of(uint64 duration)
{
	return duration == 0 ? 0 : pg_leftmost_one_pos64(duration) + 1;
}

void
tide_profile_init(TideProfile *profile)
{
	*profile = (TideProfile){.starts = TIDE_SPAN_NONE, .ends = TIDE_SPAN_NONE};
}

static TideSpan
trimmed_span(uint64 *samples)
{
	sort_samples(samples, SAMPLES);
	return (TideSpan){samples[OUTLIERS], samples[SAMPLES - 1 - OUTLIERS]};
}

static void
sketch_key(TideProfile *profile, const TideEntry *entry)
{
	const uint64 odd = UINT64CONST(0x9E3779B97F4A7C15);
	uint64 hash = entry->key[0] * odd + entry->key[1];
	uint8 *reg;

	for (int round = 0; round < 3; round++)
		hash = (hash ^ hash >> 32) * odd;
	reg = &profile->keys[hash >> 58];
	*reg = Max(*reg, 64 - pg_leftmost_one_pos64(hash << 6 | 1));
}

/* Adds some closed entries, best about a leaf's worth. */
void
tide_profile_add(TideProfile *profile, const TideEntry *entries, int count, int nkeys)
{
	uint64 starts[SAMPLES];
	uint64 ends[SAMPLES];

	if (count == 0)
		return;

	for (int i = 0; i < count; i++)
		profile->rows[bucket_of(entries[i].duration)]++;
	for (int i = 0; i < count && nkeys > 0; i++)
		sketch_key(profile, &entries[i]);

	for (int i = 0; i < SAMPLES; i++)
	{
		const TideEntry *entry = &entries[i * count / SAMPLES];

		starts[i] = tide_entry_start(entry);
		ends[i] = entry->end;
	}
	profile->starts = tide_span_hull(profile->starts, trimmed_span(starts));
	profile->ends = tide_span_hull(profile->ends, trimmed_span(ends));
}

void
tide_profile_merge(TideProfile *profile, const TideProfile *other)
{
	for (int b = 0; b < TIDE_BUCKETS; b++)
		profile->rows[b] += other->rows[b];
	for (int r = 0; r < TIDE_KEY_REGISTERS; r++)
		profile->keys[r] = Max(profile->keys[r], other->keys[r]);
	profile->starts = tide_span_hull(profile->starts, other->starts);
	profile->ends = tide_span_hull(profile->ends, other->ends);
}

static double
distinct_keys(const TideProfile *profile)
{
	const double m = TIDE_KEY_REGISTERS;
	double sum = 0;
	double estimate;
	int zeros = 0;

	for (int r = 0; r < TIDE_KEY_REGISTERS; r++)
	{
		sum += ldexp(1, -profile->keys[r]);
		zeros += profile->keys[r] == 0;
	}
	estimate = 0.709 * m * m / sum;
	if (estimate < 2.5 * m && zeros > 0)
		estimate = m * log(m / zeros);
	return Max(estimate, 1);
}

/* Solves the model for up to max_trees trees; returns how many are possible. */
static int
solve(Model *model, const TideProfile *profile, int max_trees)
{
	/* A sentinel such as 9999-12-31 stretches the starts or the ends, seldom both. */
	double history = (double) Min(profile->starts.max - profile->starts.min,
								  profile->ends.max - profile->ends.min);
	double keys = distinct_keys(profile);
	int n = 0;

	for (int b = 0; b < TIDE_BUCKETS; b++)
		if (profile->rows[b] > 0)
			model->bucket[n++] = b;
	model->nbuckets = n;

	for (int last = 0; last < n; last++)
	{
		double longest = ldexp(1, model->bucket[last]);
		double sum = 0;

		/* A look-up by key passes over one key's rows only. */
		for (int b = last; b >= 0; b--)
		{
			sum += (double) profile->rows[model->bucket[b]] *
				   (longest - ldexp(0.75, model->bucket[b]));
			model->waste[b][last] = sum / Max(history, longest) / keys;
		}
		model->least[0][last] = model->waste[0][last];
		model->first[0][last] = 0;
	}

	max_trees = Min(Min(max_trees, n), TIDE_MAX_FITTED_TREES);
	for (int t = 1; t < max_trees; t++)
	{
		for (int last = t; last < n; last++)
		{
			for (int b = t; b <= last; b++)
			{
				double waste = model->least[t - 1][b - 1] + model->waste[b][last];

				if (b == t || waste < model->least[t][last])
				{
					model->least[t][last] = waste;
					model->first[t][last] = (int8) b;
				}
			}
		}
	}
	return max_trees;
}

static double
best_cost(const Model *model, int ntrees)
{
	return ntrees * TREE_COST + model->least[ntrees - 1][model->nbuckets - 1];
}

/* Each boundary goes just above the longest bucket of the tree below it. */
static void
best_boundaries(const Model *model, int ntrees, TideBoundaries *result)
{
	int last = model->nbuckets - 1;

	result->ntrees = ntrees;
	result->low[0] = 0;
	for (int t = ntrees - 1; t > 0; t--)
	{
		last = model->first[t][last] - 1;
		result->low[t] = UINT64CONST(1) << model->bucket[last];
	}
}

static double
current_cost(const Model *model, const TideBoundaries *current)
{
	double cost = current->ntrees * TREE_COST;
	int next = 0;

	for (int t = 0; t < current->ntrees; t++)
	{
		int first = next;

		while (next < model->nbuckets &&
			   (t == current->ntrees - 1 || model->bucket[next] < bucket_of(current->low[t + 1])))
			next++;
		if (next > first)
			cost += model->waste[first][next - 1];
	}
	return cost;
}

/* The best boundaries for a new index. */
void
tide_fit(const TideProfile *profile, TideBoundaries *result)
{
	Model model;
	int possible = solve(&model, profile, TIDE_MAX_FITTED_TREES);
	int best = 1;

	for (int ntrees = 2; ntrees <= possible; ntrees++)
		if (best_cost(&model, ntrees) < best_cost(&model, best))
			best = ntrees;
	best_boundaries(&model, best, result);
}

/* Which new tree, once left out, leaves the old trees' upper boundaries nearest to where they were?
 */
static int
choose_added(const TideBoundaries *current, const TideBoundaries *result)
{
	int best = 0;
	int best_distance = PG_INT32_MAX;

	for (int added = current->ntrees; added >= 0; added--)
	{
		int distance = 0;

		for (int t = 0; t < current->ntrees; t++)
		{
			int moved = t + (t >= added);

			distance +=
				abs(bucket_of(t + 1 < current->ntrees ? current->low[t + 1] : TIDE_MAX) -
					bucket_of(moved + 1 < result->ntrees ? result->low[moved + 1] : TIDE_MAX));
		}
		if (distance < best_distance)
		{
			best = added;
			best_distance = distance;
		}
	}
	return best;
}

/*
 * Better boundaries for a growing index, if there are any.  The trees that
 * exist keep their order, and at most one is added; *added is its number, or
 * -1.  None is given up, since queries would still have to search it.
 */
bool
tide_refit(const TideProfile *profile, const TideBoundaries *current, TideBoundaries *result,
		   int *added)
{
	Model model;
	int possible = solve(&model, profile, current->ntrees + 1);
	int ntrees = current->ntrees;

	if (possible < ntrees)
		return false;
	if (possible > ntrees && best_cost(&model, possible) < best_cost(&model, ntrees))
		ntrees = possible;
	if (best_cost(&model, ntrees) >= (1 - WORTH_MOVING) * current_cost(&model, current))
		return false;

	best_boundaries(&model, ntrees, result);
	*added = ntrees > current->ntrees ? choose_added(current, result) : -1;
	return true;
}
