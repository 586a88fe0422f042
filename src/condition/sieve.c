/*
 * sieve.c
 *	  Testing carried columns inside the index, a block at a time.
 *
 * All that we know of a type is its btree comparison function, which is called with the
 * leaf locked, as nbtree calls it.  It is asked once about each string of a dictionary.
 * Where words are in the order of their values, a search with it finds the words that
 * equal the argument, and from then on headers and kernels decide.
 *
 * The query's own clause stays as a filter, so a value that was left in the table passes.
 */
#include "postgres.h"

#include "utils/array.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "condition/scankeys.h"
#include "condition/sieve.h"

/* A search costs about so many comparisons, so none is made until as many have been. */
#define SEARCH_CALLS 128

/* A longer array is searched for each word. */
#define MAX_SPANS 16

typedef struct Test
{
	TideCarriedTest test;
	uint8 passing;	/* the test's, less what an array rules out */
	Datum argument; /* a copy */
	int16 length;
	bool by_value;
	const TideCarrier *carrier;
	FmgrInfo compare;

	Datum *values; /* the argument, or its elements in order */
	int nvalues;

	int calls_left;				   /* before a search pays; -1 if there is to be none */
	int nspans;					   /* -1 until they are known */
	TideSpan spans[MAX_SPANS + 1]; /* the coordinates of the words that pass */
} Test;

struct TideSieveState
{
	TideWalk *walk;
	MemoryContext memory; /* of the tests */
	List *tests;
	TideCells cells;
};

static inline int
compare(Test *test, Datum value, Datum other)
{
	return DatumGetInt32(FunctionCall2Coll(&test->compare, test->test.collation, value, other));
}

static bool
value_passes(Test *test, Datum value)
{
	int order = -1;

	for (int low = 0, high = test->nvalues; low < high && order != 0;)
	{
		int middle = low + (high - low) / 2;

		order = compare(test, value, test->values[middle]);
		low = order > 0 ? middle + 1 : low;
		high = order > 0 ? high : middle;
	}
	return (test->passing & (order == 0 ? TIDE_PASS_EQUAL :
							 order < 0	? TIDE_PASS_LESS :
										  TIDE_PASS_GREATER)) != 0;
}

/* The coordinates of the words whose values are greater than another, or also equal. */
static TideSpan
words_above(const TideSieveState *sieve, Test *test, Datum other, bool inclusive)
{
	TideSpan rest = tide_carrier_words(test->carrier);
	TideSpan found = TIDE_SPAN_NONE;

	while (!tide_span_is_empty(rest))
	{
		uint64 middle = rest.min + (rest.max - rest.min) / 2;
		TideCell cell = {.tag = TIDE_TAG_WORD, .word = tide_value(middle)};
		TideValueSpace space;
		Datum value = test->carrier->carriage == TIDE_CARRY_WORD ?
						  Int64GetDatum(cell.word) :
						  tide_cell_value(sieve->walk->index->rel, test->carrier, &cell, &space);
		bool is_above = compare(test, value, other) > (inclusive ? -1 : 0);

		if (is_above)
			found = tide_span_above(middle, true);
		rest = tide_span_intersect(rest,
								   (is_above ? tide_span_below : tide_span_above)(middle, false));
	}
	return found;
}

static TideSpan
before(TideSpan above)
{
	return tide_span_is_empty(above) ? TIDE_SPAN_ALL : tide_span_below(above.min, false);
}

static void
add_span(Test *test, int outcome, TideSpan span)
{
	TideSpan *last = test->nspans > 0 ? &test->spans[test->nspans - 1] : NULL;

	if (!(test->passing & outcome) || tide_span_is_empty(span))
		return;
	if (last && tide_add(last->max, 1) >= span.min)
		last->max = span.max;
	else
		test->spans[test->nspans++] = span;
}

static void
find_spans(const TideSieveState *sieve, Test *test)
{
	TideSpan rest = TIDE_SPAN_ALL;

	test->nspans = 0;
	for (int i = 0; i < test->nvalues; i++)
	{
		TideSpan from = words_above(sieve, test, test->values[i], true);
		TideSpan after = words_above(sieve, test, test->values[i], false);

		add_span(test, TIDE_PASS_LESS, tide_span_intersect(rest, before(from)));
		add_span(test, TIDE_PASS_EQUAL, tide_span_intersect(from, before(after)));
		rest = after;
	}
	add_span(test, TIDE_PASS_GREATER, rest);
}

/* Do the words between some bounds all pass, or all fail? */
static TideVerdict
judge_words(const Test *test, TideCellBounds bounds)
{
	TideSpan present = {tide_coordinate(bounds.min), tide_coordinate(bounds.max)};

	for (int i = 0; i < test->nspans; i++)
		if (!tide_span_is_empty(tide_span_intersect(test->spans[i], present)))
			return tide_span_covers(test->spans[i], present) ? TIDE_INSIDE : TIDE_ACROSS;
	return test->nspans < 0 ? TIDE_ACROSS : TIDE_OUTSIDE;
}

static TideMask
words_in_spans(const Test *test, const TideCells *cells, int count)
{
	TideMask mask = {{0, 0}};

	/* The kernel's arithmetic wraps around, so it takes signed words as they are. */
	for (int i = 0; i < test->nspans; i++)
		mask = tide_mask_or(
			mask, tide_kernels->within((const uint64 *) cells->words, TIDE_ROWS(count),
									   (TideSpan){(uint64) tide_value(test->spans[i].min),
												  (uint64) tide_value(test->spans[i].max)}));
	return mask;
}

static bool
cell_passes(const TideSieveState *sieve, Test *test, TideCell cell)
{
	TideValueSpace space;

	if (cell.tag == TIDE_TAG_NULL)
		return (test->passing & TIDE_PASS_NULL) != 0;
	if (cell.tag == TIDE_TAG_LEFT)
		return (test->passing & TIDE_PASS_VALUES) != 0;
	if (cell.tag <= TIDE_TAG_WORD && test->calls_left > 0)
		test->calls_left--;
	return value_passes(test,
						tide_cell_value(sieve->walk->index->rel, test->carrier, &cell, &space));
}

static void
apply_test(TideSieveState *sieve, Test *test, TideBatch *batch)
{
	TideCells *cells = &sieve->cells;
	int8 verdicts[PG_UINT8_MAX + 1]; /* by tag; -1 if not known yet */
	TideMask passed;

	if (test->nspans < 0 && test->calls_left == 0)
		find_spans(sieve, test);
	if (batch->block)
	{
		TideCellBounds bounds = tide_cells_bounds(batch->carried, test->test.column);
		TideVerdict verdict = judge_words(test, bounds);

		if (bounds.greatest_tag <= TIDE_TAG_WORD && verdict != TIDE_ACROSS)
		{
			if (verdict == TIDE_OUTSIDE)
				batch->matches = (TideMask){{0, 0}};
			return;
		}
	}

	tide_walk_cells(sieve->walk, test->test.column, cells);
	passed = words_in_spans(test, cells, batch->count);
	if (test->nspans >= 0 && cells->bounds.greatest_tag <= TIDE_TAG_WORD)
	{
		batch->matches = tide_mask_and(batch->matches, passed);
		return;
	}

	memset(verdicts, -1, sizeof(verdicts));
	for (TideMask rest = batch->matches; !tide_mask_is_empty(rest);)
	{
		int i = tide_mask_pop(&rest);
		int tag = cells->tags[i];

		if (tag <= TIDE_TAG_WORD && test->nspans >= 0)
			verdicts[tag] = (int8) tide_mask_has(passed, i);
		else if (tag <= TIDE_TAG_WORD || verdicts[tag] < 0)
			verdicts[tag] = (int8) cell_passes(sieve, test, tide_cells_get(cells, i));
		if (!verdicts[tag])
			tide_mask_clear(&batch->matches, i);
	}
}

/* A TideSieve */
static void
sift(void *arg, TideBatch *batch)
{
	TideSieveState *sieve = arg;

	for (int i = 0; i < list_length(sieve->tests) && !tide_mask_is_empty(batch->matches); i++)
		apply_test(sieve, list_nth(sieve->tests, i), batch);
}

static int
compare_elements(const void *a, const void *b, void *arg)
{
	return compare(arg, *(const Datum *) a, *(const Datum *) b);
}

static void
list_elements(Test *test)
{
	ArrayType *array = DatumGetArrayTypeP(test->argument);
	int16 length;
	bool by_value;
	char alignment;
	bool *nulls;
	int count;

	get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
	deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &test->values,
					  &nulls, &count);
	test->nvalues = 0;
	for (int i = 0; i < count; i++)
		if (!nulls[i])
			test->values[test->nvalues++] = test->values[i];

	/* "<> ALL" is true of NULL only with no elements, and of nothing if one of them is NULL. */
	if (count > 0)
		test->passing &= TIDE_PASS_VALUES;
	if (test->nvalues < count)
		test->passing &= TIDE_PASS_EQUAL;
	fmgr_info(test->test.sort_function, &test->compare);
	qsort_arg(test->values, test->nvalues, sizeof(Datum), compare_elements, test);
}

static Test *
make_test(const TideCarrier *carriers, const TideCondition *condition)
{
	Test *test = palloc0(sizeof(Test));

	test->test = condition->test;
	test->passing = test->test.passing;
	test->carrier = &carriers[test->test.column];
	get_typlenbyval(test->test.argument_type, &test->length, &test->by_value);
	test->argument = test->length == -1 ?
						 PointerGetDatum(PG_DETOAST_DATUM_COPY(condition->argument)) :
						 datumCopy(condition->argument, test->by_value, test->length);
	test->values = &test->argument;
	test->nvalues = OidIsValid(test->test.compare_function);
	if (OidIsValid(test->test.sort_function))
		list_elements(test);
	if (OidIsValid(test->test.compare_function))
		fmgr_info(test->test.compare_function, &test->compare);

	test->nspans = -1;
	test->calls_left =
		(test->test.words_are_ordered || test->nvalues == 0) && test->nvalues <= MAX_SPANS ?
			test->nvalues * SEARCH_CALLS :
			-1;
	return test;
}

/* A join restarts a scan for each row, mostly with the same tests. */
static bool
has_same_tests(const TideSieveState *sieve, const ScanKeyData *keys, int nkeys)
{
	int count = 0;

	for (int i = 0; i < nkeys; i++)
	{
		const TideCondition *condition = tide_key_test(&keys[i]);
		const Test *test = count < list_length(sieve->tests) ? list_nth(sieve->tests, count) : NULL;

		if (condition == NULL)
			continue;
		if (test == NULL || memcmp(&test->test, &condition->test, sizeof(TideCarriedTest)) != 0 ||
			!datum_image_eq(test->argument, condition->argument, test->by_value, test->length))
			return false;
		count++;
	}
	return count == list_length(sieve->tests);
}

/*
 * Makes a walk apply the tests among a scan's keys.  The state is NULL at first, and is
 * made in the walk's memory context when there is a test.  The caller holds no buffer lock.
 */
TideSieveState *
tide_sieve_start(TideSieveState *sieve, TideWalk *walk, const TideCarrier *carriers,
				 const ScanKeyData *keys, int nkeys)
{
	MemoryContext caller;

	for (int i = 0; i < nkeys && sieve == NULL; i++)
	{
		if (tide_key_test(&keys[i]) == NULL)
			continue;
		sieve = MemoryContextAllocZero(GetMemoryChunkContext(walk->stack), sizeof(TideSieveState));
		sieve->walk = walk;
		sieve->memory =
			AllocSetContextCreate(GetMemoryChunkContext(sieve), "tide sieve", ALLOCSET_SMALL_SIZES);
	}
	if (sieve == NULL || has_same_tests(sieve, keys, nkeys))
		return sieve;

	MemoryContextReset(sieve->memory);
	caller = MemoryContextSwitchTo(sieve->memory);
	sieve->tests = NIL;
	for (int i = 0; i < nkeys; i++)
		if (tide_key_test(&keys[i]))
			sieve->tests = lappend(sieve->tests, make_test(carriers, tide_key_test(&keys[i])));
	MemoryContextSwitchTo(caller);
	walk->sieve = sift;
	walk->sieve_arg = sieve;
	return sieve;
}

void
tide_sieve_free(TideSieveState *sieve)
{
	MemoryContextDelete(sieve->memory);
	pfree(sieve);
}
