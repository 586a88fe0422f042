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

/* For the cargo of a leaf that is being rewritten; too large to allocate each time */
static char own_hold[TIDE_LEAF_CARGO];

/* How many of the latest arrivals tide_leaf_ends_later() looks at */
#define RECENT_ARRIVALS 8

/* The size of a block's payload and carried columns, or -1 unless they lie within the page. */
static inline int
checked_size(const char *page, const TideBlock *block)
{
	int room = (int) TIDE_SPECIAL - block->payload;
	int size;
	int carried;

	if (!tide_block_is_sane(block, tide_opaque(page)->nkeys) ||
		block->payload < tide_header(page)->pd_upper || block->payload % sizeof(uint32) != 0)
		return -1;
	size = (int) tide_block_payload_size(block);
	if (size > room || tide_opaque(page)->ncarried == 0)
		return size > room ? -1 : size;
	carried = (int) tide_cells_check(page + block->payload + size, room - size, block->count,
									 tide_opaque(page)->ncarried);
	return carried > 0 ? size + carried : -1;
}

/* Does the block lie within the page? */
bool
tide_leaf_check_block(const char *page, const TideBlock *block)
{
	return checked_size(page, block) >= 0;
}

/* Where the payloads of the first so many blocks begin. */
static inline int
payloads_start(const char *page, int nblocks)
{
	return nblocks > 0 ? tide_leaf_block(page, nblocks - 1)->payload : (int) TIDE_SPECIAL;
}

/* Can the cargo of the tail be read? */
bool
tide_leaf_check_tail(const char *page)
{
	int ncarried = tide_opaque(page)->ncarried;
	int end = Min(payloads_start(page, tide_opaque(page)->nblocks), (int) TIDE_SPECIAL);
	int at = tide_header(page)->pd_upper;

	if (ncarried == 0)
		return true;
	for (int i = tide_leaf_tail_count(page); i > 0; i--)
	{
		if (!tide_cargo_is_sane(page + at, end - at, ncarried))
			return false;
		at += tide_cargo_size(page + at);
	}
	return at == end;
}

static bool
has_sound_dictionaries(const char *page, const TideBlock *block)
{
	const char *carried = tide_leaf_carried(page, block);
	bool sound = true;

	for (int c = 0; c < tide_opaque(page)->ncarried; c++)
		sound &= tide_cells_check_dictionary(carried, block->count, c);
	return sound;
}

/*
 * Is it safe to decode the whole leaf?  Blocks with carried columns must not overlap,
 * or their cargo could outgrow TIDE_LEAF_CARGO.
 */
bool
tide_leaf_check(const char *page)
{
	bool sane = tide_header(page)->pd_upper % sizeof(uint32) == 0;

	for (int b = 0; b < tide_opaque(page)->nblocks && sane; b++)
	{
		const TideBlock *block = tide_leaf_block(page, b);
		int size = checked_size(page, block);

		sane = size >= 0 && (tide_opaque(page)->ncarried == 0 ||
							 (block->payload + size == payloads_start(page, b) &&
							  has_sound_dictionaries(page, block)));
	}
	return sane && tide_leaf_check_tail(page);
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

/* Gives the entries of a block, or the tail, their cargo.  Returns the rest of the hold. */
static char *
load_cargo(const char *page, int number, TideEntry *entries, int count, char *hold)
{
	const char *cargo[TIDE_BLOCK_ENTRIES];
	TideBatch batch;

	if (hold == NULL || tide_opaque(page)->ncarried == 0 || count == 0)
		return hold;
	tide_leaf_open_batch(page, number, tide_mask_first(count), &batch);
	hold = tide_batch_cargo(&batch, tide_opaque(page)->ncarried, TIDE_ALL_CARRIED, batch.matches,
							hold, cargo);
	Assert(hold != NULL);
	for (int i = 0; i < count; i++)
		entries[i].cargo = cargo[i];
	return hold;
}

/* Reads the tail, in order of arrival.  The cargo is copied if there is a hold. */
static int
read_tail(const char *page, TideEntry *entries, char **hold)
{
	int count = tide_leaf_tail_count(page);
	int size = payloads_start(page, tide_opaque(page)->nblocks) - tide_header(page)->pd_upper;
	const char *cargo = NULL;

	if (*hold && tide_opaque(page)->ncarried > 0)
	{
		cargo = memcpy(*hold, page + tide_header(page)->pd_upper, size);
		*hold += size;
	}
	for (int i = count - 1; i >= 0; i--)
	{
		entries[i] = tide_tail_entry(tide_leaf_tail(page), tide_opaque(page)->nkeys, i);
		entries[i].cargo = cargo;
		if (cargo)
			cargo += tide_cargo_size(cargo);
	}
	return count;
}

static int
read_sorted_tail(const char *page, TideEntry *entries, char **hold)
{
	int count = read_tail(page, entries, hold);

	tide_entries_sort(entries, count);
	return count;
}

/* Decodes the blocks from "first" on, and merges a sorted tail into them. */
static int
read_merged(const char *page, int first, const TideEntry *tail, int ntail, TideEntry *entries,
			char *hold)
{
	int npacked = 0;
	int total;

	for (int b = first; b < tide_opaque(page)->nblocks; b++)
	{
		const TideBlock *block = tide_leaf_block(page, b);

		tide_block_decode(block, page + block->payload, tide_opaque(page)->nkeys,
						  entries + npacked);
		hold = load_cargo(page, b, entries + npacked, block->count, hold);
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

/*
 * Copies out all entries, in order, and returns their number: at most TIDE_LEAF_ENTRIES.
 * Their cargo goes to a hold of TIDE_LEAF_CARGO bytes, unless that is NULL.
 */
int
tide_leaf_read(const char *page, TideEntry *entries, char *hold)
{
	TideEntry tail[TIDE_BLOCK_ENTRIES];
	int ntail = read_sorted_tail(page, tail, &hold);

	return read_merged(page, 0, tail, ntail, entries, hold);
}

/* Adds what a leaf holds now to the sums of the given carried columns. */
void
tide_leaf_add_sums(const char *page, const uint8 *summed, TideSums *sums)
{
	int nbatches = tide_opaque(page)->nblocks + (tide_leaf_tail_count(page) > 0);
	TideBatch batch;
	TideCells cells;

	for (int number = 0; number < nbatches && tide_opaque(page)->nsummed > 0; number++)
	{
		tide_leaf_open_batch(page, number, (TideMask){{0, 0}}, &batch);
		for (int i = 0; i < tide_opaque(page)->nsummed; i++)
			if (tide_batch_cells(&batch, summed[i], &cells))
				tide_sums_add(&sums[i], &cells, batch.count);
	}
}

TideCensus
tide_leaf_census(const char *page, int column)
{
	int nbatches = tide_opaque(page)->nblocks + (tide_leaf_tail_count(page) > 0);
	TideCensus census = {0};
	TideBatch batch;
	TideCells cells;

	for (int number = 0; number < nbatches; number++)
	{
		tide_leaf_open_batch(page, number, (TideMask){{0, 0}}, &batch);
		if (batch.block)
			census.bytes += (int64) tide_cells_column_size(batch.carried, column);
		if ((batch.block &&
			 tide_cells_bounds(batch.carried, column).greatest_tag < TIDE_TAG_LEFT) ||
			!tide_batch_cells(&batch, column, &cells))
			continue;
		for (int i = 0; i < batch.count; i++)
			census.left += cells.tags[i] == TIDE_TAG_LEFT;
		for (int i = 0; i < batch.count && batch.block == NULL; i++)
		{
			TideCell cell = tide_cells_get(&cells, i);
			char written[1 + TIDE_CELL_BYTES];

			census.bytes += tide_cell_write(written, &cell) - written;
		}
	}
	return census;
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

/* Can an entry be appended without packing the tail first? */
bool
tide_leaf_tail_has_room(const char *page, const TideEntry *entry)
{
	return tide_leaf_tail_count(page) < TIDE_BLOCK_ENTRIES &&
		   tide_page_free_space(page) >=
			   (int) TIDE_TAIL_ENTRY_SIZE(tide_opaque(page)->nkeys) + tide_cargo_size(entry->cargo);
}

/* Adds an entry to a tail that has room. */
void
tide_leaf_append(char *page, const TideEntry *entry)
{
	size_t size = TIDE_TAIL_ENTRY_SIZE(tide_opaque(page)->nkeys);

	memcpy(page + tide_header(page)->pd_lower, entry, size);
	tide_header(page)->pd_lower += size;
	if (entry->cargo)
	{
		tide_header(page)->pd_upper -= tide_cargo_size(entry->cargo);
		memcpy(page + tide_header(page)->pd_upper, entry->cargo, tide_cargo_size(entry->cargo));
	}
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
	tide_header(page)->pd_upper = payloads_start(page, first);
}

/* Adds a block of some entries if it needs no more than so many bytes, and returns its need. */
static int
try_block(char *page, const TideEntry *entries, int count, int room)
{
	PageHeader header = tide_header(page);
	int header_size = (int) TIDE_BLOCK_HEADER_SIZE(tide_opaque(page)->nkeys);
	PGAlignedBlock carried;
	TideBlock block;
	int plain = (int) tide_block_plan(&block, entries, count);
	int size = plain + (int) tide_cells_pack(entries, count, tide_opaque(page)->ncarried,
											 carried.data, Max(room - plain, 0));

	if (size > room)
		return size;
	header->pd_upper -= size;
	block.payload = header->pd_upper;
	tide_block_encode(&block, entries, page + block.payload);
	memcpy(page + block.payload + plain, carried.data, size - plain);
	memcpy(page + header->pd_lower, &block, header_size);
	header->pd_lower += header_size;
	tide_opaque(page)->nblocks++;
	return size;
}

/*
 * Adds one block, of as many of the sorted entries as fit while "reserve" bytes stay
 * free, to a leaf with no tail.  Returns how many that is.  An empty leaf takes at least
 * one, and gives up some of the reserve if the headers of carried columns need it.
 */
int
tide_leaf_fill(char *page, const TideEntry *entries, int count, int reserve)
{
	int header_size = (int) TIDE_BLOCK_HEADER_SIZE(tide_opaque(page)->nkeys);
	int room = tide_page_free_space(page) - header_size - reserve;
	int taken = tide_opaque(page)->nblocks < TIDE_LEAF_BLOCKS ? Min(count, TIDE_BLOCK_ENTRIES) : 0;

	while (taken > 0 && room >= 0)
	{
		int size = try_block(page, entries, taken, room);

		if (size <= room)
			return taken;
		taken = taken * room / size;
	}
	return tide_opaque(page)->nblocks == 0 && reserve > 0 ?
			   tide_leaf_fill(page, entries, count, reserve / 2) :
			   0;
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
	char *hold = own_hold;
	int ntail = read_sorted_tail(page, tail, &hold);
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

	if (!replace_from(page, first, merged, read_merged(page, first, tail, ntail, merged, hold)))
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
	TideEntry entries[TIDE_BLOCK_ENTRIES];
	char *hold = own_hold;
	PGAlignedBlock work;
	int ntail;

	memcpy(work.data, page, BLCKSZ);
	truncate_blocks(work.data, 0);

	for (int b = 0; b < tide_opaque(page)->nblocks; b++)
	{
		const TideBlock *block = tide_leaf_block(page, b);
		int kept = 0;

		tide_block_decode(block, page + block->payload, nkeys, entries);
		(void) load_cargo(page, b, entries, block->count, hold);
		for (int i = 0; i < block->count; i++)
			if (keep(&entries[i], arg))
				entries[kept++] = entries[i];
		if (tide_leaf_fill(work.data, entries, kept, 0) < kept)
			return false;
	}

	ntail = read_tail(page, entries, &hold);
	for (int i = 0; i < ntail; i++)
	{
		if (!keep(&entries[i], arg))
			continue;
		if (!tide_leaf_tail_has_room(work.data, &entries[i]))
			return false;
		tide_leaf_append(work.data, &entries[i]);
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
	size_t size = TIDE_TAIL_ENTRY_SIZE(tide_opaque(page)->nkeys);
	const char *tail = tide_leaf_tail(page);
	uint64 late_rows = tide_leaf_late_rows(page);
	TideEntry entries[TIDE_BLOCK_ENTRIES];
	char *hold = own_hold;
	int count = read_tail(page, entries, &hold);

	tide_header(page)->pd_lower -= size * count;
	if (tide_opaque(page)->ncarried > 0)
		tide_header(page)->pd_upper = payloads_start(page, tide_opaque(page)->nblocks);
	for (int i = 0; i < count; i++)
	{
		/* What is stored has the mark of a late row. */
		entries[i].flags = ((const TideEntry *) (tail + size * i))->flags;
		if (is_unlisted(&entries[i], listed))
			tide_leaf_append(page, &entries[i]);
	}
	tide_opaque(page)->late_rows += late_rows - tide_leaf_late_rows(page);
	return count - tide_leaf_tail_count(page);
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

	total = tide_leaf_read(page, kept, own_hold);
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

/* Makes a batch of some entries of a checked block or, after the last, of the checked tail. */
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
	tide_leaf_attach_carried(page, batch);
}
