/*
 * index.h
 *	  An open index: its settings, its cache, and reading its pages.
 */
#ifndef TIDE_INDEX_H
#define TIDE_INDEX_H

#include "datatype/timestamp.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "storage/leaf.h"
#include "storage/policy.h"
#include "storage/prefetch.h"

/* A tree's root stays in one block for as long as the tree lives. */
typedef struct TideTree
{
	uint32 id;
	BlockNumber root;
} TideTree;

#define TIDE_TOP ((TideTree){TIDE_TOP_TREE, TIDE_TOP_BLOCK})

typedef struct TideIndex
{
	Relation rel;
	int nkeys;
	int ncarried;
	int nsummed;
	uint8 summed[TIDE_MAX_SUMMED];
	TidePolicy policy;
	int node_capacity;
	BlockNumber nblocks; /* the file has at least this many */
	bool building;		 /* write no WAL; the caller logs every page at the end */
	int reserve;		 /* the bytes of each leaf that a build leaves free */
	BufferAccessStrategy strategy;
	BlockNumber pages_freed; /* through this handle */

	int io_concurrency; /* how many pages may be asked for before they are read */
	TidePrefetcher prefetcher;
	uint64 reads;			   /* of pages that were not in the pool, in this pass */
	uint64 earlier_reads;	   /* in the long passes just before it */
	BufferAccessStrategy ring; /* for a scan that reads much; may be NULL */
} TideIndex;

/* Where this backend last put a row with these top keys; checked before it is trusted. */
typedef struct TideHint
{
	TideForm form;
	TideSpan top_keys;
	TideTree tree;
	BlockNumber leaf;
	TideFences fences; /* the leaf's */
} TideHint;

#define TIDE_HINTS (TIDE_MAX_FIXED_TREES + TIDE_MAX_FITTED_TREES)

/* Kept in rd_amcache, so it may vanish whenever invalidations are read. */
typedef struct TideCache
{
	int format;
	TideShape shape;
	TideCarriedMeta carried;
	TidePolicy policy;
	int node_capacity;
	BlockNumber nblocks;
	BlockNumber heap_nblocks;
	uint64 latest_end;		/* of the closed ranges that this backend inserted */
	int late_streak;		/* how many in a row have ended before that */
	uint64 last_iet_check;	/* its serial number in this backend */
	TimestampTz locker;		/* the start of the last serializable transaction that scanned */
	int nlocks;				/* about how many predicate locks it has taken */
	int duration_bits;		/* of the usual row, below which readers lock no finer */
	int sample_scans;		/* how many more scans may go by that */
	BlockNumber left_pages; /* the index's size when the planner measured the next */
	float left_shares[TIDE_MAX_CARRIED];
	int nhints;
	int next_victim;
	TideHint hints[TIDE_HINTS];
} TideCache;

static inline TideShape
tide_shape(const TideIndex *index)
{
	return (TideShape){(uint8) index->nkeys, (uint8) index->ncarried, (uint8) index->nsummed};
}

/* The shape of a tree's branches.  Fitted boundaries must all lie in one page. */
static inline TideShape
tide_tree_shape(const TideIndex *index, uint32 tree)
{
	TideShape shape = tide_shape(index);

	if (tree == TIDE_TOP_TREE && index->policy == TIDE_FITTED)
		shape.nsummed = 0;
	return shape;
}

extern void tide_open(TideIndex *index, Relation rel);
extern void tide_open_for_scan(TideIndex *index, Relation rel);
extern void tide_open_for_upkeep(TideIndex *index, Relation rel, BufferAccessStrategy strategy);
extern void tide_begin_pass(TideIndex *index);
extern TideCache *tide_cache(Relation rel);
extern bool tide_node_sums(const TideIndex *index, const char *page, TideSums *sums);
extern int tide_branch_capacity(const TideIndex *index, uint32 tree);

extern void tide_corrupted(Relation rel, BlockNumber block, const char *problem) pg_attribute_cold
	__attribute__((noreturn));
extern Buffer tide_read(TideIndex *index, BlockNumber block, int mode);
extern Buffer tide_read_node(TideIndex *index, uint32 tree, BlockNumber block, int level, int mode);
extern void tide_copy_node(TideIndex *index, uint32 tree, BlockNumber block, int level, char *copy);
extern void tide_require_sane_leaf(TideIndex *index, Buffer buffer);
extern void tide_prefetch_page(TideIndex *index, BlockNumber block);
extern void tide_prefetch_children(TideIndex *index, const char *branch, int at, bool incomplete);
extern Buffer tide_read_meta(TideIndex *index, int mode);
extern TideMeta tide_copy_meta(TideIndex *index);

extern void tide_lock_tree(TideIndex *index, TideTree tree);
extern bool tide_try_lock_tree(TideIndex *index, TideTree tree);
extern void tide_unlock_tree(TideIndex *index, TideTree tree);

extern bool tide_try_begin_shedding(TideIndex *index);
extern void tide_end_shedding(TideIndex *index);
extern void tide_forbid_shedding(TideIndex *index);
extern void tide_allow_shedding(TideIndex *index);

#endif /* TIDE_INDEX_H */
