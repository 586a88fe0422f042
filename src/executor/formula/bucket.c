/*
 * bucket.c
 *	  The stretches of time over which an expression has one value.
 *
 * We know nothing of calendars: edges are found by trying the expression itself.
 * It never decreases while the time zone's offset stays the same, so equal values
 * at two such instants prove the value of all between.  A piece may be less than
 * a bucket, which costs only time.  Far from any change of offset, days and shorter
 * buckets follow each other evenly, and one piece then stands for months of them.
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
#define MANY_NEARBY 4096
#define MANY_NEARBY_KB 2048

/* A run has the buckets that begin in one era of about 200 days, and keeps clear of changes. */
#define ERA_BITS 44
#define NEARBY_BITS 39
#define WIDEST_REGULAR (7 * USECS_PER_DAY)
#define MARGIN (2 * USECS_PER_DAY)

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
	buckets->is_irregular = !buckets->axis->is_timestamp;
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

static bool
is_regular(const TideBuckets *buckets, int64 width)
{
	return buckets->stride ?
			   width <= WIDEST_REGULAR :
			   width == USECS_PER_SEC || width == USECS_PER_MINUTE || width == USECS_PER_HOUR ||
				   width == USECS_PER_DAY || width == WIDEST_REGULAR;
}

/* Makes a run of a whole bucket and those like it, within some coordinates that hold it. */
static void
extend_to_run(TideBuckets *buckets, TidePiece *piece, TideSpan room)
{
	int64 width = (int64) (piece->span.max - piece->span.min + 1);
	uint64 era = piece->span.min >> ERA_BITS << ERA_BITS;
	TidePiece run = {
		.width = width, .rise = buckets->gives_dates ? 1 : width, .per_width = 1 / (double) width};
	int64 before;
	int64 after;

	buckets->is_irregular = piece->isnull || !is_regular(buckets, width);
	if (buckets->is_irregular)
		return;
	before = (int64) (piece->span.min - Max(era, room.min)) / width;
	after = (int64) Min(era + (UINT64CONST(1) << ERA_BITS) - 1 - piece->span.min,
						room.max - piece->span.max) /
			width;
	run.span = (TideSpan){piece->span.min - before * width, piece->span.max + after * width};
	run.value = piece->value - before * run.rise;
	buckets->is_irregular =
		evaluate(buckets, run.span.min).value != run.value ||
		evaluate(buckets, run.span.max).value != piece->value + after * run.rise;
	if (!buckets->is_irregular)
		*piece = run;
}

static TidePiece
measure_piece(TideBuckets *buckets, uint64 at)
{
	TidePiece piece = evaluate(buckets, at);
	TideSpan room;

	if (!tide_span_has(buckets->steady, at) || !buckets->is_irregular)
		buckets->steady = steady_around(buckets, at);
	room = (TideSpan){tide_add(buckets->steady.min, MARGIN),
					  tide_subtract(buckets->steady.max, MARGIN)};
	if ((buckets->is_irregular || !tide_span_has(room, at)) && guess_span(buckets, &piece))
		return piece;

	piece.span = (TideSpan){at - search_edge(buckets, &piece, false, at - buckets->steady.min),
							at + search_edge(buckets, &piece, true, buckets->steady.max - at)};
	if (piece.span.min > buckets->steady.min && piece.span.max < buckets->steady.max)
		buckets->model = piece.span;
	if (!buckets->is_irregular && tide_span_covers(room, piece.span))
		extend_to_run(buckets, &piece, room);
	return piece;
}

/* The slow part of tide_bucket_of(). */
const TidePiece *
tide_bucket_find(TideBuckets *buckets, uint64 at)
{
	int shift =
		buckets->is_irregular ?
			pg_leftmost_one_pos64(tide_subtract(buckets->model.max, buckets->model.min) | 1) :
			NEARBY_BITS;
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
