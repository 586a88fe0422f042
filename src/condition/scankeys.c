/*
 * scankeys.c
 *	  Reducing scan keys to a query.
 *
 * Each operator is restated as comparisons of the row's bounds with those of
 * its argument, once for a scan; no function is called for an entry.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "utils/multirangetypes.h"

#include "condition/compare.h"
#include "condition/datatype.h"
#include "condition/scankeys.h"
#include "column/map.h"
#include "column/pair.h"
#include "condition/strategy.h"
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

/* The same where coordinates merge values, so that what is before or after may seem to touch. */
static int
mapped_boxes(const TypeCacheEntry *type, int strategy, const TideRange *arg, TideBox *box)
{
	if (arg->empty || (strategy != TIDE_STRATEGY_BEFORE && strategy != TIDE_STRATEGY_AFTER &&
					   strategy != TIDE_STRATEGY_ADJACENT))
		return range_boxes(strategy, arg, box);

	tide_box_init(box);
	tide_box_only(box, TIDE_NONEMPTY_FLAGS);
	box[1] = box[0];
	if (strategy == TIDE_STRATEGY_AFTER)
		tide_box_compare_start(box, TIDE_GREATER_EQUAL, arg->upper);
	else if (strategy == TIDE_STRATEGY_BEFORE)
		tide_box_compare_end(box, TIDE_LESS_EQUAL, arg->lower);
	else
	{
		/* Only its canonical function knows how far apart a type's neighbours are. */
		bool has_steps = OidIsValid(type->rng_canonical_finfo.fn_oid);

		tide_box_compare_end(&box[0], has_steps ? TIDE_LESS_EQUAL : TIDE_EQUAL, arg->lower);
		tide_box_compare_start(&box[1], has_steps ? TIDE_GREATER_EQUAL : TIDE_EQUAL, arg->upper);
		return 2;
	}
	return 1;
}

static int
operator_boxes(const TideColumns *columns, int strategy, const TideRange *arg, TideBox *box)
{
	return columns->mapped ? mapped_boxes(columns->mapped, strategy, arg, box) :
							 range_boxes(strategy, arg, box);
}

static TideRange
range_of_bounds(const TideColumns *columns, const RangeBound *lower, const RangeBound *upper)
{
	return columns->mapped ? tide_map_bounds(columns->mapped, lower, upper) :
							 tide_range_of_bounds(columns->axis, lower, upper);
}

/* Overlap and being contained concern each part; the other operators, the whole extent. */
static void
and_multirange(TideQuery *query, const TideColumns *columns, int strategy, Datum datum)
{
	MultirangeType *multirange = DatumGetMultirangeTypeP(datum);
	TypeCacheEntry *typcache =
		lookup_type_cache(MultirangeTypeGetOid(multirange), TYPECACHE_MULTIRANGE_INFO)->rngtype;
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
		part = range_of_bounds(columns, &lower, &upper);
		extent = (TideRange){false, i == 0 ? part.lower : extent.lower, part.upper};
		if (each)
			nboxes += operator_boxes(columns, strategy, &part, boxes + nboxes);
	}
	if (!each || extent.empty)
		nboxes = operator_boxes(columns, strategy, &extent, boxes);

	tide_query_and(query, boxes, nboxes);
	pfree(boxes);
	if (PointerGetDatum(multirange) != datum)
		pfree(multirange);
}

static void
and_range_key(TideQuery *query, const TideColumns *columns, const ScanKeyData *key)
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
										   columns->axis->is_timestamp ? INTERVALOID : INT8OID));
		tide_query_and(query, boxes, 1);
	}
	else if (strategy > TIDE_STRATEGY_MULTIRANGE)
		and_multirange(query, columns, strategy - TIDE_STRATEGY_MULTIRANGE, key->sk_argument);
	else if (strategy == TIDE_STRATEGY_CONTAINS_ELEMENT)
	{
		RangeBound at = {.val = key->sk_argument, .inclusive = true};
		TideRange point = range_of_bounds(columns, &at, &at);

		tide_query_and(query, boxes, range_boxes(TIDE_STRATEGY_CONTAINS, &point, boxes));
	}
	else
	{
		TideRange range;

		if (columns->mapped)
			range = tide_map_range(columns->mapped, key->sk_argument);
		else
			tide_range_read(key->sk_argument, &range);
		tide_query_and(query, boxes, operator_boxes(columns, strategy, &range, boxes));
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

/*
 * Is an operator left to the recheck?  "<>" is.  So are "<" and the like on a key
 * whose class has them only for the sake of a mapped pair, as most such keys are hashed.
 */
bool
tide_key_is_only_rechecked(const TideColumns *columns, const ScanKeyData *key)
{
	int column = key->sk_attno - 1;

	return key->sk_strategy == TIDE_STRATEGY_UNEQUAL ||
		   (key->sk_strategy >= TIDE_STRATEGY_LESS && key->sk_strategy <= TIDE_STRATEGY_GREATER &&
			!tide_is_time_column(columns, column) &&
			tide_pair_axis(columns->types[column]) == NULL);
}

static bool
tells_only_not_null(const TideColumns *columns, const ScanKeyData *key)
{
	return (key->sk_flags & SK_SEARCHNOTNULL) || tide_key_is_only_rechecked(columns, key);
}

static void
limit_key(TideBox *box, const TideColumns *columns, int k, const ScanKeyData *key)
{
	Oid type = tide_key_type(columns, k);
	TideSpan values;

	if (key->sk_strategy == TIDE_STRATEGY_CONDITION)
		return;
	box->flags &= (key->sk_flags & SK_SEARCHNULL) ? ~TIDE_KEY_SET_FLAG(k) : ~TIDE_KEY_NULL_FLAG(k);
	if (tells_only_not_null(columns, key))
		return;
	if (columns->keying == TIDE_KEY_IN_HALVES)
	{
		uint64 halves[] = {0, 0};

		if (!(key->sk_flags & SK_SEARCHNULL))
			tide_uuid_halves(key->sk_argument, halves);
		box->key[1] = tide_span_intersect(box->key[1], tide_span_point(halves[1]));
		values = tide_span_point(halves[0]);
	}
	else if (key->sk_flags & SK_SEARCHNULL)
		values = tide_span_point(0);
	else if (tide_pair_axis(type) == NULL)
		values = tide_span_point(tide_key_coordinate(key->sk_argument, type));
	else if (type == DATEOID)
		values = as_date_keys(satisfying(tide_pair_axis(type), key));
	else
		values = satisfying(tide_pair_axis(type), key);
	box->key[k] = tide_span_intersect(box->key[k], values);
}

/* Does a scan key leave its column one value, which we can tell? */
bool
tide_key_fixes_value(const TideColumns *columns, const ScanKeyData *key)
{
	Oid type = columns->types[key->sk_attno - 1];
	const TideAxis *axis = tide_pair_axis(type);

	return (key->sk_flags & SK_SEARCHNULL) ||
		   (key->sk_strategy == TIDE_STRATEGY_EQUAL &&
			(axis == NULL || tide_comparison_is_exact(axis, argument_type(key, type))));
}

/* The value that such a key leaves.  If the type has none, any will do, as rows are rechecked. */
static Datum
fixed_value(const TideColumns *columns, const ScanKeyData *key)
{
	const TideAxis *axis = tide_pair_axis(columns->types[key->sk_attno - 1]);

	return axis && !(key->sk_flags & SK_ISNULL) ?
			   tide_axis_element(axis, satisfying(axis, key).min) :
			   key->sk_argument;
}

/* Narrows the shared key by its columns, as far as each in turn has one value. */
static void
limit_shared_key(TideBox *box, const TideColumns *columns, const ScanKeyData *keys, int nkeys)
{
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	bool given[INDEX_MAX_KEYS] = {0};
	int ngiven = 1;

	for (const ScanKeyData *key = keys; key < keys + nkeys; key++)
	{
		int column = key->sk_attno - 1;

		if (tide_column_key(columns, column) < 1 || !tide_key_fixes_value(columns, key))
			continue;
		given[column] = true;
		values[column] = fixed_value(columns, key);
		isnull[column] = (key->sk_flags & SK_SEARCHNULL) != 0;
	}
	while (ngiven < columns->nkey_columns && given[tide_key_column(columns, ngiven)])
		ngiven++;
	box->key[1] = tide_shared_keys(columns, values, isnull, ngiven);
}

static void
limit_column(TideBox *box, const TideColumns *columns, const ScanKeyData *key)
{
	bool is_start = key->sk_attno - 1 == columns->range;

	if (key->sk_flags & SK_SEARCHNULL)
		tide_box_null_column(box, is_start);
	else
		tide_box_limit_column(box, is_start,
							  tells_only_not_null(columns, key) ? TIDE_SPAN_ALL :
																  satisfying(columns->axis, key));
}

/* Does a scan find just the rows that satisfy a key, whatever its argument? */
bool
tide_key_is_exact(const TideColumns *columns, const ScanKeyData *key)
{
	int column = key->sk_attno - 1;
	int k = tide_column_key(columns, column);
	Oid type = columns->types[column];

	if (k < 0 ? !tide_is_time_column(columns, column) : tide_key_is_shared(columns, k))
		return false;
	if (key->sk_flags & SK_ISNULL)
		return true;
	return tide_column_is_whole(columns, column) && !tide_key_is_only_rechecked(columns, key) &&
		   (tide_pair_axis(type) == NULL ||
			tide_comparison_is_exact(tide_pair_axis(type), argument_type(key, type)));
}

/* Is a key one that narrows a single box, rather than give a union of its own? */
static bool
is_simple(const TideColumns *columns, const ScanKeyData *key)
{
	return !tide_is_time_column(columns, key->sk_attno - 1) ||
		   (columns->axis->is_pair && key->sk_strategy != TIDE_STRATEGY_CONDITION);
}

/* The test of a carried column that a key holds, or NULL.  Those are for the sieve. */
const TideCondition *
tide_key_test(const ScanKeyData *key)
{
	const TideCondition *condition = (TideCondition *) DatumGetPointer(key->sk_argument);

	return key->sk_strategy == TIDE_STRATEGY_CONDITION && !(key->sk_flags & SK_ISNULL) &&
				   tide_condition_is_test(condition) ?
			   condition :
			   NULL;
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
		int k = tide_column_key(columns, column);

		if ((key->sk_flags & (SK_ISNULL | SK_SEARCHNULL | SK_SEARCHNOTNULL)) == SK_ISNULL)
			query->ntests = 0;
		if (query->ntests == 0 || !is_simple(columns, key))
			continue;

		lossy |= !tide_key_is_exact(columns, key);
		if (tide_is_time_column(columns, column))
			limit_column(&query->tests[0].box, columns, key);
		else if (k >= 0 && !tide_key_is_shared(columns, k))
			limit_key(&query->tests[0].box, columns, k, key);
	}
	if (columns->keying == TIDE_KEYS_SHARED && query->ntests > 0)
		limit_shared_key(&query->tests[0].box, columns, keys, nkeys);

	for (const ScanKeyData *key = keys; key < keys + nkeys && query->ntests > 0; key++)
	{
		if (is_simple(columns, key) || tide_key_test(key))
			continue;
		lossy |= columns->mapped && !(key->sk_flags & SK_ISNULL);
		and_range_key(query, columns, key);
	}
	return lossy;
}
