/*
 * insert.h
 *	  The insert callback: from a row's values to an entry in the index.
 */
#ifndef TIDE_ACCESS_INSERT_H
#define TIDE_ACCESS_INSERT_H

#include "access/genam.h"
#include "nodes/execnodes.h"

extern bool tide_insert(Relation rel, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
						IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info);

#endif /* TIDE_ACCESS_INSERT_H */
