/*
 * dictionary.c
 *	  Numbers for the values that do not fit a word.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "fmgr.h"
#include "utils/datum.h"

#include "compat.h"
#include "executor/formula/dictionary.h"

/* Values go by their bytes if the type is invalid, or has no hash function. */
void
tide_dictionary_init(TideDictionary *dictionary, MemoryContext memory, Oid type, Oid collation)
{
	TypeCacheEntry *entry =
		OidIsValid(type) ?
			lookup_type_cache(type, TYPECACHE_EQ_OPR_FINFO | TYPECACHE_HASH_PROC_FINFO) :
			NULL;

	tide_wordset_init(&dictionary->set, memory, 1, sizeof(TideObject));
	dictionary->type = entry && OidIsValid(entry->hash_proc) ? entry : NULL;
	dictionary->collation = collation;
	dictionary->values = memory;
}

static bool
is_same(const TideDictionary *dictionary, const TideObject *object, Datum value, Size size)
{
	if (dictionary->type)
		return DatumGetBool(FunctionCall2Coll(&dictionary->type->eq_opr_finfo,
											  dictionary->collation, object->value, value));
	return object->size == size &&
		   (size == 0 ? object->value == value :
						memcmp(DatumGetPointer(object->value), DatumGetPointer(value), size) == 0);
}

/*
 * The number of a value.  One that is toasted on disk is kept as its pointer.  This may
 * leave garbage in the current memory context.
 */
int64
tide_dictionary_number(TideDictionary *dictionary, Datum value, bool by_value, int length)
{
	Size size;
	uint32 hash;

	if (length == -1 && VARATT_IS_EXTERNAL(DatumGetPointer(value)) &&
		!VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value)))
		value = PointerGetDatum(PG_DETOAST_DATUM(value));
	size = by_value ? 0 : datumGetSize(value, false, length);
	if (dictionary->type)
		hash = DatumGetUInt32(
			FunctionCall1Coll(&dictionary->type->hash_proc_finfo, dictionary->collation, value));
	else
		hash = by_value ? (uint32) value : hash_bytes((uint8 *) DatumGetPointer(value), (int) size);

	/* Values with the same hash have the keys that follow one another from it. */
	for (int64 key = (int64) ((uint64) hash << 32);; key++)
	{
		uint32 count = dictionary->set.count;
		uint32 number = tide_wordset_find(&dictionary->set, &key);
		TideObject *object = tide_dictionary_object(dictionary, number);

		if (number == count)
		{
			object->size = size;
			object->value = by_value ?
								value :
								PointerGetDatum(memcpy(MemoryContextAlloc(dictionary->values, size),
													   DatumGetPointer(value), size));
			return number;
		}
		if (is_same(dictionary, object, value, size))
			return number;
	}
}
