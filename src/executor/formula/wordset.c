/*
 * wordset.c
 *	  A hash table whose keys are a few words, and whose members are numbered as they come.
 *
 * It holds groups, distinct values and what the server's evaluator has answered.  The
 * server's own tables take tuples or a key of one size, and a function call for each.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "executor/formula/wordset.h"

#define FIRST_CAPACITY 16
#define SLOTS_PER_MEMBER 2

/* A grid has at most so many cells for each lane that has been hashed, and so much of work_mem. */
#define CELLS_PER_MISS 4
#define GRID_SHARE 8
#define FEWEST_MISSES 256

void
tide_wordset_init(TideWordSet *set, MemoryContext memory, int width, size_t payload)
{
	*set = (TideWordSet){
		.memory = memory, .width = width, .stride = width * sizeof(int64) + MAXALIGN(payload)};
}

/* Empties a set whose memory context has been reset. */
void
tide_wordset_forget(TideWordSet *set)
{
	set->count = set->capacity = 0;
	set->grid = (TideGrid){0};
}

/* Empties a set, in a time that follows the number of its members. */
void
tide_wordset_clear(TideWordSet *set)
{
	if (set->grid.cells)
		pfree(set->grid.cells);
	set->grid = (TideGrid){0};
	if (set->capacity > Max(4 * set->count, FIRST_CAPACITY))
	{
		pfree(set->slots);
		pfree(set->members);
		set->capacity = 0;
	}
	else if (set->count > 0)
		memset(set->slots, 0, sizeof(uint32) * SLOTS_PER_MEMBER * set->capacity);
	set->count = 0;
}

static pg_attribute_always_inline size_t
first_slot(const TideWordSet *set, const int64 *key, int width)
{
	uint64 hash = 0;

	for (int i = 0; i < width; i++)
	{
		hash = (hash + (uint64) key[i]) * UINT64CONST(0x9E3779B97F4A7C15);
		hash ^= hash >> 29;
	}
	return hash * UINT64CONST(0xBF58476D1CE4E5B9) >> set->shift;
}

static void
place(TideWordSet *set, uint32 number)
{
	size_t slot = first_slot(set, tide_wordset_key(set, number), set->width);

	while (set->slots[slot] != 0)
		slot = (slot + 1) & (TIDE_MAX >> set->shift);
	set->slots[slot] = number + 1;
}

static void
enlarge(TideWordSet *set)
{
	size_t capacity = Max((size_t) set->capacity * 2, FIRST_CAPACITY);

	if (set->capacity > 0)
		pfree(set->slots);
	set->members = set->capacity > 0 ? repalloc_huge(set->members, capacity * set->stride) :
									   MemoryContextAllocHuge(set->memory, capacity * set->stride);
	set->slots =
		MemoryContextAllocExtended(set->memory, sizeof(uint32) * SLOTS_PER_MEMBER * capacity,
								   MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	set->capacity = (uint32) capacity;
	set->shift = 64 - pg_leftmost_one_pos64(SLOTS_PER_MEMBER * capacity);
	for (uint32 number = 0; number < set->count; number++)
		place(set, number);
}

static pg_noinline uint32
add_member(TideWordSet *set, const int64 *key)
{
	char *member;

	if (set->count == set->capacity)
		enlarge(set);
	member = set->members + set->count * set->stride;
	memset(member, 0, set->stride);
	memcpy(member, key, set->width * sizeof(int64));
	place(set, set->count);
	return set->count++;
}

/* With a constant width, the loops over the key go away. */
static pg_attribute_always_inline uint32
find(TideWordSet *set, const int64 *key, int width)
{
	for (size_t slot = first_slot(set, key, width); set->slots[slot] != 0;
		 slot = (slot + 1) & (TIDE_MAX >> set->shift))
	{
		const int64 *other = tide_wordset_key(set, set->slots[slot] - 1);
		int64 difference = 0;

		for (int i = 0; i < width; i++)
			difference |= other[i] ^ key[i];
		if (likely(difference == 0))
			return set->slots[slot] - 1;
	}
	return add_member(set, key);
}

/* The number of the member with a key.  One that is new gets what was the set's count. */
uint32
tide_wordset_find(TideWordSet *set, const int64 *key)
{
	return set->count == 0 ? add_member(set, key) : find(set, key, set->width);
}

static uint32
find_lane(TideWordSet *set, const TideVector *const *vectors, int lane)
{
	int64 key[TIDE_MAX_VECTORS + 1];
	int64 nulls = 0;

	for (int i = 0; i < set->width - 1; i++)
	{
		bool isnull = tide_mask_has(vectors[i]->nulls, lane);

		key[i] = isnull ? 0 : vectors[i]->words[lane];
		nulls |= (int64) isnull << i;
	}
	key[set->width - 1] = nulls;
	return tide_wordset_find(set, key);
}

/* Entries come in order of time, so a bucket is often that of the lane before. */
static pg_attribute_always_inline void
find_plain(TideWordSet *set, const TideVector *const *vectors, const TideSelection *selection,
		   uint32 *restrict numbers, int width)
{
	int64 key[TIDE_MAX_VECTORS + 1];
	uint32 number = 0;

	for (int k = 0; k < selection->count; k++)
	{
		int lane = selection->lanes[k];

		if (width == 2 && k > 0 && vectors[0]->words[lane] == key[0])
		{
			numbers[lane] = number;
			continue;
		}
		for (int i = 0; i < width - 1; i++)
			key[i] = vectors[i]->words[lane];
		key[width - 1] = 0;
		numbers[lane] = number = find(set, key, width);
	}
}

/* The coordinates of one word of the keys that have no NULL, and the step between those. */
static TideSpan
words_of(const TideWordSet *set, int position, uint64 *step)
{
	TideSpan span = TIDE_SPAN_NONE;

	*step = 0;
	for (uint32 number = 0; number < set->count; number++)
	{
		uint64 at = tide_coordinate(tide_wordset_key(set, number)[position]);
		uint64 apart;

		if (tide_wordset_key(set, number)[set->width - 1] != 0)
			continue;
		span = tide_span_hull(span, tide_span_point(at));
		for (apart = Max(at - span.min, span.max - at); *step != 1 && apart != 0;)
		{
			uint64 rest = *step % apart;

			*step = apart;
			apart = rest;
		}
	}
	*step = Max(*step, 1);
	return span;
}

/* The inverse of an odd number modulo 2^64.  Each round doubles the bits that are right. */
static inline uint64
inverse_of(uint64 odd)
{
	uint64 inverse = odd;

	while (inverse * odd != 1)
		inverse *= 2 - inverse * odd;
	return inverse;
}

/* Makes a grid with room around the keys so far, if the lanes that have been hashed pay for it. */
static pg_noinline void
plan_grid(TideWordSet *set)
{
	TideGrid *grid = &set->grid;
	TideGrid new = {.misses = grid->misses, .due = grid->misses + Max(grid->misses, set->count)};
	uint64 most = Min(CELLS_PER_MISS * grid->misses,
					  work_mem * (uint64) 1024 / (GRID_SHARE * sizeof(uint32)));
	int bits = 0;

	for (int i = 0; i < set->width - 1; i++)
	{
		TideSpan span = words_of(set, i, &new.step[i]);
		uint64 length = Min((span.max - span.min) / new.step[i], PG_UINT32_MAX);

		new.bits[i] = length == 0 ? 0 : pg_leftmost_one_pos64(length + length / 4) + 1;
		new.least[i] =
			tide_value(span.min - ((UINT64CONST(1) << new.bits[i]) - 1 - length) / 4 * new.step[i]);
		bits += new.bits[i];
	}
	grid->due = new.due;
	if (bits > pg_leftmost_one_pos64(Min(most, MaxAllocSize / sizeof(uint32))))
		return;
	if (grid->cells)
		pfree(grid->cells);
	new.cells = MemoryContextAllocZero(set->memory, sizeof(uint32) << bits);
	*grid = new;
}

/* Returns false if there is no grid, or some key lies outside it. */
static bool
find_in_grid(TideWordSet *set, const TideVector *const *vectors, const TideSelection *selection,
			 uint32 *restrict numbers)
{
	uint32 *cells = set->grid.cells;
	uint32 places[TIDE_BLOCK_ENTRIES] = {0};
	int count = selection->count;

	for (int i = 0; i < set->width - 1 && cells; i++)
	{
		const int64 *words = vectors[i]->words;
		uint64 least = (uint64) set->grid.least[i];
		int bits = set->grid.bits[i];
		int zeros = pg_rightmost_one_pos64(set->grid.step[i]);
		uint64 inverse = inverse_of(set->grid.step[i] >> zeros);
		uint64 all = 0;

		for (int k = 0; k < count; k++)
		{
			/* This divides a multiple of the step by that, and takes no two words to one. */
			uint64 product = ((uint64) words[selection->lanes[k]] - least) * inverse;
			uint64 offset = product >> zeros | product << (-zeros & 63);

			all |= offset;
			places[k] = places[k] << bits | (uint32) offset;
		}
		if (all >> bits != 0)
			return false;
	}
	for (int k = 0; k < count && cells; k++)
	{
		if (unlikely(cells[places[k]] == 0))
			cells[places[k]] = 1 + find_lane(set, vectors, selection->lanes[k]);
		numbers[selection->lanes[k]] = cells[places[k]] - 1;
	}
	return cells != NULL;
}

static void
find_by_hash(TideWordSet *set, const TideVector *const *vectors, const TideSelection *selection,
			 uint32 *numbers)
{
	if (set->width == 2)
		find_plain(set, vectors, selection, numbers, 2);
	else if (set->width == 3)
		find_plain(set, vectors, selection, numbers, 3);
	else
		find_plain(set, vectors, selection, numbers, set->width);
	set->grid.misses += selection->count;
	if (set->grid.misses >= Max(set->grid.due, FEWEST_MISSES) &&
		set->width - 1 <= TIDE_GRID_VECTORS)
		plan_grid(set);
}

/*
 * Finds the members for some lanes of vectors, none of which is unsure there, and puts their
 * numbers at those lanes.  Returns true if all have plainly the same, which is then first too.
 */
bool
tide_wordset_lanes(TideWordSet *set, const TideVector *const *vectors, TideMask lanes,
				   uint32 *numbers)
{
	uint32 first = find_lane(set, vectors, tide_stretch(lanes).first);
	TideMask with_nulls = TIDE_NO_LANES;
	TideSelection selection;
	bool is_constant = true;

	for (int i = 0; i < set->width - 1; i++)
	{
		with_nulls = tide_mask_or(with_nulls, vectors[i]->nulls);
		is_constant &= vectors[i]->is_constant;
	}
	if (is_constant)
	{
		for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
			numbers[i] = first;
		return true;
	}

	tide_select(&selection, tide_mask_minus(lanes, with_nulls));
	if (!find_in_grid(set, vectors, &selection, numbers))
		find_by_hash(set, vectors, &selection, numbers);
	for (TideMask rest = tide_mask_and(lanes, with_nulls); !tide_mask_is_empty(rest);)
	{
		int lane = tide_mask_pop(&rest);

		numbers[lane] = find_lane(set, vectors, lane);
	}
	return false;
}
