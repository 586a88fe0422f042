/*
 * extent.c
 *	  The first tier: what summaries and headers say of a term's values.
 *
 * This may run with a page of the index locked.  It decodes nothing, and the only
 * expressions that it has the server compute are buckets, which call none but its own code.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"

#include "access/scan_state.h"
#include "condition/datatype.h"
#include "executor/formula/extent.h"
#include "executor/formula/input.h"

#define UNKNOWN ((TideExtent){0})

static inline TideExtent
words_between(int64 min, int64 max, bool is_exact)
{
	return (TideExtent){.no_nulls = true,
						.has_words = true,
						.words = {min, max},
						.is_exact = is_exact || min == max};
}

static inline bool
is_closed(const TideLot *lot)
{
	return (lot->flags & TIDE_FORM_FLAGS) == TIDE_FORM_FLAG(TIDE_FORM_CLOSED);
}

/* Each entry has one flag of each group.  Do all have one of some flags? */
static bool
all_have(uint16 flags, uint16 some)
{
	static const uint16 groups[] = {TIDE_FORM_FLAGS, TIDE_LOWER_FLAGS, TIDE_UPPER_FLAGS,
									TIDE_KEY_FLAGS(0), TIDE_KEY_FLAGS(1)};

	for (size_t i = 0; i < lengthof(groups); i++)
		if ((flags & groups[i]) && !(flags & groups[i] & ~some))
			return true;
	return false;
}

static TideExtent
carried_extent(const TideLot *lot, const TideTerm *term)
{
	const TideScan *state = lot->scan->opaque;
	const TideCarrier *carrier = &state->carriers[term->input.number];
	const uint8 *summed = memchr(state->index.summed, term->input.number, state->index.nsummed);
	const TideSums *sums = lot->sums && summed ? &lot->sums[summed - state->index.summed] : NULL;
	TideExtent extent = {.has_words = true, .scale = carrier->scale, .sums = sums};
	TideCellBounds bounds;

	if (sums && !sums->has_others)
	{
		bounds = (TideCellBounds){sums->min, sums->max, sums->least_tag, sums->greatest_tag};
		extent.no_nulls = (uint64) sums->count == lot->count;
		extent.only_nulls = sums->count == 0;
	}
	else if (lot->batch && lot->batch->block)
	{
		bounds = tide_cells_bounds(lot->batch->carried, term->input.number);
		extent.no_nulls = bounds.greatest_tag < TIDE_TAG_NULL || bounds.least_tag > TIDE_TAG_NULL;
		extent.only_nulls =
			bounds.least_tag == TIDE_TAG_NULL && bounds.greatest_tag == TIDE_TAG_NULL;
		extent.has_words = bounds.greatest_tag <= TIDE_TAG_NULL;
	}
	else
		return UNKNOWN;

	extent.has_words &=
		(carrier->carriage == TIDE_CARRY_WORD || carrier->carriage == TIDE_CARRY_DECIMAL) &&
		bounds.least_tag >= TIDE_TAG_WORD - carrier->scale;
	extent.words = (TideWords){bounds.min, bounds.max};
	extent.is_exact = lot->is_exact;
	extent.shown =
		Max(Min(bounds.greatest_tag, TIDE_TAG_WORD) - (TIDE_TAG_WORD - carrier->scale), 0);
	extent.shown_varies =
		carrier->scale > 0 && bounds.least_tag != Min(bounds.greatest_tag, TIDE_TAG_WORD);
	return extent;
}

static TideExtent
input_extent(TideProgram *program, const TideTerm *term)
{
	const TideLot *lot = &program->lot;
	const TideInput *input = &term->input;
	const TideSpan *span = lot->bounds->key;
	int64 word;

	if (input->kind == TIDE_INPUT_CARRIED)
		return carried_extent(lot, term);
	if (input->kind == TIDE_INPUT_COLUMN ||
		(input->of_arguments && (lot->flags & TIDE_FORM_FLAG(TIDE_FORM_EMPTY))))
		return UNKNOWN;
	if (lot->flags & input->null_flags)
		return (TideExtent){.only_nulls = all_have(lot->flags, input->null_flags)};

	switch (input->kind)
	{
		case TIDE_INPUT_KEY:
			span += input->number;
			word = tide_key_word(term, span->min);
			return span->min == span->max ?
					   words_between(word, word, true) :
					   words_between(tide_value(span->min), tide_value(span->max), false);
		case TIDE_INPUT_UUID:
			if (span[0].min != span[0].max || span[1].min != span[1].max)
				break;
			word = tide_uuid_word(program, (uint64[]){span[0].min, span[1].min});
			return words_between(word, word, true);
		case TIDE_INPUT_FLAG:
			return words_between(!(lot->flags & input->false_flags),
								 !all_have(lot->flags, input->false_flags), false);
		case TIDE_INPUT_RANGE:
			break;
		default:
			span = input->kind == TIDE_INPUT_START ? &lot->bounds->start : &lot->bounds->end;
			if (is_closed(lot) && (lot->batch == NULL || lot->batch->block))
				return words_between(tide_bound_word(term, span->min),
									 tide_bound_word(term, span->max), lot->is_exact);
	}
	return (TideExtent){.no_nulls = true};
}

static TideExtent
fixed_extent(const TideTerm *term)
{
	const TideVector *vector = &term->vector;
	TideExtent extent = words_between(vector->words[0], vector->words[0], true);

	if (!term->is_known || tide_mask_has(vector->unsure, 0))
		return UNKNOWN;
	if (tide_mask_has(vector->nulls, 0))
		return (TideExtent){.only_nulls = true};
	extent.has_words = term->kind != TIDE_OBJECT;
	extent.scale = vector->scale;
	extent.shown = vector->shown[0];
	return extent;
}

static inline int
compare_words(int64 a, const TideExtent *of_a, int64 b, const TideExtent *of_b)
{
	int128 left = (int128) a * tide_powers_of_ten[of_b->scale];
	int128 right = (int128) b * tide_powers_of_ten[of_a->scale];

	return (left > right) - (left < right);
}

/* The TIDE_PASS_ bits of the ways in which two values may compare. */
static int
outcomes(const TideExtent *a, const TideExtent *b)
{
	int least = compare_words(a->words.min, a, b->words.max, b);
	int most = compare_words(a->words.max, a, b->words.min, b);

	return (least < 0 ? TIDE_PASS_LESS : 0) | (least <= 0 && most >= 0 ? TIDE_PASS_EQUAL : 0) |
		   (most > 0 ? TIDE_PASS_GREATER : 0);
}

/* The operand that a term comes to for all entries in hand, or the term itself. */
TideTerm *
tide_simplify(TideProgram *program, TideTerm *term)
{
	TideTerm *const *operands = term->operands;
	TideExtent a;
	TideExtent b;

	if (term->operation < TIDE_OP_LEAST || term->operation > TIDE_OP_CASE ||
		program->lot.scan == NULL)
		return term;
	a = tide_extent(program, operands[0]);
	if (term->operation == TIDE_OP_CASE)
		return tide_extent_is_point(&a) ?
				   tide_simplify(program, operands[!a.only_nulls && a.words.min ? 1 : 2]) :
				   term;
	if (a.only_nulls || (a.no_nulls && term->operation == TIDE_OP_COALESCE))
		return tide_simplify(program, operands[a.only_nulls]);
	if (term->operation == TIDE_OP_COALESCE || !a.has_words)
		return term;

	/* Of equal values the server keeps the first. */
	b = tide_extent(program, operands[1]);
	if (b.has_words || b.only_nulls)
	{
		int second_wins = term->operation == TIDE_OP_LEAST ? TIDE_PASS_GREATER : TIDE_PASS_LESS;

		if (b.only_nulls || (a.no_nulls && !(outcomes(&a, &b) & second_wins)))
			return tide_simplify(program, operands[0]);
		if (b.no_nulls && !(outcomes(&a, &b) & ~second_wins &
							(term->kind == TIDE_DECIMAL ? TIDE_PASS_VALUES : ~TIDE_PASS_EQUAL)))
			return tide_simplify(program, operands[1]);
	}
	return term;
}

static inline bool
is_input(TideProgram *program, TideTerm *term, TideInputKind kind)
{
	term = tide_simplify(program, term);
	return term->operation == TIDE_OP_INPUT && term->input.kind == kind;
}

/* Does a term come to the durations that the entries in hand have stored? */
bool
tide_is_duration(TideProgram *program, const TideTerm *term)
{
	const TideLot *lot = &program->lot;

	return term->operation == TIDE_OP_SUBTRACT && lot->scan && is_closed(lot) &&
		   lot->bounds->duration.max <= (uint64) term->words.max &&
		   is_input(program, term->operands[0], TIDE_INPUT_END) &&
		   is_input(program, term->operands[1], TIDE_INPUT_START);
}

static TideExtent
bucket_extent(TideTerm *term, const TideExtent *bound)
{
	TideSpan span = {tide_coordinate(bound->words.min), tide_coordinate(bound->words.max)};
	const TidePiece *piece;
	int64 value;

	/* The least bound may be that of a row that does not match. */
	if (!term->is_known || !tide_span_covers(tide_buckets_safe(term->buckets), span))
		return UNKNOWN;
	piece = tide_bucket_of(term->buckets, span.min);
	value = tide_piece_value(piece, span.min);
	if (!tide_span_covers(piece->span, span) || tide_piece_value(piece, span.max) != value)
		return UNKNOWN;
	return piece->isnull ? (TideExtent){.only_nulls = true} : words_between(value, value, true);
}

/* That of a term that is NULL if an operand is. */
static TideExtent
strict_extent(TideProgram *program, TideTerm *term)
{
	TideExtent a = tide_extent(program, term->operands[0]);
	TideExtent b = a;
	TideExtent result = UNKNOWN;

	if (!a.has_words && !a.only_nulls)
		return UNKNOWN;
	if (term->operands[1])
		b = tide_extent(program, term->operands[1]);
	if (a.only_nulls || b.only_nulls)
		return (TideExtent){.only_nulls = (b.only_nulls || b.has_words || b.no_nulls)};
	if (!b.has_words)
		return UNKNOWN;

	if (term->operation == TIDE_OP_COMPARE)
		result = words_between(!(outcomes(&a, &b) & ~term->detail),
							   (outcomes(&a, &b) & term->detail) != 0, false);
	else if (term->operation == TIDE_OP_BUCKET)
		result = bucket_extent(term, &a);
	else if (term->operation == TIDE_OP_DIVIDE && term->type != FLOAT8OID && b.words.min > 0 &&
			 b.words.min == b.words.max)
		result = words_between(a.words.min / b.words.min, a.words.max / b.words.min, a.is_exact);
	else if (term->operation == TIDE_OP_AS_DECIMAL)
	{
		result = a;
		result.scale = result.shown = term->detail;
	}
	else if (term->operation == TIDE_OP_NARROW && a.words.min >= term->words.min &&
			 a.words.max <= term->words.max)
		result = a;
	result.no_nulls &= a.no_nulls && b.no_nulls;

	/* Among NULLs, even the one value that is possible need not occur. */
	result.is_exact &= result.no_nulls || (a.is_exact && (b.no_nulls || !term->operands[1]));
	return result;
}

static TideExtent
logic_extent(TideProgram *program, const TideTerm *term)
{
	int64 decisive = term->operation == TIDE_OP_OR;
	TideExtent a = tide_extent(program, term->operands[0]);

	if (a.only_nulls || !tide_extent_is_point(&a))
		return UNKNOWN;
	return a.words.min == decisive ? a : tide_extent(program, term->operands[1]);
}

/* What is known of a term's values for the entries in hand. */
TideExtent
tide_extent(TideProgram *program, TideTerm *term)
{
	const TideLot *lot = &program->lot;
	TideExtent operand;

	term = tide_simplify(program, term);
	if (term->operation == TIDE_OP_FIXED)
		return fixed_extent(term);
	if (lot->scan == NULL || term->operation == TIDE_OP_SERVER)
		return UNKNOWN;
	if (term->operation == TIDE_OP_INPUT)
		return input_extent(program, term);
	if (tide_is_duration(program, term))
		return words_between((int64) lot->bounds->duration.min, (int64) lot->bounds->duration.max,
							 lot->is_exact);
	if (term->operation < TIDE_OP_LEAST)
		return strict_extent(program, term);
	if (term->operation == TIDE_OP_AND || term->operation == TIDE_OP_OR)
		return logic_extent(program, term);
	if (term->operation != TIDE_OP_IS_NULL)
		return UNKNOWN;
	operand = tide_extent(program, term->operands[0]);
	return operand.only_nulls || operand.no_nulls ?
			   words_between(operand.only_nulls, operand.only_nulls, true) :
			   UNKNOWN;
}

/* Is a condition, which may be NULL for none, true for all entries in hand, or for none? */
TideVerdict
tide_judge(TideProgram *program, const TideFormula *condition)
{
	TideExtent extent;

	if (condition == NULL)
		return TIDE_INSIDE;
	extent = tide_extent(program, condition->term);
	if (extent.only_nulls || (extent.has_words && extent.words.max == 0))
		return TIDE_OUTSIDE;
	return tide_extent_is_point(&extent) ? TIDE_INSIDE : TIDE_ACROSS;
}
