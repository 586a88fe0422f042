/*
 * keys.h
 *	  The values that tell groups, or distinct values, apart.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_KEYS_H
#define TIDE_EXECUTOR_AGGREGATE_KEYS_H

#include "executor/formula/program.h"

/* It gives equal values of a formula one word, which outlasts the program's memory. */
typedef struct TideKeyer
{
	TideFormula *formula;
	bool is_word; /* the formula's own words will do */
	TideDictionary values;
	TideWordSet seen;  /* from the formula's words to those */
	uint64 generation; /* the program's, when that was begun */
	TideVector vector;
} TideKeyer;

extern bool tide_can_tell_apart(Oid type);
extern void tide_keyer_init(TideKeyer *keyer, TideProgram *program, TideFormula *formula,
							MemoryContext memory);
extern void tide_keyer_forget(TideKeyer *keyer);
extern const TideVector *tide_key_lanes(TideKeyer *keyer, TideProgram *program, TideMask lanes);
extern bool tide_common_key(TideKeyer *keyer, TideProgram *program, int64 *word, bool *isnull);
extern Datum tide_key_datum(const TideKeyer *keyer, int64 word);

#endif /* TIDE_EXECUTOR_AGGREGATE_KEYS_H */
