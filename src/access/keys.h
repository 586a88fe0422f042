/*
 * keys.h
 *	  Reducing scan keys to a query.
 */
#ifndef TIDE_KEYS_H
#define TIDE_KEYS_H

#include "access/skey.h"

#include "access/columns.h"
#include "core/query.h"

extern void tide_query_create(TideQuery *query);
extern void tide_query_and(TideQuery *query, const TideBox *boxes, int nboxes);
extern bool tide_query_set_keys(TideQuery *query, const TideColumns *columns,
								const ScanKeyData *keys, int nkeys);
extern void tide_box_stab(TideBox *box, uint64 at);

#endif /* TIDE_KEYS_H */
