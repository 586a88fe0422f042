/*
 * test_rank.c
 *	  The ranks of entries, and the best ranks of sets of them.
 */
#include "postgres.h"

#include "check.h"
#include "core/rank.h"

static TideOrdering
sample_ordering(void)
{
	return (TideOrdering){.key = sample_between(TIDE_SORT_START, TIDE_SORT_RANGE),
						  .descending = sample_one_in(2),
						  .nulls_first = sample_one_in(2)};
}

/* Entries of one form.  As in an index, NULL and empty ranges have two unbounded sides. */
static void
sample_rows(TideEntry *entries, int count)
{
	sample_entries(entries, count, 0);
	for (int i = 0; i < count; i++)
		if (!(entries[i].flags & TIDE_NONEMPTY_FLAGS & TIDE_FORM_FLAGS) && entries[i].duration == 0)
			entries[i].flags = (entries[i].flags & TIDE_FORM_FLAGS) |
							   TIDE_LOWER_FLAG(TIDE_UNBOUNDED) | TIDE_UPPER_FLAG(TIDE_UNBOUNDED);
}

static void
best_is_never_late(int trial)
{
	TideEntry entries[40];
	int count = sample_between(1, lengthof(entries));
	int first_form = sample_between(1, count);
	TideOrdering ordering = sample_ordering();
	TideSummary summary;
	TideRank best;

	sample_rows(entries, first_form);
	sample_rows(entries + first_form, count - first_form);
	tide_summary_init(&summary);
	for (int i = 0; i < count; i++)
		tide_summary_add(&summary, &entries[i]);
	if (sample_one_in(3))
		summary.start = TIDE_SPAN_ALL;
	best = tide_best_rank(
		&ordering,
		&(TideRect){.start = summary.start, .end = summary.end, .duration = summary.duration},
		summary.flags);

	for (int i = 0; i < count; i++)
	{
		TideRank rank = tide_entry_rank(&ordering, &entries[i]);

		EXPECT(tide_rank_compare(&best, &rank) <= 0);
		EXPECT(count > 1 || (best.group == rank.group && best.at == rank.at));
	}
}

static void
directions_mirror(int trial)
{
	TideEntry entries[2];
	TideOrdering ordering = sample_ordering();
	TideOrdering mirror = {ordering.key, !ordering.descending, !ordering.nulls_first};
	TideRank ranks[4];

	sample_entries(entries, 2, 0);
	if (sample_one_in(2))
		sample_entries(entries, 1, 0);
	for (int i = 0; i < 4; i++)
		ranks[i] = tide_entry_rank(i < 2 ? &ordering : &mirror, &entries[i % 2]);
	EXPECT((tide_rank_compare(&ranks[0], &ranks[1]) < 0) ==
		   (tide_rank_compare(&ranks[2], &ranks[3]) > 0));
}

void
test_rank(void)
{
	check("no entry comes before its set's best rank, and a lone one has it", best_is_never_late,
		  50000);
	check("the opposite ordering reverses any two entries", directions_mirror, 50000);
}
