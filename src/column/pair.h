/*
 * pair.h
 *	  A start column and an end column as one entry.
 */
#ifndef TIDE_COLUMN_PAIR_H
#define TIDE_COLUMN_PAIR_H

#include "column/axis.h"

/* The coordinates of a row's start and end; that of a NULL means nothing. */
typedef struct TidePair
{
	uint64 at[2];
	bool isnull[2];
} TidePair;

extern void tide_pair_entry(const TideAxis *axis, const Datum *values, const bool *isnull,
							TideEntry *entry);
extern TidePair tide_entry_pair(const TideEntry *entry);
extern void tide_box_limit_column(TideBox *box, bool is_start, TideSpan values);
extern void tide_box_null_column(TideBox *box, bool is_start);

#endif /* TIDE_COLUMN_PAIR_H */
