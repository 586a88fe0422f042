/*
 * visible.c
 *	  Which rows of the table a scan's snapshot sees, remembered by block.
 *
 * An aggregate takes its values from the index, and asks the table only whether a
 * row is visible.  The rows of one block lie in many leaves, so a block that is asked
 * about often is checked whole, once, and kept as a bitmap.
 *
 * Under an MVCC snapshot the bitmap cannot go stale.  A visible row stays so and keeps
 * the TID by which indexes know it, and a row that takes over any other TID is too new.
 */
#include "postgres.h"

#include "access/xact.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "heap/visible.h"
#include "core/tidsort.h"
#include "heap/ahead.h"

/* Checking a whole block costs about as much as looking up this many of its rows. */
#define MANY_ROWS 8

/* With less than this, a scan in no order would visit the table for each row. */
#define LEAST_MEMORY (1024 * (Size) 1024)

#define STRETCH_BLOCKS 64

/* What is known of a block is one of these, or else says where its bitmaps are. */
typedef uint32 Note;

#define UNVISITED 0
#define VISITED 1 /* for a few rows, which were not kept */

/* A bitmap of visible rows, as short as it can be, is followed by one of dead rows if any is. */
#define NOTE(place, nwords, has_dead) ((Note) (place) << 7 | (nwords) << 2 | (has_dead) << 1)
#define NOTE_PLACE(note) ((note) >> 7)
#define NOTE_WORDS(note) ((note) >> 2 & 31)
#define NOTE_HAS_DEAD(note) (((note) >> 1 & 1) != 0)
#define MAX_WORDS (NOTE_PLACE(PG_UINT32_MAX) / 2)

StaticAssertDecl(sizeof(TideOffsetSet) / sizeof(uint64) <= NOTE_WORDS(PG_UINT32_MAX),
				 "pages are too large");

/* Neighbouring blocks */
typedef struct Stretch
{
	BlockNumber number;
	char status; /* the hash table's */
	Note *notes;
} Stretch;

#define SH_PREFIX stretches
#define SH_ELEMENT_TYPE Stretch
#define SH_KEY_TYPE BlockNumber
#define SH_KEY number
#define SH_HASH_KEY(table, number) murmurhash32(number)
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

struct TideVisibility
{
	TideFetcher *fetcher;
	TideShedder *shedder;
	MemoryContext context; /* holds all of this */
	Size memory;
	bool is_dense;

	stretches_hash *stretches;
	BlockNumber last_number;
	Note *last_notes; /* may be NULL */

	uint64 *words;
	uint32 nwords;
	uint32 capacity;
	Note last_kept;

	TideAhead ahead;
};

/*
 * Starts with no block known.  What is learnt holds for as long as the fetcher's snapshot,
 * and may take so many bytes.  "is_dense" says that many rows of most blocks will come.
 */
TideVisibility *
tide_visibility_create(TideFetcher *fetcher, TideShedder *shedder, MemoryContext parent,
					   Size memory, bool is_dense)
{
	MemoryContext context = AllocSetContextCreate(parent, "tide visibility", ALLOCSET_SMALL_SIZES);
	TideVisibility *visibility = MemoryContextAlloc(context, sizeof(TideVisibility));

	*visibility = (TideVisibility){.fetcher = fetcher,
								   .shedder = shedder,
								   .context = context,
								   .memory = Max(memory, LEAST_MEMORY),
								   .is_dense = is_dense,
								   .stretches = stretches_create(context, 4, NULL),
								   .last_number = InvalidBlockNumber,
								   .words = MemoryContextAlloc(context, 2 * sizeof(TideBlockRows)),
								   .capacity = 2 * sizeof(TideBlockRows) / sizeof(uint64)};
	tide_ahead_init(&visibility->ahead, tide_fetcher_scan(fetcher), context);
	return visibility;
}

void
tide_visibility_free(TideVisibility *visibility)
{
	MemoryContextDelete(visibility->context);
}

static inline Note
note_of(TideVisibility *visibility, BlockNumber block)
{
	if (block / STRETCH_BLOCKS != visibility->last_number)
	{
		const Stretch *stretch = stretches_lookup(visibility->stretches, block / STRETCH_BLOCKS);

		visibility->last_number = block / STRETCH_BLOCKS;
		visibility->last_notes = stretch ? stretch->notes : NULL;
	}
	return visibility->last_notes ? visibility->last_notes[block % STRETCH_BLOCKS] : UNVISITED;
}

/* The place for a block's note, with room for its bitmaps; NULL once the memory is spent. */
static Note *
make_note(TideVisibility *visibility, BlockNumber block)
{
	bool must_grow =
		visibility->nwords + sizeof(TideBlockRows) / sizeof(uint64) > visibility->capacity;
	Stretch *stretch;
	bool found;

	if (MemoryContextMemAllocated(visibility->context, false) +
				(must_grow ? visibility->capacity / 2 * sizeof(uint64) : 0) >
			visibility->memory ||
		visibility->nwords > MAX_WORDS)
		return NULL;
	if (must_grow)
	{
		visibility->capacity += visibility->capacity / 2;
		visibility->words = repalloc(visibility->words, visibility->capacity * sizeof(uint64));
	}

	stretch = stretches_insert(visibility->stretches, block / STRETCH_BLOCKS, &found);
	if (!found)
		stretch->notes = MemoryContextAllocZero(visibility->context, STRETCH_BLOCKS * sizeof(Note));
	visibility->last_number = InvalidBlockNumber;
	return &stretch->notes[block % STRETCH_BLOCKS];
}

/* Keeps a block's bitmaps.  Blocks that have only been inserted into can mostly share one. */
static Note
keep_rows(TideVisibility *visibility, const TideBlockRows *rows)
{
	uint64 *kept = visibility->words + visibility->nwords;
	Note last = visibility->last_kept;
	int nwords = 1;
	bool has_dead = false;
	int total;

	for (int i = 0; i < (int) lengthof(rows->visible.words); i++)
	{
		if (rows->visible.words[i] != 0 || rows->dead.words[i] != 0)
			nwords = i + 1;
		has_dead |= rows->dead.words[i] != 0;
	}
	total = nwords << has_dead;
	memcpy(kept, rows->visible.words, nwords * sizeof(uint64));
	memcpy(kept + nwords, rows->dead.words, nwords * sizeof(uint64));

	if (last == NOTE(NOTE_PLACE(last), nwords, has_dead) &&
		memcmp(visibility->words + NOTE_PLACE(last), kept, total * sizeof(uint64)) == 0)
		return last;
	visibility->last_kept = NOTE(visibility->nwords, nwords, has_dead);
	visibility->nwords += total;
	return visibility->last_kept;
}

/*
 * Learns about some TIDs of one block.  If the block gets no bitmaps, this keeps the
 * visible TIDs and returns their number.  A serializable transaction must lock no other
 * rows, and the offsets of another table method need not fit a bitmap.
 */
static int
visit_block(TideVisibility *visibility, TideTid *tids, int count)
{
	Note *note = !IsolationIsSerializable() && tide_fetcher_reads_heap(visibility->fetcher) ?
					 make_note(visibility, TIDE_TID_BLOCK(tids[0])) :
					 NULL;
	TideBlockRows rows;

	if (note == NULL || (*note == UNVISITED && count < MANY_ROWS && !visibility->is_dense))
	{
		if (note)
			*note = VISITED;
		return tide_fetch_block(visibility->fetcher, tids, count);
	}
	tide_fetch_whole_block(visibility->fetcher, tids[0], &rows);
	*note = keep_rows(visibility, &rows);
	return 0;
}

/* Does that for TIDs of any blocks, in the table's order.  There is room to sort behind them. */
static int
visit_blocks(TideVisibility *visibility, TideTid *tids, int count)
{
	int nvisible = 0;

	tide_tids_sort(tids, tids + count, count);
	tide_ahead_expect(&visibility->ahead, tids, count, true, NULL);
	for (int first = 0, n; first < count; first += n)
	{
		int kept;

		CHECK_FOR_INTERRUPTS();
		n = tide_block_run(tids + first, count - first);
		tide_ahead_reach(&visibility->ahead, first);
		kept = visit_block(visibility, tids + first, n);
		memmove(tids + nvisible, tids + first, kept * sizeof(TideTid));
		nvisible += kept;
	}
	tide_ahead_expect(&visibility->ahead, NULL, 0, true, NULL);
	tide_fetcher_release(visibility->fetcher);
	return nvisible;
}

/* Answers from a block's bitmaps, and tells the shedder of a dead row. */
static inline bool
is_noted_visible(const TideVisibility *visibility, Note note, TideTid tid)
{
	const uint64 *word = visibility->words + NOTE_PLACE(note) + TIDE_TID_OFFSET(tid) / 64;
	uint64 bit = UINT64CONST(1) << TIDE_TID_OFFSET(tid) % 64;

	if (unlikely(TIDE_TID_OFFSET(tid) / 64 >= NOTE_WORDS(note)))
		return false;
	if (likely(*word & bit))
		return true;
	if (NOTE_HAS_DEAD(note) && (word[NOTE_WORDS(note)] & bit))
		tide_shed_note_dead(visibility->shedder, tid);
	return false;
}

/* The list is in the order of blocks, but in no order within one. */
static bool
is_listed(const TideTid *tids, int count, TideTid tid)
{
	BlockNumber block = TIDE_TID_BLOCK(tid);
	int low = 0;

	for (int n = count; n > 0; n /= 2)
		low += TIDE_TID_BLOCK(tids[low + n / 2]) < block ? n - n / 2 : 0;
	for (; low < count && TIDE_TID_BLOCK(tids[low]) == block; low++)
		if (tids[low] == tid)
			return true;
	return false;
}

/*
 * Tells for each of some checked TIDs whether it leads to a visible row, and the shedder
 * of those that are dead.  The caller holds no buffer lock, and no pin is left.
 */
void
tide_visibility_sift(TideVisibility *visibility, const TideTid *tids, int count, bool *visible)
{
	TideTid *unknown = NULL;
	int *places = NULL;
	int nunknown = 0;
	int nlisted;

	for (int i = 0; i < count; i++)
	{
		Note note = note_of(visibility, TIDE_TID_BLOCK(tids[i]));

		if (note > VISITED)
		{
			visible[i] = is_noted_visible(visibility, note, tids[i]);
			continue;
		}
		if (unknown == NULL)
		{
			unknown = palloc((2 * sizeof(TideTid) + sizeof(int)) * count);
			places = (int *) (unknown + 2 * count);
		}
		places[nunknown] = i;
		unknown[nunknown++] = tids[i];
	}
	if (unknown == NULL)
		return;

	nlisted = visit_blocks(visibility, unknown, nunknown);
	for (int i = 0; i < nunknown; i++)
	{
		TideTid tid = tids[places[i]];
		Note note = note_of(visibility, TIDE_TID_BLOCK(tid));

		visible[places[i]] = note > VISITED ? is_noted_visible(visibility, note, tid) :
											  is_listed(unknown, nlisted, tid);
	}
	pfree(unknown);
}
