/*
 * dictionary.h
 *	  Numbers for the values that do not fit a word.
 */
#ifndef TIDE_EXECUTOR_FORMULA_DICTIONARY_H
#define TIDE_EXECUTOR_FORMULA_DICTIONARY_H

#include "utils/typcache.h"

#include "column/decimal.h"
#include "executor/formula/wordset.h"

typedef struct TideObject
{
	Datum value; /* a copy */
	Size size;

	/* For a sum of numerics, which fills it in; a scale of -1 means that it does not fit */
	bool has_decimal;
	TideDecimal decimal;
} TideObject;

/* Values are the same if their bytes are or, given a type, if that has them equal. */
typedef struct TideDictionary
{
	TideWordSet set;
	MemoryContext values; /* that of the set, unless the caller changes it */
	TypeCacheEntry *type;
	Oid collation;
} TideDictionary;

static inline TideObject *
tide_dictionary_object(const TideDictionary *dictionary, int64 number)
{
	return tide_wordset_payload(&dictionary->set, (uint32) number);
}

extern void tide_dictionary_init(TideDictionary *dictionary, MemoryContext memory, Oid type,
								 Oid collation);
extern int64 tide_dictionary_number(TideDictionary *dictionary, Datum value, bool by_value,
									int length);

#endif /* TIDE_EXECUTOR_FORMULA_DICTIONARY_H */
