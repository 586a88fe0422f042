/*
 * sampling.h
 *	  Descending to the row that lies so far through an index.
 */
#ifndef TIDE_TREE_SAMPLING_H
#define TIDE_TREE_SAMPLING_H

#include "storage/index.h"

extern Buffer tide_leaf_at(TideIndex *index, double fraction);
extern TidePosition tide_position_at(TideIndex *index, double fraction);

#endif /* TIDE_TREE_SAMPLING_H */
