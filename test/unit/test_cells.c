/*
 * test_cells.c
 *	  Properties of cargo, of a block's carried columns, and of their sums.
 */
#include "postgres.h"

#include "check.h"

#define GUARD 0xA5

static TideEntry entries[TIDE_BLOCK_ENTRIES];
static int count;
static int ncarried;

static PGAlignedBlock space;
static char *const packed = space.data;

static int full_dictionaries;
static int wide_sums;

static bool
same_cell(TideCell a, TideCell b)
{
	if (a.tag != b.tag || a.tag <= TIDE_TAG_WORD)
		return a.tag == b.tag && a.word == b.word;
	return a.length == b.length && (a.length == 0 || memcmp(a.bytes, b.bytes, a.length) == 0);
}

static TideCell
cell_of(const TideEntry *entry, int column)
{
	const char *at = entry->cargo + TIDE_CARGO_HEADER;
	TideCell cell;

	do
		at = tide_cell_read(at, &cell);
	while (column-- > 0);
	return cell;
}

/* Packs new entries, and returns the size. */
static size_t
pack_sample(void)
{
	count = sample_one_in(4) ? TIDE_BLOCK_ENTRIES : sample_between(1, TIDE_BLOCK_ENTRIES);
	ncarried = sample_ncarried();
	sample_cargo(entries, count, ncarried);
	return tide_cells_pack(entries, count, ncarried, packed, BLCKSZ);
}

static void
expect_cell_round_trip(TideCell cell, int size)
{
	TideCargoSpace cargo;
	char *first = cargo.data + TIDE_CARGO_HEADER;
	TideCell found;
	int padded;

	EXPECT(tide_cell_write(first, &cell) == first + size);
	padded = (int) (tide_cargo_finish(cargo.data, first + size) - cargo.data);
	EXPECT(padded == tide_cargo_size(cargo.data) && padded <= (int) TIDE_CARGO_ROOM(1));
	EXPECT(tide_cell_read(first, &found) == first + size && same_cell(found, cell));
	EXPECT(tide_cargo_is_sane(cargo.data, padded, 1));
	EXPECT(!tide_cargo_is_sane(cargo.data, padded - 1, 1));
	EXPECT(!tide_cargo_is_sane(cargo.data, padded, 2));
}

/* The words are the least and the greatest of each number of bits. */
static void
every_cell_round_trips(int trial)
{
	const char *bytes = "the thirty-two bytes of one cell";

	for (int bits = 1; bits <= 64; bits++)
	{
		int64 greatest = PG_INT64_MAX >> (64 - bits);
		int size = 1 + (bits + BITS_PER_BYTE - 1) / BITS_PER_BYTE;

		expect_cell_round_trip((TideCell){.tag = trial, .word = greatest}, size);
		expect_cell_round_trip((TideCell){.tag = trial, .word = -greatest - 1}, size);
	}
	for (int length = 0; length <= TIDE_CELL_BYTES; length++)
		expect_cell_round_trip((TideCell){.tag = TIDE_TAG_BYTES, .length = length, .bytes = bytes},
							   1 + length);
	expect_cell_round_trip((TideCell){.tag = TIDE_TAG_NULL}, 1);
	expect_cell_round_trip((TideCell){.tag = TIDE_TAG_LEFT}, 1);
}

static void
expect_column(const TideCells *cells, int column)
{
	TideCellBounds bounds = cells->bounds;
	int64 min = PG_INT64_MAX;
	int64 max = PG_INT64_MIN;
	int least_tag = PG_UINT8_MAX;
	int greatest_tag = 0;

	for (int i = 0; i < count; i++)
	{
		TideCell cell = cell_of(&entries[i], column);

		EXPECT(same_cell(tide_cells_get(cells, i), cell));
		EXPECT(cells->words[i] >= bounds.min && cells->words[i] <= bounds.max);
		least_tag = Min(least_tag, cells->tags[i]);
		greatest_tag = Max(greatest_tag, cells->tags[i]);
		min = cell.tag <= TIDE_TAG_WORD ? Min(min, cell.word) : min;
		max = cell.tag <= TIDE_TAG_WORD ? Max(max, cell.word) : max;
	}
	EXPECT(bounds.least_tag == least_tag && bounds.greatest_tag == greatest_tag);
	EXPECT(min > max ? bounds.min == 0 && bounds.max == 0 : bounds.min == min && bounds.max == max);
	full_dictionaries += greatest_tag == TIDE_TAG_BYTES + TIDE_BLOCK_ENTRIES - 1;
}

static void
columns_round_trip(int trial)
{
	size_t size = pack_sample();
	const char *cargo[TIDE_BLOCK_ENTRIES];
	TideCells cells;

	for (int i = 0; i < count; i++)
		cargo[i] = entries[i].cargo;

	if (size > BLCKSZ)
		return;
	EXPECT(tide_cells_check(packed, size, count, ncarried) == size);
	EXPECT(tide_cells_check(packed, size - 1, count, ncarried) == 0);
	for (int c = 0; c < ncarried; c++)
	{
		EXPECT(tide_cells_check_dictionary(packed, count, c));
		EXPECT(tide_cells_unpack(packed, count, c, &cells));
		expect_column(&cells, c);
		tide_cells_gather(cargo, count, c, &cells);
		expect_column(&cells, c);
		size -= tide_cells_column_size(packed, c);
	}
	EXPECT(size == 0);
}

/* tide_verify compares bytes, so none may be left as it was found. */
static void
packing_fills_just_its_room(int trial)
{
	size_t size = pack_sample();
	size_t room = sample_one_in(2) ? size : (size_t) sample_between(0, (int) size);
	PGAlignedBlock again;

	if (size >= BLCKSZ)
		return;
	memset(again.data, GUARD, BLCKSZ);
	EXPECT(tide_cells_pack(entries, count, ncarried, again.data, room) == size);
	EXPECT(room < size || memcmp(again.data, packed, size) == 0);
	for (size_t i = room; i < BLCKSZ; i++)
		EXPECT((uint8) again.data[i] == GUARD);
}

static void
subset_is_no_larger(int trial)
{
	size_t size = pack_sample();

	while (--count > 0)
	{
		size_t smaller;

		entries[sample_between(0, count)] = entries[count];
		smaller = tide_cells_pack(entries, count, ncarried, packed, 0);
		EXPECT(smaller <= size);
		size = smaller;
	}
}

static TideSums
sums_of(int first, int end)
{
	const char *cargo[TIDE_BLOCK_ENTRIES];
	TideSums sums = {0};
	TideCells cells;

	if (first == end)
		return sums;
	for (int i = first; i < end; i++)
		cargo[i - first] = entries[i].cargo;
	tide_cells_gather(cargo, end - first, 0, &cells);
	tide_sums_add(&sums, &cells, end - first);
	return sums;
}

static void
sums_are_exact(int trial)
{
	TideSums expected = {0};
	TideSums found;
	TideSums rest;
	int128 sum = 0;
	int cut;

	pack_sample();
	for (int i = 0; i < count; i++)
	{
		TideCell cell = cell_of(&entries[i], 0);
		bool is_first = expected.count == 0;

		expected.has_others |= cell.tag > TIDE_TAG_NULL;
		if (cell.tag > TIDE_TAG_WORD)
			continue;
		sum += cell.word;
		expected.count++;
		expected.min = is_first ? cell.word : Min(expected.min, cell.word);
		expected.max = is_first ? cell.word : Max(expected.max, cell.word);
		expected.least_tag = is_first ? cell.tag : Min(expected.least_tag, cell.tag);
		expected.greatest_tag = Max(expected.greatest_tag, cell.tag);
	}
	expected.sum = (TideWide){(uint64) sum, (int64) (sum >> 64)};
	wide_sums += sum != (int64) sum;

	cut = sample_between(0, count);
	found = sums_of(0, cut);
	rest = sums_of(cut, count);
	tide_sums_merge(&found, &rest);
	EXPECT(memcmp(&found, &expected, sizeof(TideSums)) == 0);
}

/* Each slot's sums repeat its child's number, so they show if they stay with it. */
static void
expect_own_sums(const char *page, TideShape shape)
{
	EXPECT(tide_page_check(page, shape) == NULL);
	for (int slot = 0; slot < tide_branch_count(page); slot++)
	{
		const TideSums *sums = tide_slot_sums(page, slot);
		BlockNumber child = tide_slots(page)[slot].child;

		EXPECT((sums != NULL) == (child % 3 != 0));
		for (int i = 0; i < shape.nsummed && sums; i++)
			EXPECT(sums[i].count == child + i);
	}
}

static void
sums_follow_their_slots(int trial)
{
	TideShape shape = {.ncarried = TIDE_MAX_SUMMED, .nsummed = trial % TIDE_MAX_SUMMED + 1};
	int capacity = (int) (TIDE_PAGE_ROOM / (sizeof(TideSlot) + shape.nsummed * sizeof(TideSums)));
	PGAlignedBlock page;
	PGAlignedBlock other;
	int first;

	tide_node_init(page.data, 1, 1, shape, TIDE_NO_FENCES);
	other = page;
	for (BlockNumber child = 1; child < 200; child++)
	{
		TideSlot slot = {.child = child, .summary = {.count = 1, .sealed = true, .has_sums = true}};
		int nslots = tide_branch_count(page.data);
		int nremoved = nslots == capacity ? sample_between(1, nslots) : 0;
		int at = sample_between(0, nslots - nremoved);
		TideSums sums[TIDE_MAX_SUMMED] = {0};

		for (int i = 0; i < shape.nsummed; i++)
			sums[i].count = child + i;
		tide_branch_splice(page.data, at, nremoved, &slot, 1);
		if (child % 3 != 0)
			tide_branch_set_sums(page.data, at, sums);
		expect_own_sums(page.data, shape);
	}
	first = sample_between(0, tide_branch_count(page.data) - 1);
	tide_branch_append(other.data, page.data, first, tide_branch_count(page.data) - first);
	expect_own_sums(other.data, shape);
}

/* Cargo is at its largest once decoded if every cell is the same long string. */
static void
hold_has_room(int trial)
{
	static char hold[TIDE_LEAF_CARGO];
	static TideEntry found[TIDE_LEAF_ENTRIES];
	TideCell cell = {.tag = TIDE_TAG_BYTES, .length = TIDE_CELL_BYTES, .bytes = packed};
	TideCargoSpace cargo;
	char *at = cargo.data + TIDE_CARGO_HEADER;
	PGAlignedBlock page;

	for (int c = 0; c <= trial; c++)
		at = tide_cell_write(at, &cell);
	tide_cargo_finish(cargo.data, at);
	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		entries[i] = (TideEntry){.cargo = cargo.data};
	tide_node_init(page.data, 1, 0, (TideShape){.ncarried = trial + 1}, TIDE_NO_FENCES);
	while (tide_leaf_fill(page.data, entries, TIDE_BLOCK_ENTRIES, 0) > 0)
		;
	EXPECT(tide_leaf_count(page.data) * tide_cargo_size(cargo.data) + BLCKSZ <= TIDE_LEAF_CARGO);
	EXPECT(tide_leaf_read(page.data, found, hold) >= 3 * TIDE_BLOCK_ENTRIES);
}

void
test_cells(void)
{
	check("every kind of cell round-trips in the fewest bytes", every_cell_round_trips,
		  TIDE_TAG_WORD + 1);
	check_each_kernel("carried columns round-trip, with exact bounds", columns_round_trip, 3000);
	check("packing cargo writes all of its room and no more", packing_fills_just_its_room, 1000);
	check("a subset of a block's cargo never needs more bytes", subset_is_no_larger, 300);
	check("sums are exact, however the rows are divided", sums_are_exact, 3000);
	check("sums stay with their slots", sums_follow_their_slots, 80);
	check("the hold has room for the cargo of any leaf", hold_has_room, TIDE_MAX_CARRIED);
	check_covered("full dictionaries and sums beyond 64 bits",
				  full_dictionaries > 10 && wide_sums > 10);
}
