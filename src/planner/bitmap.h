/*
 * bitmap.h
 *	  The parts of a bitmap path.
 */
#ifndef TIDE_PLANNER_BITMAP_H
#define TIDE_PLANNER_BITMAP_H

#include "nodes/pathnodes.h"

/* The inputs of a BitmapAnd or BitmapOr path */
static inline List *
tide_bitmap_parts(Path *path)
{
	return IsA(path, BitmapAndPath) ? ((BitmapAndPath *) path)->bitmapquals :
									  castNode(BitmapOrPath, path)->bitmapquals;
}

#endif /* TIDE_PLANNER_BITMAP_H */
