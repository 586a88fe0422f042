/*
 * scankeys.h
 *	  Reducing scan keys to a query.
 */
#ifndef TIDE_CONDITION_SCANKEYS_H
#define TIDE_CONDITION_SCANKEYS_H

#include "access/skey.h"
#include "nodes/primnodes.h"

#include "column/columns.h"
#include "condition/datatype.h"
#include "core/query.h"

static inline int
tide_null_test_flags(const NullTest *test)
{
	return SK_ISNULL | (test->nulltesttype == IS_NULL ? SK_SEARCHNULL : SK_SEARCHNOTNULL);
}

extern void tide_query_create(TideQuery *query);
extern void tide_query_and(TideQuery *query, const TideBox *boxes, int nboxes);
extern bool tide_key_is_only_rechecked(const TideColumns *columns, const ScanKeyData *key);
extern bool tide_key_is_exact(const TideColumns *columns, const ScanKeyData *key);
extern bool tide_key_fixes_value(const TideColumns *columns, const ScanKeyData *key);
extern const TideCondition *tide_key_test(const ScanKeyData *key);
extern bool tide_query_set_keys(TideQuery *query, const TideColumns *columns,
								const ScanKeyData *keys, int nkeys);

#endif /* TIDE_CONDITION_SCANKEYS_H */
