/*
 * page.h
 *	  The format of index pages; see docs/internals.md.
 *
 * This file, page.c and leaf.c work on page images alone, without buffers or
 * error reports, so that fuzzers can link them.
 */
#ifndef TIDE_PAGE_H
#define TIDE_PAGE_H

#include "storage/bufpage.h"

#include "core/batch.h"
#include "core/fit.h"
#include "core/sums.h"

#define TIDE_MAGIC 0x45444954
#define TIDE_PAGE_ID 0xFF8D

/*
 * An index gets the lowest format that has its kind of columns.  The pages are the same in
 * the first two, and in the third if it carries nothing.
 */
#define TIDE_FIRST_FORMAT 1
#define TIDE_SECOND_FORMAT 2
#define TIDE_FORMAT_VERSION 3

#define TIDE_META_BLOCK 0
#define TIDE_TOP_BLOCK 1

/* Tree numbers are never reused.  Those that compaction makes have the top bit set. */
#define TIDE_TOP_TREE 0
#define TIDE_COMPACTED 0x80000000U

#define TIDE_MAX_HEIGHT 48
#define TIDE_LEAF_BLOCKS 48
#define TIDE_ANY_LEVEL (-1)

typedef enum TidePageKind
{
	TIDE_META_PAGE = 1,
	TIDE_BRANCH_PAGE,
	TIDE_LEAF_PAGE,
	TIDE_FREE_PAGE
} TidePageKind;

/* What a leaf accepts without a change to its ancestors; with no flags, it is sealed. */
typedef struct TidePromise
{
	TideSpan duration;
	TideSpan top_key;
	uint16 flags;
	uint16 unused[3];
} TidePromise;

/* What decides the layout of an index's pages */
typedef struct TideShape
{
	uint8 nkeys;
	uint8 ncarried;
	uint8 nsummed; /* carried columns that slots have TideSums of */
} TideShape;

/* The special space of every page */
typedef struct TideOpaque
{
	TideFences fences;
	TidePromise promise; /* leaves only */
	uint64 late_rows;	 /* on the metapage, those of trees that are gone */
	uint32 tree;
	uint8 ncarried;
	uint8 nsummed; /* 0 in the top tree of fitted boundaries, which has to fit one page */
	uint16 unused;
	uint8 kind;
	uint8 level; /* 0 for leaves; the top tree's lowest is 1 */
	uint8 nkeys;
	uint8 nblocks; /* leaves only */
	uint16 unused2;
	uint16 page_id;
} TideOpaque;

/* A branch's entry for the child that owns the positions from "low" to the next slot's */
typedef struct TideSlot
{
	TidePosition low;
	TideSummary summary;
	BlockNumber child; /* invalid in the top tree where no bottom tree is planted yet */
	uint32 tree;	   /* the child's */
} TideSlot;

typedef struct TideMeta
{
	/* These two stay here in every format. */
	uint32 magic;
	uint32 version;

	uint32 policy;
	uint32 node_capacity; /* 0 for as many as fit */
	uint32 next_tree;
	BlockNumber swept;	 /* VACUUM has looked for unused pages up to here */
	uint32 orphans;		 /* a compaction may have left trees outside the top tree */
	uint32 policy_check; /* the complement of "policy", which nothing else could show to be wrong */
	TideProfile profile;
} TideMeta;

/* This follows the TideMeta of an index that carries columns, which it numbers from 0. */
typedef struct TideCarriedMeta
{
	uint8 summed[TIDE_MAX_SUMMED];
	uint8 scale[TIDE_MAX_CARRIED + 1]; /* the decimal places in a numeric's words */
} TideCarriedMeta;

#define TIDE_CONTENTS MAXALIGN(SizeOfPageHeaderData)
#define TIDE_SPECIAL (BLCKSZ - sizeof(TideOpaque))
#define TIDE_PAGE_ROOM (TIDE_SPECIAL - TIDE_CONTENTS)
#define TIDE_MAX_SLOTS ((int) (TIDE_PAGE_ROOM / sizeof(TideSlot)))

/* A page is a char pointer in some server versions and a void pointer in others. */
#define tide_header(page) ((PageHeader) (page))
#define tide_opaque(page) ((TideOpaque *) ((char *) (page) + TIDE_SPECIAL))
#define tide_meta(page) ((TideMeta *) ((char *) (page) + TIDE_CONTENTS))
#define tide_carried_meta(page) ((TideCarriedMeta *) (tide_meta(page) + 1))
#define tide_slots(page) ((TideSlot *) ((char *) (page) + TIDE_CONTENTS))

static inline int
tide_page_free_space(const char *page)
{
	return tide_header(page)->pd_upper - tide_header(page)->pd_lower;
}

static inline bool
tide_page_is_leaf(const char *page)
{
	return tide_opaque(page)->kind == TIDE_LEAF_PAGE;
}

/* A zero page is left when the server stops between extending the file and writing. */
static inline bool
tide_page_is_unused(const char *page)
{
	return tide_header(page)->pd_upper == 0 || tide_opaque(page)->kind == TIDE_FREE_PAGE;
}

/* Is this a node of the given tree and level? */
static inline bool
tide_page_is_node(const char *page, uint32 tree, int level)
{
	const TideOpaque *opaque = tide_opaque(page);

	return !tide_page_is_unused(page) && opaque->kind != TIDE_META_PAGE && opaque->tree == tree &&
		   (level == TIDE_ANY_LEVEL || opaque->level == level);
}

/* Is it moreover the one that holds the position? */
static inline bool
tide_page_owns(const char *page, uint32 tree, int level, const TidePosition *position)
{
	return tide_page_is_node(page, tree, level) &&
		   tide_fences_have(&tide_opaque(page)->fences, position);
}

static inline int
tide_branch_count(const char *page)
{
	return (int) ((tide_header(page)->pd_lower - TIDE_CONTENTS) / sizeof(TideSlot));
}

/*
 * The sums of a branch's slot, which count only if its summary says so.  Whatever changes a
 * summary clears that flag, so only builds and VACUUM need know how to make them.
 */
static inline TideSums *
tide_branch_sums(const char *page, int slot)
{
	return (TideSums *) ((char *) page + TIDE_SPECIAL) - (slot + 1) * tide_opaque(page)->nsummed;
}

/* Those sums if they count, and else NULL. */
static inline const TideSums *
tide_slot_sums(const char *page, int slot)
{
	return tide_slots(page)[slot].summary.has_sums && tide_opaque(page)->nsummed > 0 ?
			   tide_branch_sums(page, slot) :
			   NULL;
}

/* Is there nothing for VACUUM to add to a slot?  One of no rows needs no sums. */
static inline bool
tide_slot_is_complete(const char *page, int slot)
{
	const TideSummary *summary = &tide_slots(page)[slot].summary;

	return summary->sealed &&
		   (summary->has_sums || summary->count == 0 || tide_opaque(page)->nsummed == 0);
}

static inline TideFences
tide_branch_fences(const char *page, int slot)
{
	const TideSlot *slots = tide_slots(page);

	return (TideFences){slots[slot].low, slot + 1 < tide_branch_count(page) ?
											 slots[slot + 1].low :
											 tide_opaque(page)->fences.high};
}

extern void tide_page_init(char *page, TidePageKind kind, TideShape shape);
extern void tide_node_init(char *page, uint32 tree, int level, TideShape shape, TideFences fences);
extern const char *tide_page_check(const char *page, TideShape shape);

extern int tide_branch_search(const char *page, const TidePosition *position);
extern void tide_branch_splice(char *page, int at, int nremoved, const TideSlot *added, int nadded);
extern void tide_branch_append(char *page, const char *from, int first, int count);
extern void tide_branch_set_sums(char *page, int slot, const TideSums *sums);
extern void tide_branch_summarize(const char *page, TideSummary *summary);
extern bool tide_branch_add_sums(const char *page, int first, int count, TideSums *sums);

#endif /* TIDE_PAGE_H */
