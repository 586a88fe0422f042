/*
 * test_box.c
 *	  Boxes against the comparisons that they stand for.
 */
#include "postgres.h"

#include "check.h"

static bool
compares(TideBound a, TideComparison comparison, TideBound b)
{
	int sign = a.at != b.at ? (a.at < b.at ? -1 : 1) : a.nudge - b.nudge;
	const bool truth[] = {sign<0, sign <= 0, sign == 0, sign >= 0, sign> 0};

	return truth[comparison];
}

static TideBound
bound_of(const TideEntry *entry, bool upper)
{
	TideForm form = tide_flags_form(entry->flags);

	if (upper)
		return tide_upper_bound(form == TIDE_FORM_OPEN ? TIDE_MAX : entry->end,
								tide_flags_upper(entry->flags));
	return tide_lower_bound(form == TIDE_FORM_STARTLESS ? 0 : tide_entry_start(entry),
							tide_flags_lower(entry->flags));
}

static void
box_is_its_comparisons(int trial)
{
	TideEntry entry;
	TideBox box;
	bool expected = true;

	do
		sample_entries(&entry, 1, 0);
	while (!(entry.flags & TIDE_NONEMPTY_FLAGS));

	tide_box_init(&box);
	for (int n = trial % 3; n >= 0; n--)
	{
		bool upper = sample_one_in(2);
		TideComparison comparison = sample_between(TIDE_LESS, TIDE_GREATER);
		TideBound own = bound_of(&entry, upper);
		TideBound bound = {.at = sample_near(own.at)};

		bound.nudge = sample_between(-2, 2);
		(upper ? tide_box_compare_end : tide_box_compare_start)(&box, comparison, bound);
		expected &= compares(own, comparison, bound);
	}
	EXPECT(tide_box_has(&box, &entry) == expected);
}

static void
reversed_row_has_its_columns(int trial)
{
	uint64 end = sample_bits(sample_between(0, 63));
	uint64 start = end + 1 + sample_bits(sample_between(0, 63));
	TideEntry entry = {.end = start, .duration = start - end, .flags = TIDE_REVERSED_FLAGS};
	TideComparison comparison = sample_between(TIDE_LESS, TIDE_GREATER);
	TideBound bound = {.at = sample_near(sample_one_in(2) ? start : end)};
	bool upper = trial % 2;
	TideBox box;

	tide_box_init(&box);
	(upper ? tide_box_compare_end : tide_box_compare_start)(&box, comparison, bound);
	EXPECT(tide_entry_is_valid(&entry, 0));
	EXPECT(tide_box_has(&box, &entry) ==
		   compares((TideBound){.at = upper ? end : start}, comparison, bound));

	tide_box_init(&box);
	box.backward = tide_span_below(entry.duration, upper);
	EXPECT(tide_box_has(&box, &entry) == upper);

	entry.duration = 0;
	EXPECT(!tide_entry_is_valid(&entry, 0));
}

static void
intersection_is_conjunction(int trial)
{
	TideEntry entries[16];
	SampleQuery one;
	SampleQuery other;
	TideBox both;
	bool possible;

	sample_entries(entries, lengthof(entries), trial % 3);
	sample_query(&one, entries, lengthof(entries));
	sample_query(&other, entries, lengthof(entries));
	both = one.tests[0].box;
	possible = tide_box_intersect(&both, &other.tests[0].box);

	for (const TideEntry *entry = entries; entry < entries + lengthof(entries); entry++)
		EXPECT(
			(possible && tide_box_has(&both, entry)) ==
			(tide_box_has(&one.tests[0].box, entry) && tide_box_has(&other.tests[0].box, entry)));
}

void
test_box(void)
{
	check("a box has the ranges whose bounds compare as asked", box_is_its_comparisons, 100000);
	check("a reversed row compares as its columns do", reversed_row_has_its_columns, 20000);
	check("an intersection has what both boxes have", intersection_is_conjunction, 20000);
}
