/*
 * sample.c
 *	  Seeded random entries, queries and leaves.
 */
#include "postgres.h"

#include "common/pg_prng.h"

#include "sample.h"

/* The values base + step * (a number of "width" bits) */
typedef struct Spread
{
	uint64 base;
	uint64 step;
	int width;
} Spread;

/* How the cells of a carried column are drawn */
typedef struct Mixture
{
	Spread words;
	int least_tag;
	int string_bits;
	int least_length;
	int others; /* the percentage of cells that are NULL or left */
	int strings;
} Mixture;

static pg_prng_state state;

void
sample_seed(uint64 seed)
{
	pg_prng_seed(&state, seed);
}

uint64
sample_bits(int width)
{
	return width == 0 ? 0 : pg_prng_uint64(&state) >> (64 - width);
}

int
sample_between(int low, int high)
{
	return low + (int) pg_prng_uint64_range(&state, 0, high - low);
}

bool
sample_one_in(int n)
{
	return sample_between(1, n) == 1;
}

/* Mostly narrow, so that values collide, and often at either end of the coordinates. */
static Spread
sample_spread(void)
{
	Spread spread = {.width = sample_between(0, sample_one_in(4) ? 64 : 8),
					 .step = sample_one_in(3) ? 1000000 : 1};

	if (sample_one_in(2))
		spread.base = sample_bits(sample_between(0, 64));
	else if (sample_one_in(3))
		spread.base = TIDE_MAX - sample_bits(spread.width);
	return spread;
}

static uint64
draw(Spread spread)
{
	return spread.base + spread.step * sample_bits(spread.width);
}

/* Sets the flags, and changes whatever a row of that form and those brackets could not have. */
static void
give_shape(TideEntry *entry, TideForm form, TideBracket lower, TideBracket upper)
{
	bool reversed = form == TIDE_FORM_EMPTY && lower == TIDE_INCLUSIVE && upper == TIDE_INCLUSIVE;

	entry->duration = form == TIDE_FORM_CLOSED || reversed ? Min(entry->duration, entry->end) : 0;
	if (reversed)
	{
		entry->duration = Max(entry->duration, 1);
		entry->end = Max(entry->end, 1);
	}
	else if (form == TIDE_FORM_CLOSED)
	{
		lower = entry->duration == 0 ? TIDE_INCLUSIVE : lower % TIDE_UNBOUNDED;
		upper = entry->duration == 0 ? TIDE_INCLUSIVE : upper % TIDE_UNBOUNDED;
	}
	else if (form == TIDE_FORM_STARTLESS)
		upper %= TIDE_UNBOUNDED;
	else if (form != TIDE_FORM_OPEN || lower == TIDE_UNBOUNDED)
		entry->end = 0;
	entry->flags |= TIDE_FORM_FLAG(form) | TIDE_LOWER_FLAG(lower) | TIDE_UPPER_FLAG(upper);
}

/* Valid entries with distinct TIDs, in no order.  Like a tree's, they share their form. */
void
sample_entries(TideEntry *entries, int count, int nkeys)
{
	Spread ends = sample_spread();
	Spread durations = sample_spread();
	Spread keys = sample_spread();
	TideForm form = sample_one_in(2) ? TIDE_FORM_CLOSED : sample_between(0, TIDE_NFORMS - 1);
	int brackets = sample_between(0, 8);
	bool mixed_brackets = sample_one_in(3);
	bool null_keys = sample_one_in(3);
	uint32 heap_base = (uint32) sample_bits(31);
	int heap_width = sample_between(0, 31);

	if (!sample_one_in(4))
		durations.base = 0;
	for (int i = 0; i < count; i++)
	{
		TideEntry *entry = &entries[i];

		*entry = (TideEntry){.heap_offset = i + 1};
		entry->end = draw(ends);
		entry->duration = draw(durations);
		entry->heap_block = heap_base + (uint32) sample_bits(heap_width);
		for (int k = 0; k < nkeys; k++)
		{
			bool is_null = null_keys && sample_one_in(4);

			entry->key[k] = is_null ? 0 : draw(keys);
			entry->flags |= is_null ? TIDE_KEY_NULL_FLAG(k) : TIDE_KEY_SET_FLAG(k);
		}
		if (mixed_brackets)
			brackets = sample_between(0, 8);
		give_shape(entry, form, brackets / TIDE_NBRACKETS, brackets % TIDE_NBRACKETS);
	}
}

/* Mostly few, and now and then the most. */
int
sample_ncarried(void)
{
	return sample_one_in(8) ? sample_between(TIDE_MAX_CARRIED - 3, TIDE_MAX_CARRIED) :
							  sample_between(1, 4);
}

static int
sample_percentage(void)
{
	return sample_one_in(2) ? 0 : sample_one_in(2) ? 100 : sample_between(1, 99);
}

static Mixture
sample_mixture(bool heavy)
{
	Mixture mixture = {.string_bits = 32, .least_length = TIDE_CELL_BYTES, .strings = 100};

	if (heavy)
		return mixture;
	mixture.words = sample_spread();
	mixture.words.base += sample_one_in(4) ? (uint64) PG_INT64_MIN : 0;
	mixture.least_tag = sample_one_in(2) ? TIDE_TAG_WORD : sample_between(0, TIDE_TAG_WORD);
	mixture.string_bits = sample_between(0, 8);
	mixture.least_length = sample_between(0, TIDE_CELL_BYTES);
	mixture.others = sample_one_in(2) ? 0 : sample_percentage();
	mixture.strings = sample_percentage();
	return mixture;
}

static char *
write_sample_cell(char *at, const Mixture *mixture)
{
	uint64 bytes[TIDE_CELL_BYTES / sizeof(uint64)] = {sample_bits(mixture->string_bits)};
	TideCell cell = {.tag = sample_between(mixture->least_tag, TIDE_TAG_WORD)};

	cell.word = (int64) draw(mixture->words);
	if (sample_between(1, 100) <= mixture->others)
		cell.tag = sample_between(TIDE_TAG_NULL, TIDE_TAG_LEFT);
	else if (sample_between(1, 100) <= mixture->strings)
		cell = (TideCell){.tag = TIDE_TAG_BYTES,
						  .length = Min(mixture->least_length + bytes[0] % 3, TIDE_CELL_BYTES),
						  .bytes = (const char *) bytes};
	return tide_cell_write(at, &cell);
}

/* Gives entries cargo, which lasts until the next call.  Now and then it is the largest. */
void
sample_cargo(TideEntry *entries, int count, int ncarried)
{
	static TideCargoSpace hold[TIDE_LEAF_ENTRIES];
	Mixture mixtures[TIDE_MAX_CARRIED];
	bool heavy = ncarried > 0 && sample_one_in(8);

	for (int c = 0; c < ncarried; c++)
		mixtures[c] = sample_mixture(heavy);
	for (int i = 0; i < count && ncarried > 0; i++)
	{
		char *at = hold[i].data + TIDE_CARGO_HEADER;

		for (int c = 0; c < ncarried; c++)
			at = write_sample_cell(at, &mixtures[c]);
		tide_cargo_finish(hold[i].data, at);
		entries[i].cargo = hold[i].data;
	}
}

/* Are the entries equal, with their cargo? */
bool
sample_same(const TideEntry *a, const TideEntry *b, int count)
{
	for (int i = 0; i < count; i++)
	{
		int size = tide_cargo_size(a[i].cargo);

		if (memcmp(&a[i], &b[i], offsetof(TideEntry, cargo)) != 0 ||
			size != tide_cargo_size(b[i].cargo) ||
			(size > 0 && memcmp(a[i].cargo, b[i].cargo, size) != 0))
			return false;
	}
	return true;
}

uint64
sample_near(uint64 value)
{
	if (sample_one_in(10))
		return sample_one_in(2) ? 0 : TIDE_MAX;
	return value + sample_between(-1, 1);
}

/* Adds a condition whose boundary is at or beside the entry. */
static void
narrow(TideBox *box, const TideEntry *entry)
{
	TideComparison comparison = sample_between(TIDE_LESS, TIDE_GREATER);
	int nudge = sample_between(-1, 1);
	int k = sample_between(0, TIDE_MAX_KEYS - 1);

	switch (sample_between(0, 6))
	{
		case 0:
		case 1:
			tide_box_compare_start(box, comparison,
								   (TideBound){sample_near(tide_entry_start(entry)), nudge});
			break;
		case 2:
		case 3:
			tide_box_compare_end(box, comparison, (TideBound){sample_near(entry->end), nudge});
			break;
		case 4:
			box->duration = tide_span_compared(comparison, sample_near(entry->duration), 0);
			box->backward = box->duration;
			break;
		case 5:
			if (entry->flags & TIDE_KEY_FLAGS(k))
			{
				box->key[k] = tide_span_compared(comparison, entry->key[k], 0);
				box->flags &= ~TIDE_KEY_NULL_FLAG(k);
			}
			break;
		default:
			box->flags &= ~(1 << sample_between(0, 14));
			break;
	}
}

/* A conjunction of unions of boxes that cut through the entries */
void
sample_query(SampleQuery *sample, const TideEntry *entries, int count)
{
	int ntests = sample_one_in(2) ? 1 : sample_between(2, SAMPLE_TESTS);

	for (int i = 0; i < ntests; i++)
	{
		TideTest *test = &sample->tests[i];

		tide_box_init(&test->box);
		for (int n = sample_between(1, 3); n > 0; n--)
			narrow(&test->box, &entries[sample_between(0, count - 1)]);
		test->ends_term = i == ntests - 1 || sample_one_in(3);
	}
	sample->query = (TideQuery){
		.tests = sample->tests, .ntests = ntests, .capacity = SAMPLE_TESTS, .focus = -1};
}

void
sample_encode(SampleBlock *block, const TideEntry *entries, int count)
{
	block->size = tide_block_plan(&block->header, entries, count);
	tide_block_encode(&block->header, entries, PAYLOAD(block));
}

/*
 * Grows a leaf as inserts do, in order or not, and often until it is full.
 * Returns how many entries it took; they are left sorted in "entries", which
 * has room for TIDE_LEAF_ENTRIES.
 */
int
sample_leaf(char *page, TideEntry *entries, TideShape shape)
{
	int wanted = sample_between(1, sample_one_in(2) ? 300 : TIDE_LEAF_ENTRIES);
	int count = 0;

	sample_entries(entries, wanted, shape.nkeys);
	sample_cargo(entries, wanted, shape.ncarried);
	if (sample_one_in(2))
		tide_entries_sort(entries, wanted);
	tide_node_init(page, 1, 0, shape, TIDE_NO_FENCES);

	for (; count < wanted; count++)
	{
		TideEntry arrival = entries[count];

		if (!tide_leaf_tail_has_room(page, &arrival) || sample_one_in(200))
			tide_leaf_pack(page);
		if (!tide_leaf_tail_has_room(page, &arrival))
			break;
		if (arrival.heap_offset % SAMPLE_LATE_EVERY == 0)
			arrival.flags |= TIDE_LATE_MARK;
		tide_leaf_append(page, &arrival);
	}
	tide_entries_sort(entries, count);
	return count;
}
