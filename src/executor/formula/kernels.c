/*
 * kernels.c
 *	  The second tier: arithmetic and comparisons over the lanes of vectors.
 *
 * A kernel raises no error.  Where the server might, or where a word cannot hold the
 * result, it marks the lane as unsure.  It works on all lanes between the first and the
 * last that are asked for, whatever those between hold.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type_d.h"
#include "common/int.h"

#include "condition/datatype.h"
#include "executor/formula/kernels.h"

#define FOR_LANES(stretch) for (int i = (stretch).first; i < (stretch).end; i++)

static inline double
as_double(int64 word)
{
	return DatumGetFloat8(Int64GetDatum(word));
}

static inline int64
as_word(double value)
{
	return DatumGetInt64(Float8GetDatum(value));
}

/* The kernel's arithmetic wraps around, so it takes signed words as they are. */
static inline TideMask
lanes_within(const TideVector *vector, TideStretch stretch, TideWords words)
{
	return tide_kernels->within((const uint64 *) vector->words, TIDE_ROWS(stretch.end),
								(TideSpan){(uint64) words.min, (uint64) words.max});
}

/* Those of some lanes in which a boolean is surely true. */
TideMask
tide_true_lanes(const TideVector *vector, TideMask lanes)
{
	lanes = tide_plain_lanes(vector, lanes);
	return tide_mask_is_empty(lanes) ?
			   lanes :
			   tide_mask_minus(lanes, lanes_within(vector, tide_stretch(lanes), (TideWords){0, 0}));
}

static inline TideMask
lanes_outside(const TideVector *vector, TideStretch stretch, TideWords words)
{
	if (words.min == PG_INT64_MIN && words.max == PG_INT64_MAX)
		return TIDE_NO_LANES;
	return tide_mask_minus(TIDE_ALL_LANES, lanes_within(vector, stretch, words));
}

/* Decimals at a scale that is no less than theirs, in the given space if they have to change. */
static const TideVector *
at_scale(const TideVector *vector, int scale, TideStretch stretch, TideVector *space)
{
	int64 factor = tide_powers_of_ten[scale - vector->scale];
	TideMask too_great;

	if (factor == 1)
		return vector;
	too_great =
		lanes_outside(vector, stretch, (TideWords){PG_INT64_MIN / factor, PG_INT64_MAX / factor});
	FOR_LANES(stretch)
		space->words[i] = (int64) ((uint64) vector->words[i] * (uint64) factor);
	memcpy(space->shown, vector->shown, sizeof(space->shown));
	space->nulls = vector->nulls;
	space->unsure = tide_mask_or(vector->unsure, tide_mask_minus(too_great, vector->nulls));
	space->scale = scale;
	return space;
}

/* Gives two vectors, and a term's own, one scale.  At most one of them needs the space. */
static void
align(TideTerm *term, const TideVector **a, const TideVector **b, TideStretch stretch,
	  TideVector *space)
{
	int scale = Max((*a)->scale, (*b)->scale);

	*a = at_scale(*a, scale, stretch, space);
	*b = at_scale(*b, scale, stretch, space);
	term->vector.scale = term->kind == TIDE_DECIMAL ? scale : 0;
	term->vector.is_constant = false;
}

static inline bool
overflows(TideOperation operation, int64 a, int64 b, int64 *result)
{
	switch (operation)
	{
		case TIDE_OP_ADD:
			return pg_add_s64_overflow(a, b, result);
		case TIDE_OP_SUBTRACT:
			return pg_sub_s64_overflow(a, b, result);
		case TIDE_OP_MULTIPLY:
			return pg_mul_s64_overflow(a, b, result);
		default:
			if (b == 0 || b == -1)
				return true;
			*result = operation == TIDE_OP_DIVIDE ? a / b : a % b;
			return false;
	}
}

/* The server refuses a result that has become infinite or, of a product or quotient, zero. */
static inline bool
is_odd_float(TideOperation operation, double a, double b, int64 *word)
{
	double result = operation == TIDE_OP_ADD	  ? a + b :
					operation == TIDE_OP_SUBTRACT ? a - b :
					operation == TIDE_OP_MULTIPLY ? a * b :
													a / b;

	*word = as_word(result);
	return !isfinite(result) || (operation >= TIDE_OP_MULTIPLY && result == 0 && a != 0 && b != 0);
}

static pg_attribute_always_inline TideMask
calculate(TideOperation operation, bool of_floats, const int64 *a, const int64 *b, int64 *out,
		  TideStretch stretch)
{
	TideMask failed = TIDE_NO_LANES;

	FOR_LANES(stretch)
		if (unlikely(of_floats ?
						 is_odd_float(operation, as_double(a[i]), as_double(b[i]), &out[i]) :
						 overflows(operation, a[i], b[i], &out[i])))
			tide_mask_set(&failed, i);
	return failed;
}

/* Each operation gets a loop of its own.  Returns the lanes in which it fails. */
static TideMask
run_arithmetic(TideTerm *term, const int64 *a, const int64 *b, TideStretch stretch)
{
	int64 *out = term->vector.words;

	if (term->type == FLOAT8OID)
		return calculate(term->operation, true, a, b, out, stretch);
	if (term->operation == TIDE_OP_ADD)
		return calculate(TIDE_OP_ADD, false, a, b, out, stretch);
	if (term->operation == TIDE_OP_SUBTRACT)
		return calculate(TIDE_OP_SUBTRACT, false, a, b, out, stretch);
	if (term->operation == TIDE_OP_MULTIPLY)
		return calculate(TIDE_OP_MULTIPLY, false, a, b, out, stretch);
	return calculate(term->operation, false, a, b, out, stretch);
}

static void
run_comparison(TideTerm *term, const int64 *a, const int64 *b, TideStretch stretch)
{
	StaticAssertStmt(TIDE_PASS_LESS == 1 && TIDE_PASS_EQUAL == 2 && TIDE_PASS_GREATER == 4,
					 "the outcomes of a comparison are no longer in order");
	FOR_LANES(stretch)
		term->vector.words[i] = term->detail >> ((a[i] >= b[i]) + (a[i] > b[i])) & 1;
}

/*
 * Leaves of some lanes those in which a comparison is surely true, without a vector of booleans.
 * Returns false unless its second operand is one word at the scale of the first.
 */
bool
tide_compare_with_constant(const TideTerm *term, const TideVector *a, const TideVector *b,
						   TideMask *lanes)
{
	bool equal_passes = (term->detail & TIDE_PASS_EQUAL) != 0;
	bool less_differs = ((term->detail & TIDE_PASS_LESS) != 0) != equal_passes;
	bool greater_differs = ((term->detail & TIDE_PASS_GREATER) != 0) != equal_passes;
	TideMask like_equal;
	int64 word;

	if (!b->is_constant || tide_mask_is_empty(tide_plain_lanes(b, *lanes)) || b->scale > a->scale ||
		pg_mul_s64_overflow(b->words[tide_stretch(*lanes).first],
							tide_powers_of_ten[a->scale - b->scale], &word))
		return false;
	like_equal = lanes_within(
		a, tide_stretch(*lanes),
		(TideWords){less_differs ? word : PG_INT64_MIN, greater_differs ? word : PG_INT64_MAX});
	*lanes =
		(equal_passes ? tide_mask_and : tide_mask_minus)(tide_plain_lanes(a, *lanes), like_equal);
	return true;
}

/* One of some lanes for each code that they have. */
TideMask
tide_sample_codes(const TideVector *coded, TideMask lanes)
{
	TideMask samples = TIDE_NO_LANES;
	uint64 missing = (UINT64CONST(1) << coded->ncodes) - 1;

	while (missing != 0 && !tide_mask_is_empty(lanes))
	{
		int lane = tide_mask_pop(&lanes);

		samples.word[lane / 64] |= (missing >> coded->codes[lane] & 1) << lane % 64;
		missing &= ~(UINT64CONST(1) << coded->codes[lane]);
	}
	return samples;
}

/* Gives each lane what has been computed for the sample of its code. */
void
tide_spread_by_codes(TideVector *out, const TideVector *coded, TideMask samples)
{
	int64 words[TIDE_MAX_CODES] = {0};
	uint64 nulls = 0;

	while (!tide_mask_is_empty(samples))
	{
		int lane = tide_mask_pop(&samples);

		words[coded->codes[lane]] = out->words[lane];
		nulls |= (uint64) tide_mask_has(out->nulls, lane) << coded->codes[lane];
	}
	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		out->words[i] = words[coded->codes[i]];
	for (int i = 0; i < TIDE_BLOCK_ENTRIES && nulls != 0; i++)
		if (nulls >> coded->codes[i] & 1)
			tide_mask_set(&out->nulls, i);
}

/* NaN is above all else, and the two zeros are one. */
static inline int64
ordered_float(double value)
{
	int64 magnitude = isnan(value) ? PG_INT64_MAX : as_word(value) & PG_INT64_MAX;

	return value < 0 ? -magnitude : magnitude;
}

/* The server adds up the seconds of an interval's time and of its days, each as a float. */
static inline double
float_seconds(int64 length)
{
	int64 days = length / USECS_PER_DAY;

	return (double) (length % USECS_PER_DAY) / USECS_PER_SEC + (double) (days * SECS_PER_DAY);
}

static void
run_conversion(TideTerm *term, const int64 *in, TideStretch stretch)
{
	int64 *out = term->vector.words;

	switch (term->operation)
	{
		case TIDE_OP_AS_FLOAT:
			FOR_LANES(stretch)
				out[i] = as_word((double) in[i]);
			break;
		case TIDE_OP_WIDEN_FLOAT:
			FOR_LANES(stretch)
				out[i] = as_word(DatumGetFloat4(Int64GetDatum(in[i])));
			break;
		case TIDE_OP_ORDER_FLOAT:
			FOR_LANES(stretch)
				out[i] = ordered_float(as_double(in[i]));
			break;
		case TIDE_OP_FLOAT_SECONDS:
			FOR_LANES(stretch)
				out[i] = as_word(float_seconds(in[i]));
			break;
		default:
			memcpy(out, in, stretch.end * sizeof(int64));
	}
	if (term->operation == TIDE_OP_AS_DECIMAL)
	{
		term->vector.scale = term->detail;
		memset(term->vector.shown, term->detail, sizeof(term->vector.shown));
	}
}

/* A product shows the places of both factors, and a sum those of the operand with more. */
static TideMask
set_places(TideVector *restrict out, bool is_product, const TideVector *a, const TideVector *b)
{
	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		out->shown[i] =
			is_product ? (uint8) (a->shown[i] + b->shown[i]) : Max(a->shown[i], b->shown[i]);
	if (!is_product)
		return TIDE_NO_LANES;
	out->scale = Min(a->scale + b->scale, TIDE_MAX_SCALE);
	return a->scale + b->scale > TIDE_MAX_SCALE ? TIDE_ALL_LANES : TIDE_NO_LANES;
}

/* Computes a term that is NULL if an operand is.  With one operand, "b" is the same as "a". */
void
tide_run_kernel(TideTerm *term, const TideVector *a, const TideVector *b, TideMask lanes)
{
	TideStretch stretch = tide_stretch(lanes);
	TideVector *out = &term->vector;
	TideMask failed = tide_mask_or(lanes_outside(a, stretch, term->operand_words[0]),
								   lanes_outside(b, stretch, term->operand_words[1]));
	TideVector space;

	if (term->operation != TIDE_OP_MULTIPLY)
		align(term, &a, &b, stretch, &space);
	if (term->operation > TIDE_OP_COMPARE)
		run_conversion(term, a->words, stretch);
	else if (term->operation == TIDE_OP_COMPARE)
		run_comparison(term, a->words, b->words, stretch);
	else
	{
		failed = tide_mask_or(failed, run_arithmetic(term, a->words, b->words, stretch));
		if (term->kind == TIDE_DECIMAL)
			failed =
				tide_mask_or(failed, set_places(out, term->operation == TIDE_OP_MULTIPLY, a, b));
	}

	failed = tide_mask_or(failed, lanes_outside(out, stretch, term->words));
	out->nulls = tide_mask_or(a->nulls, b->nulls);
	out->unsure =
		tide_mask_or(tide_mask_or(a->unsure, b->unsure), tide_mask_minus(failed, out->nulls));
}

static void
copy_lanes(TideVector *out, const TideVector *from, TideMask lanes)
{
	out->nulls =
		tide_mask_or(tide_mask_minus(out->nulls, lanes), tide_mask_and(from->nulls, lanes));
	out->unsure = tide_mask_or(out->unsure, tide_mask_and(from->unsure, lanes));
	while (!tide_mask_is_empty(lanes))
	{
		int lane = tide_mask_pop(&lanes);

		out->words[lane] = from->words[lane];
		out->shown[lane] = from->shown[lane];
	}
}

/* least() or greatest(), which pass over NULL and keep the first of equal values. */
void
tide_run_pick(TideTerm *term, const TideVector *a, const TideVector *b, TideMask lanes)
{
	TideStretch stretch = tide_stretch(lanes);
	bool is_least = term->operation == TIDE_OP_LEAST;
	TideVector *out = &term->vector;
	TideVector space;

	align(term, &a, &b, stretch, &space);
	FOR_LANES(stretch)
		out->words[i] = is_least ? Min(a->words[i], b->words[i]) : Max(a->words[i], b->words[i]);
	if (term->kind == TIDE_DECIMAL)
		FOR_LANES(stretch)
			out->shown[i] = out->words[i] == a->words[i] ? a->shown[i] : b->shown[i];

	out->nulls = TIDE_NO_LANES;
	out->unsure = tide_mask_or(a->unsure, b->unsure);
	copy_lanes(out, b, tide_mask_and(lanes, a->nulls));
	copy_lanes(out, a, tide_mask_and(lanes, b->nulls));
}

/* Makes a term's vector of some lanes of one vector and some of another.  The rest are unsure. */
void
tide_blend(TideTerm *term, const TideVector *a, TideMask of_a, const TideVector *b, TideMask of_b)
{
	TideVector *out = &term->vector;
	TideVector space;

	align(term, &a, &b, (TideStretch){0, TIDE_BLOCK_ENTRIES}, &space);
	memcpy(out->words, a->words, sizeof(out->words));
	memcpy(out->shown, a->shown, sizeof(out->shown));
	out->nulls = a->nulls;
	out->unsure = tide_mask_or(tide_mask_and(a->unsure, of_a),
							   tide_mask_minus(TIDE_ALL_LANES, tide_mask_or(of_a, of_b)));
	copy_lanes(out, b, of_b);
}
