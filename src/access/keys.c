/*
 * keys.c
 *	  Reducing scan keys to a query.
 *
 * Each operator is restated as comparisons of the row's bounds with those of
 * its argument, once for a scan; no function is called for an entry.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "utils/multirangetypes.h"

#include "access/compare.h"
#include "access/condition.h"
#include "access/keys.h"
#include "access/pair.h"
#include "access/strategy.h"
#include "compat.h"

/* Unions are multiplied out while that gives no more boxes than this. */
#define MAX_PRODUCT 16

#define EMPTY_FLAG TIDE_FORM_FLAG(TIDE_FORM_EMPTY)
#define NULL_FLAG TIDE_FORM_FLAG(TIDE_FORM_NULL)

/* Makes a query of all rows, which stays in the current memory context as it grows. */
void
tide_query_create(TideQuery *query)
{
	tide_query_init_box(query, palloc(2 * sizeof(TideTest)), NULL);
	query->capacity = 2;
}

static void
reserve_tests(TideQuery *query, size_t count)
{
	if (count <= (size_t) query->capacity)
		return;
	query->tests = repalloc(query->tests, count * sizeof(TideTest));
	query->capacity = (int) count;
}

/*
 * Narrows a query by a union of boxes.  The last term is the one that others
 * are multiplied into; a union that is too large for that goes before it.
 */
void
tide_query_and(TideQuery *query, const TideBox *boxes, int nboxes)
{
	int first = query->ntests - 1;
	int width;
	int count = 0;

	query->focus = -1;
	if (query->ntests == 0)
		return;
	while (first > 0 && !query->tests[first - 1].ends_term)
		first--;
	width = query->ntests - first;

	if (width > 1 && nboxes > 1 && (int64) width * nboxes > MAX_PRODUCT)
	{
		reserve_tests(query, (size_t) query->ntests + nboxes);
		memmove(query->tests + first + nboxes, query->tests + first, width * sizeof(TideTest));
		for (int b = 0; b < nboxes; b++)
		{
			query->tests[first + b].box = boxes[b];
			query->tests[first + b].ends_term = b == nboxes - 1;
		}
		query->ntests += nboxes;
		return;
	}

	reserve_tests(query, query->ntests + (size_t) width * nboxes);
	for (int t = first; t < query->ntests; t++)
	{
		for (int b = 0; b < nboxes; b++)
		{
			TideBox *product = &query->tests[query->ntests + count].box;

			*product = query->tests[t].box;
			count += tide_box_intersect(product, &boxes[b]);
		}
	}
	for (int i = 0; i < count; i++)
	{
		query->tests[first + i].box = query->tests[query->ntests + i].box;
		query->tests[first + i].ends_term = i == count - 1;
	}
	query->ntests = count > 0 ? first + count : 0;
}

/* Writes the boxes, at most two, of a range operator, and returns their number. */
static int
range_boxes(int strategy, const TideRange *arg, TideBox *box)
{
	tide_box_init(box);
	if (arg->empty)
	{
		tide_box_only(box, strategy == TIDE_STRATEGY_CONTAINS ? ~NULL_FLAG : EMPTY_FLAG);
		return strategy == TIDE_STRATEGY_CONTAINS || strategy == TIDE_STRATEGY_CONTAINED_BY ||
			   strategy == TIDE_STRATEGY_EQUAL;
	}

	tide_box_only(box,
				  TIDE_NONEMPTY_FLAGS | (strategy == TIDE_STRATEGY_CONTAINED_BY ? EMPTY_FLAG : 0));
	switch (strategy)
	{
		case TIDE_STRATEGY_BEFORE:
			tide_box_compare_end(box, TIDE_LESS, arg->lower);
			return 1;
		case TIDE_STRATEGY_OVERLEFT:
			tide_box_compare_end(box, TIDE_LESS_EQUAL, arg->upper);
			return 1;
		case TIDE_STRATEGY_OVERLAPS:
			tide_box_compare_start(box, TIDE_LESS_EQUAL, arg->upper);
			tide_box_compare_end(box, TIDE_GREATER_EQUAL, arg->lower);
			return 1;
		case TIDE_STRATEGY_OVERRIGHT:
			tide_box_compare_start(box, TIDE_GREATER_EQUAL, arg->lower);
			return 1;
		case TIDE_STRATEGY_AFTER:
			tide_box_compare_start(box, TIDE_GREATER, arg->upper);
			return 1;
		case TIDE_STRATEGY_ADJACENT:
			/* The same value with the other bracket is one nudge away. */
			box[1] = box[0];
			tide_box_compare_end(&box[0], TIDE_EQUAL,
								 (TideBound){arg->lower.at, arg->lower.nudge - 1});
			tide_box_compare_start(&box[1], TIDE_EQUAL,
								   (TideBound){arg->upper.at, arg->upper.nudge + 1});
			return 2;
		case TIDE_STRATEGY_CONTAINS:
			tide_box_compare_start(box, TIDE_LESS_EQUAL, arg->lower);
			tide_box_compare_end(box, TIDE_GREATER_EQUAL, arg->upper);
			return 1;
		case TIDE_STRATEGY_CONTAINED_BY:
			tide_box_compare_start(box, TIDE_GREATER_EQUAL, arg->lower);
			tide_box_compare_end(box, TIDE_LESS_EQUAL, arg->upper);
			return 1;
		case TIDE_STRATEGY_EQUAL:
			tide_box_compare_start(box, TIDE_EQUAL, arg->lower);
			tide_box_compare_end(box, TIDE_EQUAL, arg->upper);
			return 1;
		default:
			elog(ERROR, "unrecognized strategy number: %d", strategy);
	}
	pg_unreachable();
}

/* The box of the ranges that contain a coordinate. */
static void
box_of_stab(TideBox *box, uint64 at)
{
	range_boxes(TIDE_STRATEGY_CONTAINS, &(TideRange){false, {at, 0}, {at, 0}}, box);
}

/* Overlap and being contained concern each part; the other operators, the whole extent. */
static void
and_multirange(TideQuery *query, const TideAxis *axis, int strategy, Datum datum)
{
	MultirangeType *multirange = DatumGetMultirangeTypeP(datum);
	TypeCacheEntry *typcache = lookup_type_cache(axis->range_type, TYPECACHE_RANGE_INFO);
	bool each = strategy == TIDE_STRATEGY_OVERLAPS || strategy == TIDE_STRATEGY_CONTAINED_BY;
	TideBox *boxes = palloc(((each ? multirange->rangeCount : 0) + 2) * sizeof(TideBox));
	TideRange extent = {.empty = true};
	int nboxes = 0;

	for (uint32 i = 0; i < multirange->rangeCount; i++)
	{
		RangeBound lower;
		RangeBound upper;
		TideRange part;

		multirange_get_bounds(typcache, multirange, i, &lower, &upper);
		part = tide_range_of_bounds(axis, &lower, &upper);
		extent = (TideRange){false, i == 0 ? part.lower : extent.lower, part.upper};
		if (each)
			nboxes += range_boxes(strategy, &part, boxes + nboxes);
	}
	if (!each || extent.empty)
		nboxes = range_boxes(strategy, &extent, boxes);

	tide_query_and(query, boxes, nboxes);
	pfree(boxes);
	if (PointerGetDatum(multirange) != datum)
		pfree(multirange);
}

static void
and_range_key(TideQuery *query, const TideAxis *axis, const ScanKeyData *key)
{
	int strategy = key->sk_strategy;
	TideBox boxes[2];

	if (key->sk_flags & SK_ISNULL)
	{
		tide_box_init(boxes);
		tide_box_only(boxes, (key->sk_flags & SK_SEARCHNULL) ? NULL_FLAG : ~NULL_FLAG);
		tide_query_and(query, boxes, 1);
	}
	else if (strategy == TIDE_STRATEGY_CONDITION)
	{
		const TideCondition *condition = (TideCondition *) DatumGetPointer(key->sk_argument);

		tide_query_and(query, condition->boxes, condition->nboxes);
	}
	else if (strategy >= TIDE_STRATEGY_DURATION)
	{
		tide_box_init(boxes);
		tide_box_limit_length(boxes,
							  tide_lengths(strategy - TIDE_STRATEGY_DURATION, key->sk_argument,
										   axis->is_timestamp ? INTERVALOID : INT8OID));
		tide_query_and(query, boxes, 1);
	}
	else if (strategy > TIDE_STRATEGY_MULTIRANGE)
		and_multirange(query, axis, strategy - TIDE_STRATEGY_MULTIRANGE, key->sk_argument);
	else if (strategy == TIDE_STRATEGY_CONTAINS_ELEMENT)
	{
		box_of_stab(boxes, tide_axis_coordinate(axis, key->sk_argument));
		tide_query_and(query, boxes, 1);
	}
	else
	{
		TideRange range;

		tide_range_read(key->sk_argument, &range);
		tide_query_and(query, boxes, range_boxes(strategy, &range, boxes));
	}
}

/* The type of a scan key's argument; an exclusion check names none. */
static Oid
argument_type(const ScanKeyData *key, Oid column_type)
{
	return OidIsValid(key->sk_subtype) ? key->sk_subtype : column_type;
}

/* The coordinates that satisfy a scan key on a column of an ordered type. */
static TideSpan
satisfying(const TideAxis *axis, const ScanKeyData *key)
{
	return tide_compared(axis, tide_strategy_comparison(key->sk_strategy), key->sk_argument,
						 argument_type(key, axis->type), false);
}

/* A key keeps the infinite dates where they are as integers, next to the finite ones. */
static TideSpan
as_date_keys(TideSpan dates)
{
	TideSpan keys = {tide_coordinate(PG_INT32_MIN), tide_coordinate(PG_INT32_MAX)};

	if (tide_span_is_empty(dates))
		return dates;
	return (TideSpan){dates.min == 0 ? keys.min : Min(Max(dates.min, keys.min + 1), keys.max),
					  dates.max == TIDE_MAX ? keys.max :
											  Max(Min(dates.max, keys.max - 1), keys.min)};
}

static void
limit_key(TideBox *box, int k, Oid type, const ScanKeyData *key)
{
	TideSpan values;

	if (key->sk_strategy == TIDE_STRATEGY_CONDITION)
		return;
	box->flags &= (key->sk_flags & SK_SEARCHNULL) ? ~TIDE_KEY_SET_FLAG(k) : ~TIDE_KEY_NULL_FLAG(k);
	if (key->sk_flags & SK_SEARCHNULL)
		values = tide_span_point(0);
	else if (key->sk_flags & SK_SEARCHNOTNULL)
		return;
	else if (tide_key_is_hashed(type))
		values = tide_span_point(tide_key_coordinate(key->sk_argument, type));
	else if (type == DATEOID)
		values = as_date_keys(satisfying(tide_pair_axis(type), key));
	else
		values = satisfying(tide_pair_axis(type), key);
	box->key[k] = tide_span_intersect(box->key[k], values);
}

static void
limit_column(TideBox *box, const TideAxis *axis, bool is_start, const ScanKeyData *key)
{
	if (key->sk_flags & SK_SEARCHNULL)
		tide_box_null_column(box, is_start);
	else
		tide_box_limit_column(box, is_start,
							  (key->sk_flags & SK_SEARCHNOTNULL) ? TIDE_SPAN_ALL :
																   satisfying(axis, key));
}

/* Does a scan find just the rows that satisfy a key, whatever its argument? */
bool
tide_key_is_exact(const TideColumns *columns, const ScanKeyData *key)
{
	int column = key->sk_attno - 1;
	Oid type = tide_is_time_column(columns, column) ?
				   columns->axis->type :
				   columns->key_types[tide_column_key(columns, column)];

	if ((key->sk_flags & SK_ISNULL) || tide_axis_lookup(type))
		return true;
	return !tide_key_is_hashed(type) &&
		   tide_comparison_is_exact(tide_pair_axis(type), argument_type(key, type));
}

/* Is a key one that narrows a single box, rather than give a union of its own? */
static bool
is_simple(const TideColumns *columns, const ScanKeyData *key)
{
	return !tide_is_time_column(columns, key->sk_attno - 1) ||
		   (columns->axis->is_pair && key->sk_strategy != TIDE_STRATEGY_CONDITION);
}

/* Makes a query match the given keys.  Returns whether its matches need a recheck. */
bool
tide_query_set_keys(TideQuery *query, const TideColumns *columns, const ScanKeyData *keys,
					int nkeys)
{
	int capacity = query->capacity;
	bool lossy = false;

	tide_query_init_box(query, query->tests, NULL);
	query->capacity = capacity;

	/* The simple keys come first, while there is only one box. */
	for (const ScanKeyData *key = keys; key < keys + nkeys; key++)
	{
		int column = key->sk_attno - 1;

		if ((key->sk_flags & (SK_ISNULL | SK_SEARCHNULL | SK_SEARCHNOTNULL)) == SK_ISNULL)
			query->ntests = 0;
		if (query->ntests == 0 || !is_simple(columns, key))
			continue;

		lossy |= !tide_key_is_exact(columns, key);
		if (tide_is_time_column(columns, column))
			limit_column(&query->tests[0].box, columns->axis, column == columns->range, key);
		else
			limit_key(&query->tests[0].box, tide_column_key(columns, column),
					  columns->key_types[tide_column_key(columns, column)], key);
	}

	for (const ScanKeyData *key = keys; key < keys + nkeys && query->ntests > 0; key++)
		if (!is_simple(columns, key))
			and_range_key(query, columns->axis, key);
	return lossy;
}
