/*
 * leaf.c
 *	  Leaf images: reading, appending, packing and filtering.
 *
 * Nothing here locks or logs.  An image is a private copy, or a buffer that the
 * caller has locked.  It has passed tide_page_check() and, if blocks are to be
 * decoded, tide_leaf_check().  leaf.h describes the layout.
 */
#include "postgres.h"

#include "storage/leaf.h"

/* How many of the latest arrivals tide_leaf_ends_later() looks at */
#define RECENT_ARRIVALS 8

/* Does the block lie within the page? */
bool
tide_leaf_check_block(const char *page, const TideBlock *block)
{
	return tide_block_is_sane(block, tide_opaque(page)->nkeys) &&
		   block->payload >= tide_header(page)->pd_upper && block->payload % sizeof(uint32) == 0 &&
		   block->payload + tide_block_payload_size(block) <= TIDE_SPECIAL;
}

/* Do all the blocks lie within the page, so that it is safe to decode them? */
bool
tide_leaf_check(const char *page)
{
	bool sane = tide_header(page)->pd_upper % sizeof(uint32) == 0;

	for (int b = 0; b < tide_opaque(page)->nblocks; b++)
		sane = sane && tide_leaf_check_block(page, tide_leaf_block(page, b));
	return sane;
}

/* The number of entries in the blocks and the tail.  Nothing is decoded. */
int
tide_leaf_count(const char *page)
{
	int count = tide_leaf_tail_count(page);

	for (int b = 0; b < tide_opaque(page)->nblocks; b++)
		count += tide_leaf_block(page, b)->count;
	return count;
}

static int
read_sorted_tail(const char *page, TideEntry *entries)
{
	int count = tide_leaf_tail_count(page);

	for (int i = 0; i < count; i++)
		entries[i] = tide_tail_entry(tide_leaf_tail(page), tide_opaque(page)->nkeys, i);
	tide_entries_sort(entries, count);
	return count;
}

/* Decodes the blocks from "first" on, and merges a sorted tail into them. */
static int
read_merged(const char *page, int first, const TideEntry *tail, int ntail, TideEntry *entries)
{
	int npacked = 0;
	int total;

	for (int b = first; b < tide_opaque(page)->nblocks; b++)
	{
		const TideBlock *block = tide_leaf_block(page, b);

		tide_block_decode(block, page + block->payload, tide_opaque(page)->nkeys,
						  entries + npacked);
		npacked += block->count;
	}

	total = npacked + ntail;
	while (ntail > 0)
	{
		TidePosition position = tide_entry_position(&tail[ntail - 1]);
		int rank = tide_entries_rank(entries, npacked, &position);

		memmove(entries + rank + ntail, entries + rank, (npacked - rank) * sizeof(TideEntry));
		npacked = rank;
		ntail--;
		entries[rank + ntail] = tail[ntail];
	}
	return total;
}

/* Copies out all entries, in order, and returns their number: at most TIDE_LEAF_ENTRIES. */
int
tide_leaf_read(const char *page, TideEntry *entries)
{
	TideEntry tail[TIDE_BLOCK_ENTRIES];
	int ntail = read_sorted_tail(page, tail);

	return read_merged(page, 0, tail, ntail, entries);
}

/* Finds the exact summary of what a leaf holds now.  It stays true only if the leaf is sealed. */
void
tide_leaf_summarize(const char *page, TideSummary *summary)
{
	tide_summary_init(summary);
	for (int b = 0; b < tide_opaque(page)->nblocks; b++)
	{
		TideSummary block;

		tide_block_summarize(tide_leaf_block(page, b), &block);
		tide_summary_merge(summary, &block);
	}
	for (int i = tide_leaf_tail_count(page) - 1; i >= 0; i--)
	{
		TideEntry entry = tide_tail_entry(tide_leaf_tail(page), tide_opaque(page)->nkeys, i);

		tide_summary_add(summary, &entry);
	}
}

static bool
same_key_later(const TidePosition *other, const TideEntry *entry)
{
	return other->key[0] == entry->key[0] && other->key[1] == entry->key[1] &&
		   other->at > entry->end && !tide_position_is_last(other);
}

/*
 * Is it plain, without decoding, that entries of the same key end later than
 * this one?  One far-future entry in the last block is not enough.
 */
bool
tide_leaf_ends_later(const char *page, const TideEntry *entry)
{
	const TideOpaque *opaque = tide_opaque(page);
	int ntail = tide_leaf_tail_count(page);

	for (int i = Max(ntail - RECENT_ARRIVALS, 0); i < ntail; i++)
	{
		TideEntry recent = tide_tail_entry(tide_leaf_tail(page), opaque->nkeys, i);
		TidePosition position = tide_entry_position(&recent);

		if (same_key_later(&position, entry))
			return true;
	}

	for (int b = opaque->nblocks - 1; b >= 0; b--)
	{
		const TideBlock *block = tide_leaf_block(page, b);
		bool only_this_key = true;

		for (int k = 0; k < opaque->nkeys; k++)
			only_this_key &= tide_span_covers(tide_span_point(entry->key[k]), block->key[k]);
		if (only_this_key && block->end.min > entry->end)
			return true;
		if (only_this_key)
			break;
	}
	return same_key_later(&opaque->fences.high, entry);
}

/* Can one more entry be appended without packing the tail first? */
bool
tide_leaf_tail_has_room(const char *page)
{
	return tide_leaf_tail_count(page) < TIDE_BLOCK_ENTRIES &&
		   tide_page_free_space(page) >= (int) TIDE_TAIL_ENTRY_SIZE(tide_opaque(page)->nkeys);
}

/* Adds an entry to a tail that has room. */
void
tide_leaf_append(char *page, const TideEntry *entry)
{
	size_t size = TIDE_TAIL_ENTRY_SIZE(tide_opaque(page)->nkeys);

	memcpy(page + tide_header(page)->pd_lower, entry, size);
	tide_header(page)->pd_lower += size;
}

/* How many rows have arrived late here; those of the tail are still only marked. */
uint64
tide_leaf_late_rows(const char *page)
{
	size_t size = TIDE_TAIL_ENTRY_SIZE(tide_opaque(page)->nkeys);
	uint64 count = tide_opaque(page)->late_rows;

	for (int i = tide_leaf_tail_count(page) - 1; i >= 0; i--)
		count +=
			(((const TideEntry *) (tide_leaf_tail(page) + i * size))->flags & TIDE_LATE_MARK) != 0;
	return count;
}

/* Drops the tail and the blocks from "first" on. */
static void
truncate_blocks(char *page, int first)
{
	tide_opaque(page)->late_rows = tide_leaf_late_rows(page);
	tide_opaque(page)->nblocks = first;
	tide_header(page)->pd_lower = tide_leaf_tail(page) - page;
	tide_header(page)->pd_upper =
		first > 0 ? tide_leaf_block(page, first - 1)->payload : TIDE_SPECIAL;
}

/*
 * Adds one block, of as many of the sorted entries as fit while "reserve"
 * bytes stay free, to a leaf with no tail.  Returns how many that is.
 */
int
tide_leaf_fill(char *page, const TideEntry *entries, int count, int reserve)
{
	PageHeader header = tide_header(page);
	int header_size = (int) TIDE_BLOCK_HEADER_SIZE(tide_opaque(page)->nkeys);
	int room = tide_page_free_space(page) - header_size - reserve;

	if (room < 0 || tide_opaque(page)->nblocks == TIDE_LEAF_BLOCKS)
		return 0;

	for (count = Min(count, TIDE_BLOCK_ENTRIES); count > 0;)
	{
		TideBlock block;
		int size = (int) tide_block_plan(&block, entries, count);

		if (size > room)
		{
			count = count * room / size;
			continue;
		}
		header->pd_upper -= size;
		block.payload = header->pd_upper;
		tide_block_encode(&block, entries, page + block.payload);
		memcpy(page + header->pd_lower, &block, header_size);
		header->pd_lower += header_size;
		tide_opaque(page)->nblocks++;
		break;
	}
	return count;
}

/* Puts sorted entries in place of the tail and the blocks from "first" on, if they fit. */
static bool
replace_from(char *page, int first, const TideEntry *entries, int count)
{
	PGAlignedBlock work;

	memcpy(work.data, page, BLCKSZ);
	truncate_blocks(work.data, first);
	for (int done = 0; done < count; done += TIDE_BLOCK_ENTRIES)
		if (tide_leaf_fill(work.data, entries + done, count - done, 0) <
			Min(count - done, TIDE_BLOCK_ENTRIES))
			return false;
	memcpy(page, work.data, BLCKSZ);
	return true;
}

/* Makes the sorted entries the leaf's contents, or returns false and leaves it alone. */
bool
tide_leaf_replace(char *page, const TideEntry *entries, int count)
{
	return replace_from(page, 0, entries, count);
}

/*
 * Merges the tail into the blocks.  Returns how many of the old blocks were
 * rewritten, or -1, with the leaf left alone, if the result does not fit.
 */
int
tide_leaf_pack(char *page)
{
	static TideEntry merged[TIDE_LEAF_ENTRIES];
	TideEntry tail[TIDE_BLOCK_ENTRIES];
	int ntail = read_sorted_tail(page, tail);
	int nblocks = tide_opaque(page)->nblocks;
	int first = nblocks;
	TidePosition least;

	if (ntail == 0)
		return 0;
	least = tide_entry_position(&tail[0]);

	if (first > 0 && tide_leaf_block(page, first - 1)->count < TIDE_BLOCK_ENTRIES)
		first--;
	for (; first > 0; first--)
	{
		const TideBlock *block = tide_leaf_block(page, first - 1);
		TidePosition last = tide_block_last(block, page + block->payload, tide_opaque(page)->nkeys);

		if (tide_position_compare(&last, &least) < 0)
			break;
	}

	if (!replace_from(page, first, merged, read_merged(page, first, tail, ntail, merged)))
		return -1;
	return nblocks - first;
}

/*
 * Drops the entries that "keep" does not want.  Each block shrinks on its own
 * and the tail stays a tail, so the result fits; false means damage.
 */
bool
tide_leaf_filter(char *page, TideKeep keep, const void *arg)
{
	int nkeys = tide_opaque(page)->nkeys;
	PGAlignedBlock work;

	memcpy(work.data, page, BLCKSZ);
	truncate_blocks(work.data, 0);

	for (int b = 0; b < tide_opaque(page)->nblocks; b++)
	{
		const TideBlock *block = tide_leaf_block(page, b);
		TideEntry entries[TIDE_BLOCK_ENTRIES];
		int kept = 0;

		tide_block_decode(block, page + block->payload, nkeys, entries);
		for (int i = 0; i < block->count; i++)
			if (keep(&entries[i], arg))
				entries[kept++] = entries[i];
		if (tide_leaf_fill(work.data, entries, kept, 0) < kept)
			return false;
	}

	for (int i = 0; i < tide_leaf_tail_count(page); i++)
	{
		TideEntry entry = tide_tail_entry(tide_leaf_tail(page), nkeys, i);

		if (!keep(&entry, arg))
			continue;
		if (!tide_leaf_tail_has_room(work.data))
			return false;
		tide_leaf_append(work.data, &entry);
	}

	memcpy(page, work.data, BLCKSZ);
	return true;
}

/* Some entries in order */
typedef struct Listed
{
	const TideEntry *entries;
	int count;
} Listed;

static bool
is_unlisted(const TideEntry *entry, const void *arg)
{
	const Listed *listed = arg;
	TidePosition position = tide_entry_position(entry);
	int rank = tide_entries_rank(listed->entries, listed->count, &position);

	return rank == listed->count || tide_entry_compare(&listed->entries[rank], entry) != 0;
}

/* Drops listed entries from the tail, and returns how many it found. */
static int
remove_from_tail(char *page, const Listed *listed)
{
	int nkeys = tide_opaque(page)->nkeys;
	size_t size = TIDE_TAIL_ENTRY_SIZE(nkeys);
	char *tail = page + (tide_leaf_tail(page) - page);
	uint64 late_rows = tide_leaf_late_rows(page);
	int count = tide_leaf_tail_count(page);
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		TideEntry entry = tide_tail_entry(tail, nkeys, i);

		if (is_unlisted(&entry, listed))
			memmove(tail + size * kept++, tail + size * i, size);
	}
	tide_header(page)->pd_lower -= size * (count - kept);
	tide_opaque(page)->late_rows += late_rows - tide_leaf_late_rows(page);
	return count - kept;
}

/*
 * Drops those of some entries in order that the leaf has; false means damage.
 * Entries mostly die young, in the tail, and then no block is touched.
 */
bool
tide_leaf_remove(char *page, const TideEntry *entries, int count)
{
	static TideEntry kept[TIDE_LEAF_ENTRIES];
	Listed listed = {entries, count};
	int total;
	int nkept = 0;

	if (remove_from_tail(page, &listed) >= count)
		return true;

	total = tide_leaf_read(page, kept);
	for (int i = 0, next = 0; i < total; i++)
	{
		while (next < count && tide_entry_compare(&entries[next], &kept[i]) < 0)
			next++;
		if (next == count || tide_entry_compare(&entries[next], &kept[i]) != 0)
			kept[nkept++] = kept[i];
	}

	/* Packing anew is best, but can spread an outlier's wide values to a fuller block. */
	return tide_leaf_replace(page, kept, nkept) || tide_leaf_filter(page, is_unlisted, &listed);
}

/* Makes a batch of some entries of a block that has been checked or, after the last, of the tail.
 */
void
tide_leaf_open_batch(const char *page, int number, TideMask matches, TideBatch *batch)
{
	const TideBlock *block = tide_leaf_block(page, number);
	int nkeys = tide_opaque(page)->nkeys;

	if (number < tide_opaque(page)->nblocks)
		tide_batch_open_block(batch, block, page + block->payload, nkeys);
	else
		tide_batch_open_tail(batch, tide_leaf_tail(page), tide_leaf_tail_count(page), nkeys);
	batch->matches = matches;
}
