/*
 * predicate.c
 *	  Predicate locks on what a serializable transaction has read.
 *
 * A lock's page number is only a tag.  Ours name cells of the time axis, for
 * certain keys or for any, so splits, merges and compaction need do nothing.
 *
 * The axis is cut into cells at several levels, each 8 times coarser than the one
 * below.  A reader chooses a level at which its window lies in one cell or two.  It
 * locks those, and the level's "gate" for its keys.  A writer tries the gate of
 * every level.  Where one is locked it looks for locks on the cells that its range
 * meets, or if those are many, conflicts with all who hold the gate.  Two more
 * levels have only a gate: one for the whole axis, and one for rows not on it.
 *
 * The server may keep locks long after their transactions, in a pool of fixed
 * size, and saves room only by merging those that have the same tag.  So keys and
 * cells are wrapped around a "ring" of few tags, which causes only needless
 * conflicts.  As the pool fills, readers turn to smaller rings, and in the end
 * lock the whole index.
 *
 * Writers try every level of every ring.  A reader's choice among them may
 * therefore rest on anything, however stale, and its backend need tell no other.
 *
 * A reader locks before it reads, and a writer looks after it has written, so one
 * of them notices the other.
 */
#include "postgres.h"

#include "access/xact.h"
#include "common/hashfn.h"
#include "port/pg_bitutils.h"
#include "storage/predicate.h"

#include "heap/lockpool.h"
#include "heap/predicate.h"
#include "storage/leaf.h"

/* A level is the number of a coordinate's bits that its cells leave out. */
#define LEVEL_BITS 3
#define WHOLE_AXIS 64
#define TIMELESS 65 /* NULL and empty ranges, and reversed rows */
#define NLEVELS 66

/* The most cells of one level that a writer looks at */
#define WRITER_CELLS 64

/* Beyond these boxes, a union is locked as its hull. */
#define MAX_BOXES 3

/*
 * By default 32 locks on an index become one on all of it.  So once a transaction
 * has taken this many, it locks each further key whole, with one.  So does every
 * transaction while this share of the pool's locks is in use.
 */
#define FINE_LOCKS 18
#define CROWDED_LOCKS (2.0 / 3)

/* An index with fewer pages of rows than this gives way sooner, in proportion. */
#define SMALL_INDEX 8

/* The usual duration is found from so many rows of so many pages, and serves so many scans. */
#define SAMPLE_ROWS 8
#define SAMPLE_PAGES 8
#define SAMPLE_SCANS 1024

#define LARGEST_RING 65536

/* A ring gains no new target once its share of the pool's is in use, by anybody. */
static const struct
{
	uint32 size;
	double share;
} rings[] = {{LARGEST_RING, 1.0 / 16}, {1024, 5.0 / 16}, {128, 7.0 / 16}, {16, 0.5}};

#define NRINGS ((int) lengthof(rings))

/* The rows with the same first "nkeys" keys, in one index */
typedef struct Scope
{
	Relation rel;
	int nkeys;
	uint64 hash;
	int finest; /* levels with cells */
	int coarsest;
} Scope;

/* The tags for one box: two gates and two cells at most */
typedef struct Tags
{
	int count;
	BlockNumber tag[4];
} Tags;

typedef struct Reader
{
	Snapshot snapshot;
	int nkeys;		/* the index's */
	int finest;		/* the level of the usual duration */
	bool coarsely;	/* lock each key whole */
	bool sparingly; /* take one lock, even without a key */
	double targets; /* the share of the pool's to take as used */
} Reader;

static Scope
make_scope(Relation rel, const TideAxis *axis)
{
	/* For timestamps from two seconds to a year; 32-bit values need no more than 32 bits. */
	Scope scope = {.rel = rel, .coarsest = 60};

	if (axis->is_timestamp)
	{
		scope.finest = 21;
		scope.coarsest = 45;
	}
	else if (axis->max <= PG_INT32_MAX)
		scope.coarsest = 30;
	return scope;
}

static void
add_key(Scope *scope, uint64 key)
{
	scope->nkeys++;
	scope->hash = hash_bytes_extended((unsigned char *) &key, sizeof(key), scope->hash + 1);
}

static TideSpan
cells_of(TideSpan span, int level)
{
	return (TideSpan){span.min >> level, span.max >> level};
}

/* Only keys and cells share tags: each ring, number of keys and level has its own. */
static BlockNumber
make_tag(const Scope *scope, int ring, int level, bool is_cell, uint64 cell)
{
	uint32 kind = ((ring * (TIDE_MAX_KEYS + 1) + scope->nkeys) * NLEVELS + level) * 2 + is_cell;

	return kind * LARGEST_RING + (uint32) ((scope->hash + cell) % rings[ring].size);
}

#define gate_tag(scope, ring, level) make_tag(scope, ring, level, false, 0)
#define cell_tag(scope, ring, level, cell) make_tag(scope, ring, level, true, cell)

static int
bits_of(uint64 length)
{
	return length == 0 ? 0 : pg_leftmost_one_pos64(length) + 1;
}

/*
 * How many bits hold the durations of seven closed rows in eight, going by a sample.
 * In finer cells than that, most writers would meet too many to look at.
 */
static int
sample_duration_bits(TideIndex *index)
{
	TideEntry *entries = palloc(TIDE_LEAF_ENTRIES * sizeof(TideEntry));
	BlockNumber nblocks = RelationGetNumberOfBlocks(index->rel);
	int rows[64 + 1] = {0};
	int total = 0;
	int bits = 64;

	for (BlockNumber block = TIDE_TOP_BLOCK + 1; block < nblocks;
		 block += nblocks / SAMPLE_PAGES + 1)
	{
		Buffer buffer = tide_read(index, block, BUFFER_LOCK_SHARE);
		const char *page = BufferGetPage(buffer);
		int count = 0;

		if (!tide_page_is_unused(page) && tide_page_is_leaf(page))
		{
			tide_require_sane_leaf(index, buffer);
			count = tide_leaf_read(page, entries, NULL);
		}
		UnlockReleaseBuffer(buffer);

		for (int i = 0; i < count; i += count / SAMPLE_ROWS + 1)
			if (tide_flags_form(entries[i].flags) == TIDE_FORM_CLOSED)
			{
				rows[bits_of(entries[i].duration)]++;
				total++;
			}
	}
	pfree(entries);

	for (int longer = rows[bits]; bits > 0 && longer <= total / 8; longer += rows[bits])
		bits--;
	return bits;
}

/* A span that every range in a box has a point of. */
static TideSpan
window_of(const TideBox *box)
{
	TideSpan start = TIDE_SPAN_NONE;
	TideSpan end = TIDE_SPAN_NONE;
	uint64 high;

	for (int b = 0; b < TIDE_NBRACKETS; b++)
	{
		if (!tide_span_is_empty(box->start[b]))
			start = tide_span_hull(start, box->start[b]);
		if (!tide_span_is_empty(box->end[b]))
			end = tide_span_hull(end, box->end[b]);
	}

	/* If the ranges must end after they must start, they all contain what lies between. */
	high = Min(start.max, end.max);
	return (TideSpan){Min(Max(start.min, end.min), high), high};
}

/* The finest level whose cells are twice as long as a window, and as long as the usual row */
static int
choose_level(const Reader *reader, const Scope *scope, TideSpan window)
{
	int bits = Max(bits_of(window.max - window.min) + 1, reader->finest);
	int level = scope->finest;

	if (reader->sparingly || (reader->coarsely && scope->nkeys > 0) || bits > scope->coarsest)
		return WHOLE_AXIS;
	while (level < bits)
		level += LEVEL_BITS;
	return level;
}

/* The tags in one ring for the rows that have these forms, and if on the axis meet a window */
static Tags
list_tags(const Reader *reader, const Scope *scope, int ring, int flags, TideSpan window)
{
	Tags tags = {0};

	if (flags & ~TIDE_NONEMPTY_FLAGS)
		tags.tag[tags.count++] = gate_tag(scope, ring, TIMELESS);
	if (flags & TIDE_NONEMPTY_FLAGS)
	{
		int level = choose_level(reader, scope, window);

		tags.tag[tags.count++] = gate_tag(scope, ring, level);
		if (level != WHOLE_AXIS)
		{
			TideSpan cells = cells_of(window, level);

			tags.tag[tags.count++] = cell_tag(scope, ring, level, cells.min);
			if (cells.max != cells.min)
				tags.tag[tags.count++] = cell_tag(scope, ring, level, cells.max);
		}
	}
	return tags;
}

/* Does somebody hold each of these tags, so that locking them takes no new target? */
static bool
all_in_use(Relation rel, const Tags *tags)
{
	for (int i = 0; i < tags->count; i++)
		if (!PageIsPredicateLocked(rel, tags->tag[i]))
			return false;
	return true;
}

/* Locks the rows of some boxes, or more, and returns how many locks that took. */
static int
lock_boxes(const Reader *reader, Scope scope, const TideTest *tests, int count)
{
	TideSpan window = TIDE_SPAN_NONE;
	int flags = 0;

	for (int k = 0; k < reader->nkeys; k++)
	{
		TideSpan key = TIDE_SPAN_NONE;

		for (int i = 0; i < count; i++)
			key = tide_span_hull(key, tests[i].box.key[k]);
		if (key.min != key.max)
			break;
		add_key(&scope, key.min);
	}
	for (int i = 0; i < count; i++)
	{
		flags |= tests[i].box.flags & TIDE_FORM_FLAGS;
		if (tests[i].box.flags & TIDE_NONEMPTY_FLAGS)
			window = tide_span_hull(window, window_of(&tests[i].box));
	}

	for (int ring = 0; ring < NRINGS; ring++)
	{
		Tags tags = list_tags(reader, &scope, ring, flags, window);

		if (reader->targets < rings[ring].share || all_in_use(scope.rel, &tags))
		{
			for (int i = 0; i < tags.count; i++)
				PredicateLockPage(scope.rel, tags.tag[i], reader->snapshot);
			return tags.count;
		}
	}
	PredicateLockRelation(scope.rel, reader->snapshot);
	return 1;
}

/* Decides how finely a scan may lock. */
static Reader
make_reader(TideIndex *index, TideCache *cache, Snapshot snapshot)
{
	TidePoolUse use = tide_pool_use();
	double allowance;

	if (cache->locker != GetCurrentTransactionStartTimestamp())
		cache->nlocks = 0;
	cache->locker = GetCurrentTransactionStartTimestamp();
	if (cache->sample_scans == 0)
	{
		cache->duration_bits = sample_duration_bits(index);
		cache->sample_scans = SAMPLE_SCANS;
	}
	cache->sample_scans--;

	/* Any other kind of index would have few pages to lock, and there may be many such. */
	allowance = Min(1.0, Max(1.0, (double) index->nblocks - (TIDE_TOP_BLOCK + 1)) / SMALL_INDEX);

	return (Reader){.snapshot = snapshot,
					.nkeys = index->nkeys,
					.finest = cache->duration_bits,
					.coarsely = cache->nlocks >= FINE_LOCKS,
					.sparingly = use.locks / allowance >= CROWDED_LOCKS,
					.targets = use.targets / allowance};
}

/*
 * Takes predicate locks on what a scan is about to read, if its transaction is
 * serializable.  This must come before the first entry is read, and the caller
 * holds no buffer lock.  The locks block nobody, and the server releases them.
 */
void
tide_lock_query(TideIndex *index, const TideAxis *axis, const TideQuery *query, Snapshot snapshot)
{
	int first = query->ntests - 1;
	int nlocks = 0;
	int step;
	TideCache *cache;
	Reader reader;

	if (!IsolationIsSerializable() || !IsMVCCSnapshot(snapshot) || query->ntests == 0)
		return;

	cache = tide_cache(index->rel);
	reader = make_reader(index, cache, snapshot);

	/* Every match is in a box of each term, so one term will do. */
	while (first > 0 && !query->tests[first - 1].ends_term)
		first--;
	step = query->ntests - first > MAX_BOXES ? query->ntests - first : 1;
	for (; first < query->ntests; first += step)
		nlocks += lock_boxes(&reader, make_scope(index->rel, axis), query->tests + first, step);
	cache->nlocks = Min(cache->nlocks + nlocks, FINE_LOCKS);
}

static void
check_tag(const Scope *scope, BlockNumber tag)
{
	CheckForSerializableConflictIn(scope->rel, NULL, tag);
}

static void
check_range(const Scope *scope, int ring, TideSpan span)
{
	for (int level = scope->finest; level <= scope->coarsest; level += LEVEL_BITS)
	{
		TideSpan cells = cells_of(span, level);

		if (!PageIsPredicateLocked(scope->rel, gate_tag(scope, ring, level)))
			continue;
		if (cells.max - cells.min >= Min(WRITER_CELLS, rings[ring].size))
			check_tag(scope, gate_tag(scope, ring, level));
		else
			for (uint64 n = 0; n <= cells.max - cells.min; n++)
				check_tag(scope, cell_tag(scope, ring, level, cells.min + n));
	}

	/*
	 * This comes last, as it also finds locks on the whole index.  A gate that was
	 * missing above may just have been replaced by one.
	 */
	check_tag(scope, gate_tag(scope, ring, WHOLE_AXIS));
}

/*
 * Notes a conflict with each serializable reader that would have found an entry
 * just added, which may raise a serialization failure.  No page need be locked.
 * A reader may have fixed none of the keys, the first or both, so each case is
 * tried.
 */
void
tide_check_readers(TideIndex *index, const TideAxis *axis, const TideEntry *entry)
{
	Scope scope = make_scope(index->rel, axis);
	TideForm form = tide_flags_form(entry->flags);
	TideSpan span = {form == TIDE_FORM_STARTLESS ? 0 : tide_entry_start(entry),
					 form == TIDE_FORM_OPEN ? TIDE_MAX : entry->end};

	if (!IsolationIsSerializable())
		return;
	for (;;)
	{
		for (int ring = 0; ring < NRINGS; ring++)
			if (entry->flags & TIDE_NONEMPTY_FLAGS)
				check_range(&scope, ring, span);
			else
				check_tag(&scope, gate_tag(&scope, ring, TIMELESS));
		if (scope.nkeys == index->nkeys)
			break;
		add_key(&scope, entry->key[scope.nkeys]);
	}
}
