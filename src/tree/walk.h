/*
 * walk.h
 *	  Visiting the leaves that a query reaches, while the index changes.
 */
#ifndef TIDE_WALK_H
#define TIDE_WALK_H

#include "tree/top.h"

/* A duty to visit the entries within two pairs of fences, and where they last were */
typedef struct TideVisit
{
	TideFences top;	 /* in the top tree */
	TideFences rows; /* in a bottom tree */
	TideSpan duration;
	TideTree tree;
	BlockNumber block;
	uint32 only_tree; /* for a visit to the top tree: the one tree wanted, or 0 */
	int16 level;
	uint16 flags; /* with "duration", from the parent's slot */
	uint16 retries;
	bool shared_tree; /* the tree also holds top keys that are not this visit's */
	bool prefetched;
} TideVisit;

/* A slot that the query does not rule out */
typedef struct TideReached
{
	const TideSummary *summary;
	const TideSums *sums;	/* for each summed column; NULL if the slot has none */
	const TideRect *bounds; /* narrowed by the fences */
	bool is_root;			/* of a bottom tree */
	bool is_leaf;			/* if not, it may yet be a root that is a leaf */
	bool inside;			/* it is sealed, and all its entries are the walk's and qualify */
} TideReached;

/* Called with the slot's page locked; true means that the subtree needs no visit. */
typedef bool (*TideShortcut)(void *arg, const TideReached *reached);

/* Called with its leaf locked, to drop those of a batch's matches that fail further tests. */
typedef void (*TideSieve)(void *arg, TideBatch *batch);

typedef struct TideWalk
{
	TideIndex *index;
	TideQuery *query;  /* NULL to visit every leaf, whatever the summaries say */
	Snapshot snapshot; /* only for old_snapshot_threshold; may be NULL */
	TideShortcut shortcut;
	void *shortcut_arg;
	TideSieve sieve; /* may be NULL */
	void *sieve_arg;

	/* If nshares > 1, only the entries in this share of the heap qualify. */
	uint32 share;
	uint32 nshares;

	TideVisit *stack;
	int depth;
	int capacity;
	uint64 reads; /* the index's, when pages were last asked for */
	uint64 pages;
	uint64 examined; /* entries that had to be tested one by one */

	/* The current leaf */
	TideVisit visit;
	Buffer buffer;
	bool clipped; /* it also holds entries that are not this visit's */
	int next_block;
	TideBatch batch;
} TideWalk;

/* A parallel scan deals the heap out in stripes of this many blocks. */
#define TIDE_STRIPE_BLOCKS 64

extern void tide_walk_init(TideWalk *walk, TideIndex *index);
extern void tide_walk_free(TideWalk *walk);
extern void tide_walk_start(TideWalk *walk, TideQuery *query);
extern void tide_walk_confine(TideWalk *walk, const TideFences *fences);
extern void tide_walk_start_tree(TideWalk *walk, const TideRoute *route);
extern void tide_walk_repeat(TideWalk *walk, TideQuery *query, const TideVisit *visit);
extern bool tide_walk_leaf(TideWalk *walk);
extern bool tide_walk_batch(TideWalk *walk);
extern void tide_walk_cells(TideWalk *walk, int column, TideCells *cells);
extern char *tide_walk_cargo(TideWalk *walk, uint32 wanted, char *hold, const char **cargo);
extern int tide_walk_entries(TideWalk *walk, TideEntry *entries, char *hold);

/* The steps of a walk, for one that takes them in another order */
extern bool tide_walk_arrive(TideWalk *walk);
extern bool tide_walk_slots(TideWalk *walk, const char *page, int *first, int *last);
extern void tide_walk_bounds(const TideWalk *walk, const TideSummary *summary,
							 const TideFences *fences, TideRect *bounds);
extern bool tide_walk_child(TideWalk *walk, const char *page, int at, const TideFences *fences,
							TideVisit *child);
extern bool tide_walk_block(TideWalk *walk, int number);

#endif /* TIDE_WALK_H */
