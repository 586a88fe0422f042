/*
 * returning.h
 *	  The rows that an index-only scan returns from an index that carries columns.
 */
#ifndef TIDE_ACCESS_RETURNING_H
#define TIDE_ACCESS_RETURNING_H

#include "access/genam.h"

#include "core/entry.h"

extern void tide_take_cargo(IndexScanDesc scan, int first);
extern void tide_keep_cargo(IndexScanDesc scan, int place);
extern bool tide_cargo_is_left(IndexScanDesc scan, const TideEntry *entry);
extern bool tide_return_cargo(IndexScanDesc scan, const TideEntry *entry);

#endif /* TIDE_ACCESS_RETURNING_H */
