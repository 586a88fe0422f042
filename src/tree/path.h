/*
 * path.h
 *	  The branches from a root down to a position, in the top tree or a bottom
 *	  tree, and the changes made along them.
 */
#ifndef TIDE_PATH_H
#define TIDE_PATH_H

#include "storage/edit.h"

typedef struct TideStep
{
	BlockNumber block;
	int level;
	int slot; /* the one followed */
	int nslots;
} TideStep;

/* A tree that is a single leaf has no steps, and "slot" then only names that leaf. */
typedef struct TidePath
{
	TideTree tree;
	int depth;
	TideSlot slot;	   /* a copy of the last one followed */
	TideFences fences; /* of that slot */
	TideStep steps[TIDE_MAX_HEIGHT];
} TidePath;

static inline TideStep *
tide_path_last(TidePath *path)
{
	return &path->steps[path->depth - 1];
}

extern bool tide_path_try(TideIndex *index, TideTree tree, const TidePosition *position, int level,
						  TidePath *path);
extern void tide_path_find(TideIndex *index, TideTree tree, const TidePosition *position, int level,
						   TidePath *path);
extern char *tide_path_edit(TideEdit *edit, TidePath *path);
extern void tide_path_unseal(TideIndex *index, TidePath *path, TideSpan duration, uint16 flags);
extern void tide_path_make_room(TideIndex *index, TideTree tree, const TidePosition *position,
								TidePath *path);
extern void tide_deepen_root(TideIndex *index, TideTree tree, const TideSummary *summary);

#endif /* TIDE_PATH_H */
