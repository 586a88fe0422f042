/*
 * sums.c
 *	  What a sealed summary knows of a carried column of exact numbers.
 */
#include "c.h"

#include "core/sums.h"

/* Adds the first so many cells of a column. */
void
tide_sums_add(TideSums *sums, const TideCells *cells, int count)
{
	TideSums more = {
		.min = cells->bounds.min, .max = cells->bounds.max, .least_tag = cells->bounds.least_tag};

	for (int i = 0; i < count; i++)
	{
		more.has_others |= cells->tags[i] > TIDE_TAG_NULL;
		if (cells->tags[i] > TIDE_TAG_WORD)
			continue;
		tide_wide_add(&more.sum, tide_widen(cells->words[i]));
		more.greatest_tag = Max(more.greatest_tag, cells->tags[i]);
		more.count++;
	}
	tide_sums_merge(sums, &more);
}

void
tide_sums_merge(TideSums *sums, const TideSums *other)
{
	bool is_first = sums->count == 0;

	sums->has_others |= other->has_others;
	if (other->count == 0)
		return;
	tide_wide_add(&sums->sum, other->sum);
	sums->count = (int64) ((uint64) sums->count + (uint64) other->count);
	sums->min = is_first ? other->min : Min(sums->min, other->min);
	sums->max = is_first ? other->max : Max(sums->max, other->max);
	sums->least_tag = is_first ? other->least_tag : Min(sums->least_tag, other->least_tag);
	sums->greatest_tag = Max(sums->greatest_tag, other->greatest_tag);
}
