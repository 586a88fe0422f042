/*
 * run.c
 *	  Running a program's formulas over a batch.
 *
 * A term is computed only for the lanes in which the server would compute it: the arms of
 * CASE, COALESCE, AND and OR each get their own.  So the third tier, which is here, raises
 * just the errors that the server would.  No page is locked while it runs.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "executor/formula/extent.h"
#include "executor/formula/input.h"
#include "executor/formula/kernels.h"
#include "executor/formula/run.h"
#include "executor/formula/value.h"

/* After so many lanes, answers are kept only if one lane in so many has found its own. */
#define TRIAL_LANES 16384
#define LANES_PER_HIT 10

/* What the server has said for one value of a term's inputs */
typedef struct Answer
{
	int64 word;
	bool is_known;
	bool isnull;
} Answer;

/* Sets up a program that is all zeros, in the current memory context. */
void
tide_program_init(TideProgram *program, const TideInput *inputs, ExprContext *context)
{
	program->inputs = inputs;
	program->context = context;
	program->memory =
		AllocSetContextCreate(CurrentMemoryContext, "tide formulas", ALLOCSET_DEFAULT_SIZES);
	program->tables =
		AllocSetContextCreate(CurrentMemoryContext, "tide answers", ALLOCSET_SMALL_SIZES);
	tide_dictionary_init(&program->objects, program->tables, InvalidOid, InvalidOid);
	program->objects.values = program->memory;
}

static void
forget_values(TideProgram *program, void (*empty)(TideWordSet *))
{
	ListCell *cell;

	MemoryContextReset(program->memory);
	program->generation++;
	empty(&program->objects.set);
	foreach(cell, program->terms)
	{
		TideTerm *term = lfirst(cell);

		term->is_known = false;
		empty(&term->answers);
	}
}

/* Forgets all values and frees their memory.  Not within a batch. */
void
tide_program_forget(TideProgram *program)
{
	MemoryContextReset(program->tables);
	forget_values(program, tide_wordset_forget);
}

/*
 * Forgets all values if they take more than so many bytes, and returns whether it did.  The
 * sets keep their memory, as they are about to fill again.  Not within a batch.
 */
bool
tide_program_make_room(TideProgram *program, Size limit)
{
	Size used = MemoryContextMemAllocated(program->memory, false) +
				program->objects.set.count * program->objects.set.stride;
	ListCell *cell;

	foreach(cell, program->terms)
		used += ((TideTerm *) lfirst(cell))->answers.count *
				((TideTerm *) lfirst(cell))->answers.stride;
	if (used > limit)
		forget_values(program, tide_wordset_clear);
	return used > limit;
}

static void
start_buckets(const TideProgram *program, TideTerm *term)
{
	MemoryContext caller = MemoryContextSwitchTo(program->memory);

	tide_buckets_reset(term->buckets);
	MemoryContextSwitchTo(caller);
	term->is_known = true;
}

/*
 * Gets ready for the next row of a join's other side, or for the only scan.  What can be
 * computed without a risk is, so that the first tier has it from the start.
 */
void
tide_program_start_scan(TideProgram *program)
{
	ListCell *cell;

	foreach(cell, program->terms)
	{
		TideTerm *term = lfirst(cell);

		if (term->varies)
		{
			term->is_known = false;
			tide_wordset_clear(&term->answers);
		}
		if (term->is_known)
			continue;
		if (term->operation == TIDE_OP_BUCKET && term->buckets->has_plain_stride)
			start_buckets(program, term);
		else if (term->operation == TIDE_OP_FIXED && term->is_harmless)
		{
			MemoryContext caller = MemoryContextSwitchTo(program->context->ecxt_per_tuple_memory);

			tide_compute_fixed(program, term);
			MemoryContextSwitchTo(caller);
		}
	}
}

/* Takes a batch in hand.  With no scan, it is one row of NULLs in the first lane. */
void
tide_program_take_batch(TideProgram *program, IndexScanDesc scan, TideBatch *batch)
{
	TideLot *lot = &program->lot;

	*lot = (TideLot){.serial = lot->serial + 1, .scan = scan, .batch = batch, .count = 1};
	if (scan == NULL)
		return;
	lot->bounds = &batch->bounds;
	lot->count = tide_mask_count(batch->matches);
	lot->flags = batch->flags;
	lot->is_exact = batch->block && lot->count == (uint64) batch->count;
}

/* Takes a sealed subtree in hand, for the first tier alone. */
void
tide_program_take_subtree(TideProgram *program, IndexScanDesc scan, const TideReached *reached)
{
	program->lot = (TideLot){.serial = program->lot.serial + 1,
							 .scan = scan,
							 .bounds = reached->bounds,
							 .sums = reached->sums,
							 .count = reached->summary->count,
							 .flags = reached->summary->flags,
							 .is_exact = true};
}

/*
 * Lists the vectors whose words tell a term's values apart, and returns their number.  A
 * decimal needs a second for its scale and places, which is made in the given space.
 */
int
tide_memo_vectors(const TideTerm *term, const TideVector *vector, TideVector *space,
				  const TideVector **vectors)
{
	vectors[0] = vector;
	if (term->kind != TIDE_DECIMAL)
		return 1;
	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		space->words[i] = vector->scale << BITS_PER_BYTE | vector->shown[i];
	space->nulls = vector->nulls;
	space->is_constant = vector->is_constant;
	vectors[1] = space;
	return 2;
}

/* The third tier */
static void
run_server(TideProgram *program, TideTerm *term, TideMask lanes)
{
	const TideVector *inputs[TIDE_MAX_VECTORS];
	const TideVector *keys[TIDE_MAX_VECTORS];
	uint32 numbers[TIDE_BLOCK_ENTRIES];
	TideVector *out = &term->vector;
	TideSelection selection;
	bool remembers =
		term->asked < TRIAL_LANES || (term->asked - term->computed) * LANES_PER_HIT > term->asked;
	const TideVector *coded = NULL;
	int nkeys = 0;
	ListCell *cell;

	out->nulls = out->unsure = TIDE_NO_LANES;
	foreach(cell, term->evaluator.terms)
	{
		TideTerm *operand = lfirst(cell);
		const TideVector *input = inputs[foreach_current_index(cell)] =
			tide_run(program, operand, lanes);

		nkeys += tide_memo_vectors(
			operand, input, operand->kind == TIDE_DECIMAL ? palloc(sizeof(TideVector)) : NULL,
			keys + nkeys);
		out->unsure = tide_mask_or(out->unsure, input->unsure);
		coded = nkeys == 1 && input->ncodes > 0 ? input : NULL;
	}
	lanes = tide_mask_minus(lanes, out->unsure);
	if (tide_mask_is_empty(lanes))
		return;

	if (coded)
		lanes = tide_sample_codes(coded, lanes);
	if (term->answers.memory == NULL)
		tide_wordset_init(&term->answers, program->tables, nkeys + 1, sizeof(Answer));
	if (remembers)
		(void) tide_wordset_lanes(&term->answers, keys, lanes, numbers);
	tide_select(&selection, lanes);
	term->asked += selection.count;
	for (int k = 0; k < selection.count; k++)
	{
		int lane = selection.lanes[k];
		Answer fresh = {0};
		Answer *answer = remembers ? tide_wordset_payload(&term->answers, numbers[lane]) : &fresh;

		if (unlikely(!answer->is_known))
		{
			Datum value = tide_evaluate(program, &term->evaluator, inputs, lane, &answer->isnull);

			answer->word = answer->isnull ? 0 : tide_value_word(program, term, value);
			answer->is_known = true;
			term->computed++;
		}
		out->words[lane] = answer->word;
		if (unlikely(answer->isnull))
			tide_mask_set(&out->nulls, lane);
	}
	if (coded)
		tide_spread_by_codes(out, coded, lanes);
}

static void
run_bucket(TideProgram *program, TideTerm *term, TideMask lanes)
{
	TidePiece piece = {.span = TIDE_SPAN_NONE};
	TideExtent extent;
	const TideVector *bounds;
	TideVector *out = &term->vector;
	TideSelection selection;

	if (!term->is_known)
		start_buckets(program, term);
	extent = tide_extent(program, term);
	if (tide_extent_is_point(&extent))
	{
		tide_vector_fill(out, extent.words.min, extent.only_nulls);
		return;
	}

	bounds = tide_run(program, term->operands[0], lanes);
	out->nulls = bounds->nulls;
	out->unsure = bounds->unsure;
	out->is_constant = false;
	tide_select(&selection, tide_plain_lanes(bounds, lanes));
	for (int k = 0; k < selection.count; k++)
	{
		int lane = selection.lanes[k];
		uint64 at = tide_coordinate(bounds->words[lane]);

		if (!tide_span_has(piece.span, at))
			piece = *tide_bucket_of(term->buckets, at);
		out->words[lane] = tide_piece_value(&piece, at);
		if (unlikely(piece.isnull))
			tide_mask_set(&out->nulls, lane);
	}
}

static void
run_choice(TideProgram *program, TideTerm *term, TideMask lanes)
{
	const TideVector *first = tide_run(program, term->operands[0], lanes);
	bool is_case = term->operation == TIDE_OP_CASE;
	TideMask chosen = is_case ? tide_true_lanes(first, lanes) : tide_plain_lanes(first, lanes);
	TideMask others = tide_mask_minus(lanes, tide_mask_or(chosen, first->unsure));
	const TideVector *a = is_case ? tide_run(program, term->operands[1], chosen) : first;

	tide_blend(term, a, chosen, tide_run(program, term->operands[1 + is_case], others), others);
}

static void
run_logic(TideProgram *program, TideTerm *term, TideMask lanes)
{
	bool is_or = term->operation == TIDE_OP_OR;
	TideMask open = lanes; /* not decided yet */
	TideMask decided = TIDE_NO_LANES;
	TideVector *out = &term->vector;

	out->nulls = out->unsure = TIDE_NO_LANES;
	for (int side = 0; side < 2; side++)
	{
		const TideVector *arm = tide_run(program, term->operands[side], open);
		TideMask truths = tide_true_lanes(arm, open);

		decided = tide_mask_or(
			decided, is_or ? truths : tide_mask_minus(tide_plain_lanes(arm, open), truths));
		out->nulls = tide_mask_or(out->nulls, tide_mask_and(arm->nulls, open));
		out->unsure = tide_mask_or(out->unsure, tide_mask_and(arm->unsure, open));
		open = tide_mask_minus(open, tide_mask_or(decided, out->unsure));
	}
	out->nulls = tide_mask_minus(out->nulls, decided);
	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		out->words[i] = tide_mask_has(decided, i) == is_or;
}

static void
run_null_test(TideProgram *program, TideTerm *term, TideMask lanes)
{
	const TideVector *operand = tide_run(program, term->operands[0], lanes);

	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		term->vector.words[i] = tide_mask_has(operand->nulls, i);
	term->vector.unsure = operand->unsure;
}

static void
run_operands(TideProgram *program, TideTerm *term, TideMask lanes)
{
	const TideVector *a = tide_run(program, term->operands[0], lanes);
	const TideVector *b = term->operands[1] ? tide_run(program, term->operands[1], lanes) : a;

	(term->operation < TIDE_OP_LEAST ? tide_run_kernel : tide_run_pick)(term, a, b, lanes);
}

/*
 * Computes a term for some matches of the batch in hand.  The vector lasts until the term
 * is computed again, and may leave garbage in the current memory context.
 */
const TideVector *
tide_run(TideProgram *program, TideTerm *term, TideMask lanes)
{
	if (tide_mask_is_empty(lanes))
		return &term->vector;
	term = tide_simplify(program, term);
	switch (term->operation)
	{
		case TIDE_OP_INPUT:
			return tide_load_input(program, term, lanes);
		case TIDE_OP_FIXED:
			if (!term->is_known)
				tide_compute_fixed(program, term);
			break;
		case TIDE_OP_SERVER:
			run_server(program, term, lanes);
			break;
		case TIDE_OP_BUCKET:
			run_bucket(program, term, lanes);
			break;
		case TIDE_OP_COALESCE:
		case TIDE_OP_CASE:
			run_choice(program, term, lanes);
			break;
		case TIDE_OP_AND:
		case TIDE_OP_OR:
			run_logic(program, term, lanes);
			break;
		case TIDE_OP_IS_NULL:
			run_null_test(program, term, lanes);
			break;
		default:
			if (!tide_is_duration(program, term))
				run_operands(program, term, lanes);
			else
			{
				memcpy(term->vector.words,
					   tide_batch_column(program->lot.batch, TIDE_COLUMN_DURATION),
					   sizeof(term->vector.words));
				term->vector.nulls = term->vector.unsure = TIDE_NO_LANES;
			}
	}
	return &term->vector;
}

/* Has the server compute a whole formula for a lane in which that is unsure. */
Datum
tide_decide_lane(TideProgram *program, TideFormula *formula, int lane, bool *isnull)
{
	const TideVector *inputs[TIDE_MAX_INPUTS];
	TideMask lanes = TIDE_NO_LANES;
	ListCell *cell;

	tide_mask_set(&lanes, lane);
	foreach(cell, formula->fallback.terms)
		inputs[foreach_current_index(cell)] = tide_load_input(program, lfirst(cell), lanes);
	return tide_evaluate(program, &formula->fallback, inputs, lane, isnull);
}

/* Those of some lanes for which a condition is true.  It may be NULL, for none. */
TideMask
tide_passing_lanes(TideProgram *program, TideFormula *condition, TideMask lanes)
{
	TideVerdict verdict = tide_judge(program, condition);
	const TideVector *vector = NULL;
	TideMask passing = lanes;
	TideTerm *term;

	if (verdict != TIDE_ACROSS || tide_mask_is_empty(lanes))
		return verdict == TIDE_INSIDE ? lanes : TIDE_NO_LANES;
	term = condition->term;
	if (term->operation == TIDE_OP_COMPARE && term->operands[1]->operation == TIDE_OP_FIXED)
	{
		vector = tide_run(program, term->operands[0], lanes);
		if (!tide_compare_with_constant(term, vector, tide_run(program, term->operands[1], lanes),
										&passing))
			vector = NULL;
	}
	if (vector == NULL)
	{
		vector = tide_run(program, term, lanes);
		passing = tide_true_lanes(vector, lanes);
	}
	for (TideMask rest = tide_mask_and(lanes, vector->unsure); !tide_mask_is_empty(rest);)
	{
		int lane = tide_mask_pop(&rest);
		bool isnull;

		if (DatumGetBool(tide_decide_lane(program, condition, lane, &isnull)) && !isnull)
			tide_mask_set(&passing, lane);
	}
	return passing;
}
