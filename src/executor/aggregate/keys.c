/*
 * keys.c
 *	  The values that tell groups, or distinct values, apart.
 *
 * Equal values may differ in their bytes, as 1.0 and 1.00 do, and strings under some
 * collations.  So each new one is looked up by its type's own hash and equality, once.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type_d.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "executor/aggregate/keys.h"
#include "executor/formula/extent.h"
#include "executor/formula/kernels.h"
#include "executor/formula/run.h"
#include "executor/formula/value.h"

static bool
equal_values_are_one_word(Oid type)
{
	type = getBaseType(type);
	return get_typbyval(type) && type != FLOAT4OID && type != FLOAT8OID &&
		   (type < FirstGenbkiObjectId || type_is_enum(type));
}

/*
 * Do all equal values of a type get one word, and can they be sorted?  Counting distinct values
 * needs both.  Groups otherwise need neither, as the server combines them again.
 */
bool
tide_can_tell_apart(Oid type)
{
	const TypeCacheEntry *entry = lookup_type_cache(type, TYPECACHE_HASH_PROC | TYPECACHE_LT_OPR);

	return type != RECORDOID && OidIsValid(entry->lt_opr) &&
		   (OidIsValid(entry->hash_proc) || equal_values_are_one_word(type));
}

/* The values are kept in the given memory context. */
void
tide_keyer_init(TideKeyer *keyer, TideProgram *program, TideFormula *formula, MemoryContext memory)
{
	keyer->formula = formula;
	keyer->is_word = equal_values_are_one_word(exprType(formula->expr));
	keyer->generation = program->generation;
	tide_dictionary_init(&keyer->values, memory,
						 keyer->is_word ? InvalidOid : exprType(formula->expr),
						 exprCollation(formula->expr));
	tide_wordset_init(&keyer->seen, memory, 2 + (formula->term->kind == TIDE_DECIMAL),
					  sizeof(int64));
}

/* The keyer's memory context has been reset. */
void
tide_keyer_forget(TideKeyer *keyer)
{
	tide_wordset_forget(&keyer->values.set);
	tide_wordset_forget(&keyer->seen);
}

static int64
word_of(TideKeyer *keyer, TideProgram *program, Datum value)
{
	const TideTerm *term = keyer->formula->term;

	return keyer->is_word ?
			   tide_value_word(program, term, value) :
			   tide_dictionary_number(&keyer->values, value, term->by_value, term->length);
}

static void
look_up(TideKeyer *keyer, TideProgram *program, const TideVector *vector, TideMask lanes)
{
	const TideTerm *term = keyer->formula->term;
	uint32 numbers[TIDE_BLOCK_ENTRIES];
	const TideVector *vectors[2];
	TideSelection selection;
	TideVector space;

	if (keyer->generation != program->generation)
		tide_wordset_clear(&keyer->seen);
	keyer->generation = program->generation;
	if (vector->ncodes > 0)
		lanes = tide_sample_codes(vector, lanes);
	(void) tide_memo_vectors(term, vector, &space, vectors);
	(void) tide_wordset_lanes(&keyer->seen, vectors, lanes, numbers);

	tide_select(&selection, lanes);
	for (int k = 0; k < selection.count; k++)
	{
		int lane = selection.lanes[k];
		int64 *known =
			tide_wordset_payload(&keyer->seen, numbers[lane]); /* one more than the word */
		bool isnull;

		if (unlikely(*known == 0))
			*known =
				1 + word_of(keyer, program, tide_lane_value(program, term, vector, lane, &isnull));
		keyer->vector.words[lane] = *known - 1;
	}
	if (vector->ncodes > 0)
		tide_spread_by_codes(&keyer->vector, vector, lanes);
}

/* The keys of some lanes of the batch in hand.  None is unsure. */
const TideVector *
tide_key_lanes(TideKeyer *keyer, TideProgram *program, TideMask lanes)
{
	const TideVector *vector = tide_run(program, keyer->formula->term, lanes);
	TideMask unsure = tide_mask_and(vector->unsure, lanes);
	TideMask plain = tide_plain_lanes(vector, lanes);
	TideVector *out = &keyer->vector;

	if (keyer->is_word && tide_mask_is_empty(unsure))
		return vector;
	out->nulls = tide_mask_minus(vector->nulls, unsure);
	out->is_constant = vector->is_constant && tide_mask_is_empty(unsure);
	if (keyer->is_word)
		memcpy(out->words, vector->words, sizeof(out->words));
	else if (!tide_mask_is_empty(plain))
		look_up(keyer, program, vector, plain);

	while (!tide_mask_is_empty(unsure))
	{
		int lane = tide_mask_pop(&unsure);
		bool isnull;
		Datum value = tide_decide_lane(program, keyer->formula, lane, &isnull);

		if (isnull)
			tide_mask_set(&out->nulls, lane);
		else
			out->words[lane] = word_of(keyer, program, value);
	}
	return out;
}

/* Finds the key that the first tier says all entries in hand have.  A page may be locked. */
bool
tide_common_key(TideKeyer *keyer, TideProgram *program, int64 *word, bool *isnull)
{
	TideExtent extent = tide_extent(program, keyer->formula->term);

	*isnull = extent.only_nulls;
	*word = *isnull ? 0 : extent.words.min;
	if (!tide_extent_is_point(&extent) || *isnull || keyer->is_word)
		return tide_extent_is_point(&extent);
	if (keyer->formula->term->type != UUIDOID)
		return false;
	*word = word_of(keyer, program, tide_dictionary_object(&program->objects, *word)->value);
	return true;
}

Datum
tide_key_datum(const TideKeyer *keyer, int64 word)
{
	return keyer->is_word ? Int64GetDatum(word) :
							tide_dictionary_object(&keyer->values, word)->value;
}
