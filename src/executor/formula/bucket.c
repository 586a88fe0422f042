/*
 * bucket.c
 *	  The stretches of time over which an expression has one value.
 *
 * We know nothing of calendars: edges are found by trying the expression itself.
 * It never decreases while the time zone's offset stays the same, so equal values
 * at two such instants prove the value of all between.  A piece may be less than
 * a bucket, which costs only time.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "port/pg_bitutils.h"
#include "utils/timestamp.h"

#include "executor/formula/bucket.h"

/* Nothing is tried outside the years 1 to 9999, where it could fail for a value that no row has. */
#define FIRST_SAFE_DAY (-730119)
#define LAST_SAFE_DAY 2921939

/* With a longer stride, a bucket that is merely tried could begin before all time. */
#define LONGEST_STRIDE_DAYS 1e6

/* Sizes of the table of nearby pieces, which are powers of two, and the work_mem for the larger */
#define FEW_NEARBY 512
#define MANY_NEARBY 16384
#define MANY_NEARBY_KB 2048

#define LOOK_BACK_DAYS 400
#define EPOCH_SECONDS ((int64) (POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE) * SECS_PER_DAY)

static int
compare_pieces(const RBTNode *left, const RBTNode *right, void *arg)
{
	const TidePiece *a = (const TidePiece *) left;
	const TidePiece *b = (const TidePiece *) right;

	return (a->span.min > b->span.max) - (a->span.max < b->span.min);
}

static void
keep_existing(RBTNode *existing, const RBTNode *added, void *arg)
{
}

static RBTNode *
allocate_piece(void *context)
{
	return MemoryContextAlloc(context, sizeof(TidePiece));
}

/* The expression is a call with a CaseTestExpr for its bound; "zone" is one that it names, or NULL.
 */
TideBuckets *
tide_buckets_create(Node *expr, const TideAxis *axis, const char *zone, EState *estate)
{
	TideBuckets *buckets = palloc0(sizeof(TideBuckets));
	Node *first = linitial(castNode(FuncExpr, expr)->args);

	buckets->expr = ExecInitExprWithParams((Expr *) expr, estate->es_param_list_info);
	buckets->context = CreateExprContext(estate);
	buckets->axis = axis;
	buckets->gives_dates = exprType(expr) == DATEOID;
	buckets->zone = zone ? pg_tzset(zone) : NULL;
	if (exprType(first) == INTERVALOID)
		buckets->stride = ExecInitExprWithParams((Expr *) first, estate->es_param_list_info);
	buckets->has_plain_stride = buckets->stride == NULL || IsA(first, Const) || IsA(first, Param);
	return buckets;
}

/* Decides, once the query's parameters are known, whether the expression may be tried. */
static bool
has_short_stride(const TideBuckets *buckets)
{
	bool isnull = true;
	Datum stride =
		buckets->stride ? ExecEvalExprSwitchContext(buckets->stride, buckets->context, &isnull) : 0;

	return isnull || DatumGetIntervalP(stride)->day +
							 (double) DatumGetIntervalP(stride)->time / USECS_PER_DAY <=
						 LONGEST_STRIDE_DAYS;
}

/* Forgets all pieces.  New ones go to the current memory context. */
void
tide_buckets_reset(TideBuckets *buckets)
{
	buckets->pieces = rbt_create(sizeof(TidePiece), compare_pieces, keep_existing, allocate_piece,
								 NULL, CurrentMemoryContext);
	buckets->nnearby = work_mem >= MANY_NEARBY_KB ? MANY_NEARBY : FEW_NEARBY;
	buckets->nearby = palloc0(buckets->nnearby * sizeof(TidePiece *));
	buckets->allows_trials = has_short_stride(buckets);
	buckets->last = NULL;
	buckets->steady = buckets->model = TIDE_SPAN_NONE;
}

static TidePiece
evaluate(const TideBuckets *buckets, uint64 at)
{
	TidePiece piece = {.span = tide_span_point(at)};
	Datum value;

	ResetExprContext(buckets->context);
	buckets->context->caseValue_datum = tide_axis_element(buckets->axis, at);
	buckets->context->caseValue_isNull = false;
	value = ExecEvalExprSwitchContext(buckets->expr, buckets->context, &piece.isnull);
	if (!piece.isnull)
		piece.value = buckets->gives_dates ? DatumGetInt32(value) : DatumGetInt64(value);
	return piece;
}

static bool
belongs(const TideBuckets *buckets, const TidePiece *piece, uint64 at)
{
	TidePiece other = evaluate(buckets, at);

	return other.isnull == piece->isnull && other.value == piece->value;
}

/*
 * Finds a zone's next change of offset.  Asked at the last change in its table, the
 * server knows of none, although a second later it goes on by the zone's rules.
 */
static bool
next_change(const pg_tz *zone, pg_time_t after, pg_time_t *change)
{
	long offset;
	int is_summer;

	for (pg_time_t from = after; from <= after + 1; from++)
		if (pg_next_dst_boundary(&from, &offset, &is_summer, change, &offset, &is_summer, zone) > 0)
			return true;
	return false;
}

/*
 * Narrows a span around an instant to where a zone's offset is that of the instant.  In
 * the hour after a change, date_trunc() can return a time before it, and a function of
 * that may then decrease.  So each instant there stands alone.
 */
static TideSpan
within_offset(TideSpan span, uint64 at, const pg_tz *zone)
{
	pg_time_t from = tide_value(span.min) / USECS_PER_SEC + EPOCH_SECONDS - SECS_PER_HOUR - 1;
	pg_time_t change;

	while (next_change(zone, from, &change))
	{
		uint64 changed = tide_coordinate((change - EPOCH_SECONDS) * USECS_PER_SEC);

		if (changed > at)
			return (TideSpan){span.min, Min(span.max, changed - 1)};
		if (at - changed < USECS_PER_HOUR)
			return tide_span_point(at);
		span.min = Max(span.min, changed + USECS_PER_HOUR);
		from = change;
	}
	return span;
}

/* The coordinates at which the expression may be tried although no matching row has them. */
TideSpan
tide_buckets_safe(const TideBuckets *buckets)
{
	const TideAxis *axis = buckets->axis;
	int64 day = axis->is_timestamp ? USECS_PER_DAY : 1;

	if (!buckets->allows_trials)
		return TIDE_SPAN_NONE;
	return (TideSpan){tide_coordinate(axis->has_infinity ? FIRST_SAFE_DAY * day : axis->min),
					  tide_coordinate(axis->has_infinity ? LAST_SAFE_DAY * day : axis->max)};
}

/* The coordinates around one at which the expression may be tried, and never decreases. */
static TideSpan
steady_around(const TideBuckets *buckets, uint64 at)
{
	TideSpan span = tide_buckets_safe(buckets);

	if (!tide_span_has(span, at))
		return tide_span_point(at);
	if (buckets->axis->element_type != TIMESTAMPTZOID)
		return span;

	span.min = Max(span.min, at - LOOK_BACK_DAYS * USECS_PER_DAY);
	span = within_offset(span, at, session_timezone);
	return buckets->zone ? within_offset(span, at, buckets->zone) : span;
}

/* How far from its one coordinate a piece reaches in a direction, up to some distance. */
static uint64
search_edge(const TideBuckets *buckets, const TidePiece *piece, bool upward, uint64 most)
{
	uint64 at = piece->span.min;
	uint64 step = Max(tide_subtract(buckets->model.max, buckets->model.min), 1);
	uint64 inside = 0;

	/* Double the step until it leaves the bucket, and then halve what is left. */
	while (inside < most)
	{
		uint64 trial = inside + Min(step, (most - inside - 1) / 2 + 1);

		if (belongs(buckets, piece, upward ? at + trial : at - trial))
			inside = trial;
		else
			most = trial - 1;
		step = tide_add(step, step);
	}
	return inside;
}

/* Tries a bucket of the model's length, on the model's grid. */
static bool
guess_span(const TideBuckets *buckets, TidePiece *piece)
{
	uint64 at = piece->span.min;
	uint64 width = buckets->model.max - buckets->model.min + 1;
	uint64 into;
	TideSpan guess;

	if (tide_span_is_empty(buckets->model) || width == 0)
		return false;
	into = at >= buckets->model.min ? (at - buckets->model.min) % width :
									  width - 1 - (buckets->model.min - at - 1) % width;
	guess = tide_span_intersect((TideSpan){tide_subtract(at, into), tide_add(at, width - 1 - into)},
								buckets->steady);
	if ((guess.min < at && !belongs(buckets, piece, guess.min)) ||
		(guess.max > at && !belongs(buckets, piece, guess.max)))
		return false;
	piece->span = guess;
	return true;
}

static TidePiece
measure_piece(TideBuckets *buckets, uint64 at)
{
	TidePiece piece = evaluate(buckets, at);

	if (!tide_span_has(buckets->steady, at))
		buckets->steady = steady_around(buckets, at);
	if (guess_span(buckets, &piece))
		return piece;

	piece.span = (TideSpan){at - search_edge(buckets, &piece, false, at - buckets->steady.min),
							at + search_edge(buckets, &piece, true, buckets->steady.max - at)};
	if (piece.span.min > buckets->steady.min && piece.span.max < buckets->steady.max)
		buckets->model = piece.span;
	return piece;
}

/* The slow part of tide_bucket_of(). */
const TidePiece *
tide_bucket_find(TideBuckets *buckets, uint64 at)
{
	int shift = pg_leftmost_one_pos64(tide_subtract(buckets->model.max, buckets->model.min) | 1);
	TidePiece **nearby = &buckets->nearby[at >> shift & (buckets->nnearby - 1)];
	TidePiece *piece = *nearby;
	TidePiece wanted = {.span = tide_span_point(at)};

	if (piece == NULL || !tide_span_has(piece->span, at))
		piece = (TidePiece *) rbt_find(buckets->pieces, &wanted.node);
	if (piece == NULL)
	{
		bool is_new;

		buckets->spare = measure_piece(buckets, at);
		piece = (TidePiece *) rbt_insert(buckets->pieces, &buckets->spare.node, &is_new);
		if (!is_new)
			piece = &buckets->spare;
	}
	return buckets->last = *nearby = piece;
}
