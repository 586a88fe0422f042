/*
 * leaf.h
 *	  Leaf images.
 *
 * From its start a leaf holds block headers, then the tail, then free space,
 * then the blocks' payloads in reverse order.  The blocks are sorted; the tail
 * is in order of arrival, and its entries may belong anywhere among theirs.  Their
 * cargo lies before the payloads, likewise in reverse order.
 */
#ifndef TIDE_LEAF_H
#define TIDE_LEAF_H

#include "storage/page.h"

#define TIDE_LEAF_ENTRIES ((TIDE_LEAF_BLOCKS + 1) * TIDE_BLOCK_ENTRIES)

/*
 * The bytes that the cargo of a leaf's entries can take once it is decoded.  The worst is a
 * column that repeats one long string, which its header and dictionary hold in twice its size.
 */
#define TIDE_LEAF_CARGO (TIDE_BLOCK_ENTRIES * (BLCKSZ / 16 * 9))

#define TIDE_ALL_CARRIED PG_UINT32_MAX

/* What a carried column takes, and how many of its values are left in the table */
typedef struct TideCensus
{
	int64 bytes;
	int64 left;
} TideCensus;

typedef bool (*TideKeep)(const TideEntry *entry, const void *arg);

static inline const TideBlock *
tide_leaf_block(const char *page, int index)
{
	return (const TideBlock *) (page + TIDE_CONTENTS +
								index * TIDE_BLOCK_HEADER_SIZE(tide_opaque(page)->nkeys));
}

static inline const char *
tide_leaf_tail(const char *page)
{
	return (const char *) tide_leaf_block(page, tide_opaque(page)->nblocks);
}

static inline int
tide_leaf_tail_count(const char *page)
{
	return (int) (page + tide_header(page)->pd_lower - tide_leaf_tail(page)) /
		   (int) TIDE_TAIL_ENTRY_SIZE(tide_opaque(page)->nkeys);
}

static inline bool
tide_leaf_is_sealed(const char *page)
{
	return tide_opaque(page)->promise.flags == 0;
}

/* The carried columns of a block that has been checked. */
static inline const char *
tide_leaf_carried(const char *page, const TideBlock *block)
{
	return page + block->payload + tide_block_payload_size(block);
}

/* Tells a batch of this leaf where its carried columns are. */
static inline void
tide_leaf_attach_carried(const char *page, TideBatch *batch)
{
	if (tide_opaque(page)->ncarried > 0)
		batch->carried = batch->block ? tide_leaf_carried(page, batch->block) :
										page + tide_header(page)->pd_upper;
}

extern bool tide_leaf_check_tail(const char *page);
extern bool tide_leaf_check_block(const char *page, const TideBlock *block);
extern bool tide_leaf_check(const char *page);
extern int tide_leaf_count(const char *page);
extern int tide_leaf_read(const char *page, TideEntry *entries, char *hold);
extern void tide_leaf_open_batch(const char *page, int number, TideMask matches, TideBatch *batch);
extern void tide_leaf_summarize(const char *page, TideSummary *summary);
extern void tide_leaf_add_sums(const char *page, const uint8 *summed, TideSums *sums);
extern TideCensus tide_leaf_census(const char *page, int column);
extern bool tide_leaf_ends_later(const char *page, const TideEntry *entry);

extern uint64 tide_leaf_late_rows(const char *page);

extern bool tide_leaf_tail_has_room(const char *page, const TideEntry *entry);
extern void tide_leaf_append(char *page, const TideEntry *entry);
extern int tide_leaf_fill(char *page, const TideEntry *entries, int count, int reserve);
extern bool tide_leaf_replace(char *page, const TideEntry *entries, int count);
extern int tide_leaf_pack(char *page);
extern bool tide_leaf_filter(char *page, TideKeep keep, const void *arg);
extern bool tide_leaf_remove(char *page, const TideEntry *entries, int count);

#endif /* TIDE_LEAF_H */
