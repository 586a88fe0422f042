/*
 * input.c
 *	  Loading the vectors of what entries tell of their rows.
 *
 * Two things are read from the table, and only for the lanes that need them: a carried
 * value that was left there, and the columns of a row whose range is empty.  Those rows
 * are known to be visible, and no page of the index is locked.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "pgstat.h"
#include "utils/uuid.h"

#include "access/scan_state.h"
#include "column/constructor.h"
#include "column/pair.h"
#include "executor/formula/input.h"
#include "executor/formula/value.h"
#include "heap/check.h"

#define EMPTY_FLAG TIDE_FORM_FLAG(TIDE_FORM_EMPTY)

/* The inverse of 5 modulo 2^64 */
#define FIFTH UINT64CONST(0xCCCCCCCCCCCCCCCD)

static inline TideScan *
scan_of(const TideProgram *program)
{
	return program->lot.scan->opaque;
}

/* The word of a key.  An OID's coordinate is unsigned, but all words have a sign. */
int64
tide_key_word(const TideTerm *term, uint64 coordinate)
{
	return term->length == sizeof(int32) ? (int32) tide_value(coordinate) : tide_value(coordinate);
}

/* The word of a bound.  Only a date's infinities are not those of a word. */
int64
tide_bound_word(const TideTerm *term, uint64 coordinate)
{
	int64 word = tide_value(coordinate);

	if (term->type == DATEOID && (coordinate == 0 || coordinate == TIDE_MAX))
		return coordinate == 0 ? PG_INT32_MIN : PG_INT32_MAX;
	return word - (term->input.kind == TIDE_INPUT_LAST);
}

int64
tide_uuid_word(TideProgram *program, const uint64 *halves)
{
	char uuid[UUID_LEN];

	tide_uuid_of_halves(halves, uuid);
	return tide_dictionary_number(&program->objects, PointerGetDatum(uuid), false, UUID_LEN);
}

/* Puts a value that is not NULL in a lane. */
static void
set_lane(TideProgram *program, TideTerm *term, int lane, Datum value)
{
	term->vector.words[lane] = tide_value_word(program, term, value);
	tide_mask_clear(&term->vector.nulls, lane);
	if (term->kind == TIDE_DECIMAL)
		tide_mask_set(&term->vector.unsure, lane);
}

static void
load_coordinates(TideVector *vector, TideBatch *batch, int column, int64 less)
{
	const uint64 *restrict coordinates = tide_batch_column(batch, column);
	int64 *restrict words = vector->words;

	for (int i = 0; i < batch->count; i++)
		words[i] = tide_value(coordinates[i]) - less;
}

static void
load_entry(TideProgram *program, TideTerm *term, int lane)
{
	TideEntry entry = tide_batch_entry(program->lot.batch, lane);
	const TideInput *input = &term->input;
	int64 *word = &term->vector.words[lane];
	union
	{
		RangeType range;
		int64 room[TIDE_RANGE_SIZE / sizeof(int64) + 1];
	} space = {0};

	if (input->of_arguments && (entry.flags & EMPTY_FLAG))
		tide_mask_set(&term->unfetched, lane);
	else if (entry.flags & input->null_flags)
		tide_mask_set(&term->vector.nulls, lane);
	else if (input->kind == TIDE_INPUT_KEY)
		*word = tide_key_word(term, entry.key[input->number]);
	else if (input->kind == TIDE_INPUT_UUID)
		*word = tide_uuid_word(program, entry.key);
	else if (input->kind == TIDE_INPUT_FLAG)
		*word = !(entry.flags & input->false_flags);
	else if (input->kind != TIDE_INPUT_RANGE)
		*word = tide_bound_word(term, tide_entry_pair(&entry).at[input->kind != TIDE_INPUT_START]);
	else if (tide_entry_is_valid(&entry, program->lot.batch->nkeys) &&
			 tide_entry_range(scan_of(program)->columns.axis, &entry, &space.range))
		*word = tide_value_word(program, term, PointerGetDatum(&space));
	else
		tide_corrupted(program->lot.scan->indexRelation, InvalidBlockNumber,
					   "An entry is not that of any row.");
}

/* Loads a key, a bound or a flag by the column, if the batch's flags allow that. */
static bool
load_plain(TideProgram *program, TideTerm *term)
{
	TideBatch *batch = program->lot.batch;
	const TideInput *input = &term->input;
	const TideSpan *keys = batch->bounds.key;

	if (batch->flags & input->null_flags)
		return false;
	if (input->kind == TIDE_INPUT_KEY && keys[input->number].min == keys[input->number].max)
		tide_vector_fill(&term->vector, tide_key_word(term, keys[input->number].min), false);
	else if (input->kind == TIDE_INPUT_KEY)
	{
		const uint64 *coordinates = tide_batch_column(batch, TIDE_COLUMN_KEY + input->number);

		for (int i = 0; i < batch->count; i++)
			term->vector.words[i] = tide_key_word(term, coordinates[i]);
	}
	else if (input->kind == TIDE_INPUT_UUID && keys[0].min == keys[0].max &&
			 keys[1].min == keys[1].max)
		tide_vector_fill(&term->vector,
						 tide_uuid_word(program, (uint64[]){keys[0].min, keys[1].min}), false);
	else if (input->kind == TIDE_INPUT_FLAG && !(batch->flags & input->false_flags))
		tide_vector_fill(&term->vector, true, false);
	else if (input->kind >= TIDE_INPUT_START && input->kind <= TIDE_INPUT_LAST &&
			 (batch->flags & TIDE_FORM_FLAGS) == TIDE_FORM_FLAG(TIDE_FORM_CLOSED))
		load_coordinates(&term->vector, batch,
						 input->kind == TIDE_INPUT_START ? TIDE_COLUMN_START : TIDE_COLUMN_END,
						 input->kind == TIDE_INPUT_LAST);
	else
		return false;
	return true;
}

/*
 * A column that declares no scale has a generous one, which products would soon overflow.
 * So decimals get the least scale that those seen so far need.
 */
static void
load_decimals(TideTerm *term, const TideCells *cells, int count, int stored_scale)
{
	TideVector *vector = &term->vector;
	int least_tag = TIDE_TAG_WORD - stored_scale;
	uint64 inverse = 1;
	uint8 most = (uint8) Min(vector->scale, stored_scale);
	int dropped;

	if (cells->bounds.least_tag == TIDE_TAG_WORD)
	{
		memset(vector->shown, stored_scale, sizeof(vector->shown));
		vector->scale = stored_scale;
		return;
	}
	for (int i = 0; i < count; i++)
	{
		vector->shown[i] =
			cells->tags[i] <= TIDE_TAG_WORD ? (uint8) (cells->tags[i] - least_tag) : 0;
		most = Max(most, vector->shown[i]);
	}
	vector->scale = Min(most, stored_scale);
	dropped = stored_scale - vector->scale;

	/* The division leaves nothing over, so it is a shift and a product. */
	for (int i = 0; i < dropped; i++)
		inverse *= FIFTH;
	for (int i = 0; i < count && dropped > 0; i++)
		vector->words[i] = (int64) ((uint64) (vector->words[i] >> dropped) * inverse);
}

/* Loads a column that has only strings, and few: no more of them than there are matches. */
static void
load_strings(TideProgram *program, TideTerm *term, const TideCells *cells,
			 const TideCarrier *carrier)
{
	TideVector *vector = &term->vector;
	int count = program->lot.batch->count;
	int64 words[TIDE_MAX_CODES] = {0};

	vector->ncodes = cells->bounds.greatest_tag - TIDE_TAG_BYTES + 1;
	vector->is_constant = vector->ncodes == 1;
	for (int code = 0; code < vector->ncodes; code++)
	{
		TideValueSpace space;
		TideCell cell;

		(void) tide_cell_read(cells->dictionary[code], &cell);
		words[code] = tide_value_word(
			program, term,
			tide_cell_value(program->lot.scan->indexRelation, carrier, &cell, &space));
	}
	for (int i = 0; i < count; i++)
		vector->codes[i] = Max(cells->tags[i], TIDE_TAG_BYTES) - TIDE_TAG_BYTES;
	for (int i = 0; i < count; i++)
		vector->words[i] = words[vector->codes[i]];
}

/* Loads the lanes that hold no word as it stands.  Each string is looked up once. */
static void
load_by_tag(TideProgram *program, TideTerm *term, const TideCells *cells,
			const TideCarrier *carrier)
{
	TideBatch *batch = program->lot.batch;
	TideVector *vector = &term->vector;
	int first_tag = term->kind == TIDE_OBJECT ? 0 : TIDE_TAG_NULL;
	int64 words[PG_UINT8_MAX + 1];
	TideSelection selection;

	tide_select(&selection, batch->matches);
	memset(words, -1, (cells->bounds.greatest_tag + 1) * sizeof(int64));
	for (int k = 0; k < selection.count; k++)
	{
		int lane = selection.lanes[k];
		int tag = cells->tags[lane];
		TideValueSpace space;
		TideCell cell;

		if (likely(term->kind == TIDE_OBJECT && words[tag] >= 0))
			vector->words[lane] = words[tag];
		else if (tag == TIDE_TAG_NULL)
			tide_mask_set(&vector->nulls, lane);
		else if (tag == TIDE_TAG_LEFT)
			tide_mask_set(&term->unfetched, lane);
		else if (tag >= first_tag)
		{
			cell = tide_cells_get(cells, lane);
			set_lane(program, term, lane,
					 tide_cell_value(program->lot.scan->indexRelation, carrier, &cell, &space));
			words[tag] = vector->words[lane];
		}
	}
}

static void
load_carried(TideProgram *program, TideTerm *term)
{
	const TideCarrier *carrier = &scan_of(program)->carriers[term->input.number];
	int count = program->lot.batch->count;
	int64 *words = term->vector.words;
	TideCells cells;

	tide_walk_cells(&scan_of(program)->walk, term->input.number, &cells);
	if (cells.bounds.least_tag < TIDE_TAG_WORD - carrier->scale)
		tide_corrupted(program->lot.scan->indexRelation, InvalidBlockNumber,
					   "A carried value is not one of its type.");
	if (term->kind != TIDE_OBJECT)
		memcpy(words, cells.words, count * sizeof(int64));
	if (term->kind == TIDE_DECIMAL)
		load_decimals(term, &cells, count, carrier->scale);
	for (int i = 0; i < count && carrier->carriage == TIDE_CARRY_FLOAT; i++)
		words[i] = tide_order_float(carrier, words[i]);
	if (term->kind == TIDE_OBJECT && cells.bounds.least_tag >= TIDE_TAG_BYTES &&
		(uint64) (cells.bounds.greatest_tag - TIDE_TAG_BYTES) <
			Min(program->lot.count, TIDE_MAX_CODES))
		load_strings(program, term, &cells, carrier);
	else if (term->kind == TIDE_OBJECT || cells.bounds.greatest_tag > TIDE_TAG_WORD)
		load_by_tag(program, term, &cells, carrier);
}

static AttrNumber
attribute_of(const TideProgram *program, const TideInput *input)
{
	Relation index = program->lot.scan->indexRelation;
	TideScan *state = scan_of(program);

	if (input->kind == TIDE_INPUT_COLUMN)
		return input->number;
	if (input->kind == TIDE_INPUT_CARRIED)
		return tide_carried_attribute(index, input->number);

	/* A range is empty only if its constructor's arguments are equal. */
	if (state->argument == InvalidAttrNumber)
		state->argument = tide_argument_attribute(index, &state->columns, false);
	if (state->argument == InvalidAttrNumber)
		elog(ERROR, "index \"%s\" is not on a range of columns", RelationGetRelationName(index));
	return state->argument;
}

static pg_noinline void
fetch_lanes(TideProgram *program, TideTerm *term, TideMask lanes)
{
	IndexScanDesc scan = program->lot.scan;
	TideFetcher *fetcher = tide_scan_fetcher(scan);
	AttrNumber attribute = attribute_of(program, &term->input);
	TideBatch *batch = program->lot.batch;
	TideMask matches = batch->matches;
	TideTid tids[TIDE_BLOCK_ENTRIES];
	int count;

	batch->matches = lanes;
	count = tide_batch_tids(batch, tids);
	batch->matches = matches;
	term->unfetched = tide_mask_minus(term->unfetched, lanes);
	tide_check_tids(scan->indexRelation, tids, count);
	program->heap_fetches += count;

	for (int first = 0, run; first < count; first += run)
	{
		run = tide_block_run(tids + first, count - first);
		if (tide_fetch_block(fetcher, tids + first, run) < run)
			tide_corrupted(scan->indexRelation, InvalidBlockNumber, "An entry leads to no row.");
		for (int i = 0; i < run; i++)
		{
			int lane = tide_mask_pop(&lanes);
			bool isnull;
			Datum value = slot_getattr(tide_fetched_row(fetcher, i), attribute, &isnull);

			pgstat_count_heap_fetch(scan->indexRelation);
			if (isnull)
				tide_mask_set(&term->vector.nulls, lane);
			else
				set_lane(program, term, lane, value);
		}
	}
	tide_fetcher_release(fetcher);
}

static void
load(TideProgram *program, TideTerm *term)
{
	TideBatch *batch = program->lot.batch;

	term->lot = program->lot.serial;
	term->vector.nulls = term->vector.unsure = term->unfetched = TIDE_NO_LANES;
	term->vector.is_constant = false;
	term->vector.ncodes = 0;
	if (program->lot.scan == NULL)
		tide_vector_fill(&term->vector, 0, true);
	else if (term->input.kind == TIDE_INPUT_CARRIED)
		load_carried(program, term);
	else if (term->input.kind == TIDE_INPUT_COLUMN)
		term->unfetched = TIDE_ALL_LANES;
	else if (!load_plain(program, term))
	{
		for (TideMask rest = batch->matches; !tide_mask_is_empty(rest);)
			load_entry(program, term, tide_mask_pop(&rest));
	}
}

/* The vector of an input, for some of the matches of the batch in hand. */
const TideVector *
tide_load_input(TideProgram *program, TideTerm *term, TideMask lanes)
{
	if (term->lot != program->lot.serial)
		load(program, term);
	if (unlikely(!tide_mask_is_empty(tide_mask_and(lanes, term->unfetched))))
		fetch_lanes(program, term, tide_mask_and(lanes, term->unfetched));
	return &term->vector;
}
