/*
 * insert.h
 *	  Adding an entry.
 */
#ifndef TIDE_INSERT_H
#define TIDE_INSERT_H

#include "tree/top.h"

extern void tide_insert_entry(TideIndex *index, const TideEntry *entry);

#endif /* TIDE_INSERT_H */
