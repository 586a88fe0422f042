/*
 * query.c
 *	  A scan's whole condition, and its verdict on a node.
 */
#include "c.h"

#include "core/query.h"

/* Makes a query of one box, or of all rows for NULL, in the caller's memory. */
void
tide_query_init_box(TideQuery *query, TideTest *test, const TideBox *box)
{
	if (box)
		test->box = *box;
	else
		tide_box_init(&test->box);
	test->ends_term = true;
	*query = (TideQuery){.tests = test, .ntests = 1, .capacity = 1, .focus = -1};
}

/* The nodes of a tree nearly always share their flags, so this is rare. */
static pg_noinline void
refocus(TideQuery *query, uint16 flags)
{
	for (int i = 0; i < query->ntests; i++)
	{
		TideTest *test = &query->tests[i];

		tide_box_project(&test->box, flags, &test->may, &test->must);
		test->certain = tide_rect_covers(&test->must, &test->may);
	}
	query->focus = flags;
}

/* Judges a set of entries by its bounds and the OR of its flags. */
TideVerdict
tide_query_judge(TideQuery *query, const TideRect *bounds, uint16 flags)
{
	TideVerdict verdict = query->ntests > 0 ? TIDE_INSIDE : TIDE_OUTSIDE;
	TideVerdict term = TIDE_OUTSIDE;

	if (query->focus != flags)
		refocus(query, flags);

	for (int i = 0; i < query->ntests; i++)
	{
		const TideTest *test = &query->tests[i];
		TideRect common;

		if (term != TIDE_INSIDE && tide_rect_meet(&test->may, bounds, &common))
			term = tide_rect_covers(&test->must, bounds) ? TIDE_INSIDE : TIDE_ACROSS;
		if (test->ends_term)
		{
			if (term == TIDE_OUTSIDE)
				return TIDE_OUTSIDE;
			verdict = Min(verdict, term);
			term = TIDE_OUTSIDE;
		}
	}
	return verdict;
}

/*
 * Finds the part of the bounds in which entries may qualify.  Returns false if
 * there is none.
 */
bool
tide_query_reach(TideQuery *query, const TideRect *bounds, uint16 flags, TideRect *reach)
{
	TideRect term = TIDE_RECT_OF(TIDE_SPAN_NONE);

	if (query->focus != flags)
		refocus(query, flags);

	*reach = *bounds;
	for (int i = 0; i < query->ntests; i++)
	{
		TideRect common;

		if (tide_rect_meet(&query->tests[i].may, reach, &common))
			tide_rect_extend(&term, &common);
		if (query->tests[i].ends_term)
		{
			if (tide_span_is_empty(term.end))
				return false;
			*reach = term;
			term = TIDE_RECT_OF(TIDE_SPAN_NONE);
		}
	}
	return query->ntests > 0;
}
