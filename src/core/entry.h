/*
 * entry.h
 *	  Index entries, their order, and summaries of sets of them.
 *
 * The structs and flags in this file are stored on disk.
 */
#ifndef TIDE_ENTRY_H
#define TIDE_ENTRY_H

#include "core/span.h"

#define TIDE_MAX_KEYS 2

/* Each form has bottom trees of its own; only closed ranges have several. */
typedef enum TideForm
{
	TIDE_FORM_NULL,
	TIDE_FORM_EMPTY,
	TIDE_FORM_STARTLESS, /* start unbounded or -infinity, and not open */
	TIDE_FORM_OPEN,		 /* end unbounded or infinity */
	TIDE_FORM_CLOSED,
	TIDE_NFORMS
} TideForm;

typedef enum TideBracket
{
	TIDE_INCLUSIVE,
	TIDE_EXCLUSIVE,
	TIDE_UNBOUNDED,
	TIDE_NBRACKETS
} TideBracket;

/*
 * An entry has exactly one flag of each group, so the OR over a set of entries
 * tells both what occurs in it and what all of them share.
 */
#define TIDE_LOWER_FLAG(bracket) (0x0001 << 2 * (bracket))
#define TIDE_UPPER_FLAG(bracket) (0x0002 << 2 * (bracket))
#define TIDE_KEY_SET_FLAG(key) (0x0040 << 2 * (key))
#define TIDE_KEY_NULL_FLAG(key) (0x0080 << 2 * (key))
#define TIDE_FORM_FLAG(form) (0x0400 << (form))

#define TIDE_LOWER_FLAGS 0x0015
#define TIDE_UPPER_FLAGS 0x002A
#define TIDE_KEY_FLAGS(key) (TIDE_KEY_SET_FLAG(key) | TIDE_KEY_NULL_FLAG(key))
#define TIDE_FORM_FLAGS 0x7C00
#define TIDE_ALL_FLAGS 0x7FFF

/* Two columns that end before they start: an empty range that keeps its bounds, swapped */
#define TIDE_REVERSED_FLAGS                                                                        \
	(TIDE_FORM_FLAG(TIDE_FORM_EMPTY) | TIDE_LOWER_FLAG(TIDE_INCLUSIVE) |                           \
	 TIDE_UPPER_FLAG(TIDE_INCLUSIVE))

/*
 * Only closed and reversed rows have a duration.  An open range is stored as the point at
 * its start and a startless one as the point at its end, so that every bottom
 * tree is simply ordered by "end".  What does not apply is zero, as is a NULL
 * key.  The keys come late so that a leaf's tail can leave unused ones out.
 */
typedef struct TideEntry
{
	uint64 end;
	uint64 duration;
	uint32 heap_block;
	uint16 heap_offset;
	uint16 flags;
	uint64 key[TIDE_MAX_KEYS];

	/* Not stored here.  NULL if the index carries nothing, or if nobody has asked for it. */
	const char *cargo;
} TideEntry;

/* A heap TID as one number that sorts in heap order */
typedef uint64 TideTid;

#define TIDE_TID(block, offset) ((TideTid) (block) << 16 | (uint16) (offset))
#define TIDE_TID_BLOCK(tid) ((uint32) ((tid) >> 16))
#define TIDE_TID_OFFSET(tid) ((uint16) (tid))

/*
 * A place in a tree's order, which is by the fields from first to last.  In
 * the top tree key[0] is the form and "at" the top key; in a bottom tree "at"
 * is the end.
 */
typedef struct TidePosition
{
	uint64 key[TIDE_MAX_KEYS];
	uint64 at;
	TideTid tid;
} TidePosition;

#define TIDE_FIRST ((TidePosition){{0, 0}, 0, 0})
#define TIDE_LAST ((TidePosition){{TIDE_MAX, TIDE_MAX}, TIDE_MAX, TIDE_MAX})

/* The positions from low up to, but not including, high */
typedef struct TideFences
{
	TidePosition low;
	TidePosition high;
} TideFences;

#define TIDE_NO_FENCES ((TideFences){TIDE_FIRST, TIDE_LAST})

/*
 * What a branch knows of a subtree.  When sealed, every field is exact.
 * Otherwise start and end are unbounded, duration and flags cover the subtree
 * and whatever its leaves may still accept, and the rest is a rough guide for
 * the planner.
 */
typedef struct TideSummary
{
	TideSpan start;
	TideSpan end;
	TideSpan duration;
	uint64 count;
	uint32 heap_min;
	uint32 heap_max;
	uint16 flags;
	uint16 sealed;
	uint32 has_sums; /* its branch has the TideSums of the same rows; see storage/page.h */
} TideSummary;

static inline uint64
tide_entry_start(const TideEntry *entry)
{
	return entry->end - entry->duration;
}

static inline TideTid
tide_entry_tid(const TideEntry *entry)
{
	return TIDE_TID(entry->heap_block, entry->heap_offset);
}

static inline TidePosition
tide_entry_position(const TideEntry *entry)
{
	return (TidePosition){{entry->key[0], entry->key[1]}, entry->end, tide_entry_tid(entry)};
}

static inline int
tide_position_compare(const TidePosition *a, const TidePosition *b)
{
	if (a->key[0] != b->key[0])
		return a->key[0] < b->key[0] ? -1 : 1;
	if (a->key[1] != b->key[1])
		return a->key[1] < b->key[1] ? -1 : 1;
	if (a->at != b->at)
		return a->at < b->at ? -1 : 1;
	return (a->tid > b->tid) - (a->tid < b->tid);
}

static inline int
tide_entry_compare(const TideEntry *a, const TideEntry *b)
{
	TidePosition left = tide_entry_position(a);
	TidePosition right = tide_entry_position(b);

	return tide_position_compare(&left, &right);
}

static inline bool
tide_position_is_last(const TidePosition *position)
{
	return position->tid == TIDE_MAX;
}

static inline bool
tide_fences_have(const TideFences *fences, const TidePosition *position)
{
	return tide_position_compare(&fences->low, position) <= 0 &&
		   tide_position_compare(position, &fences->high) < 0;
}

static inline bool
tide_fences_cover(const TideFences *outer, const TideFences *inner)
{
	return tide_position_compare(&outer->low, &inner->low) <= 0 &&
		   tide_position_compare(&inner->high, &outer->high) <= 0;
}

extern TideForm tide_flags_form(uint16 flags);
extern TideBracket tide_flags_lower(uint16 flags);
extern TideBracket tide_flags_upper(uint16 flags);
extern bool tide_entry_is_valid(const TideEntry *entry, int nkeys);
extern void tide_entries_sort(TideEntry *data, size_t n);
extern int tide_entries_rank(const TideEntry *entries, int count, const TidePosition *position);

extern void tide_summary_init(TideSummary *summary);
extern void tide_summary_add(TideSummary *summary, const TideEntry *entry);
extern void tide_summary_merge(TideSummary *summary, const TideSummary *other);
extern bool tide_summary_unseal(TideSummary *summary, TideSpan duration, uint16 flags);
extern bool tide_summary_covers(const TideSummary *outer, const TideSummary *inner);

#endif /* TIDE_ENTRY_H */
