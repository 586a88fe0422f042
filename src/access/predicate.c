/*
 * predicate.c
 *	  Predicate locks on what a serializable transaction has read.
 *
 * A lock's page number is only a tag.  Ours name cells of the time axis, for
 * certain keys or for any, so splits, merges and compaction need do nothing.
 *
 * The axis is cut into cells at several levels, each 32 times coarser than the
 * one below; the top level is one cell.  A reader takes the finest level at which
 * its window lies in few cells.  It locks those as "read", and the cells above
 * them as "touched".  A writer takes the finest level at which its range lies in
 * not too many cells.  There it looks for "touched", which finds the readers of
 * all finer levels, and from there up for "read".  Tags that collide only cause
 * needless conflicts.
 *
 * A reader locks before it reads, and a writer looks after it has written, so one
 * of them notices the other.
 */
#include "postgres.h"

#include "access/xact.h"
#include "common/hashfn.h"
#include "storage/predicate.h"

#include "access/predicate.h"

#define LEVEL_BITS 5
#define TOP_LEVEL 64
#define READER_CELLS 2
#define WRITER_CELLS 32

/* Beyond these boxes, a union is locked as its hull. */
#define MAX_BOXES 3

/*
 * By default 32 locks on an index become one on all of it.  So once a transaction
 * has taken this many, it locks each further key whole, with one.
 */
#define FINE_LOCKS 18

typedef enum Mode
{
	TOUCHED, /* a finer cell within this one was read */
	READ,
	TIMELESS /* rows that are not on the axis: NULL and empty ranges */
} Mode;

/* The rows with the same first "nkeys" keys, in one index */
typedef struct Scope
{
	Relation rel;
	Snapshot snapshot; /* NULL for a writer */
	int nkeys;
	uint64 hash;
	int finest; /* levels, as the bits that a cell leaves out */
	int coarsest;
	int nlocks;
} Scope;

static Scope
make_scope(Relation rel, const TideAxis *axis, Snapshot snapshot)
{
	/* For timestamps from a second to a year; 32-bit values need no more than 32 bits. */
	Scope scope = {.rel = rel, .snapshot = snapshot, .coarsest = 60};

	if (axis->is_timestamp)
	{
		scope.finest = 20;
		scope.coarsest = 45;
	}
	else if (axis->max <= PG_INT32_MAX)
		scope.coarsest = 25;
	return scope;
}

static void
add_key(Scope *scope, uint64 key)
{
	scope->nkeys++;
	scope->hash = hash_bytes_extended((unsigned char *) &key, sizeof(key), scope->hash + 1);
}

static int
level_above(const Scope *scope, int level)
{
	return level >= scope->coarsest ? TOP_LEVEL : level + LEVEL_BITS;
}

static TideSpan
cells_of(TideSpan span, int level)
{
	return level == TOP_LEVEL ? tide_span_point(0) :
								(TideSpan){span.min >> level, span.max >> level};
}

static int
finest_level(const Scope *scope, TideSpan span, uint64 most_cells)
{
	int level = scope->finest;

	while (cells_of(span, level).max - cells_of(span, level).min >= most_cells)
		level = level_above(scope, level);
	return level;
}

/* Locks, or checks for locks on, the cells of a level that a span meets. */
static void
meet(Scope *scope, Mode mode, int level, TideSpan span)
{
	TideSpan cells = cells_of(span, level);

	for (uint64 n = 0; n <= cells.max - cells.min; n++)
	{
		uint64 name[] = {scope->hash, cells.min + n, (uint64) level << 8 | mode};
		BlockNumber tag = hash_bytes((unsigned char *) name, sizeof(name)) % InvalidBlockNumber;

		if (scope->snapshot)
			PredicateLockPage(scope->rel, tag, scope->snapshot);
		else
			CheckForSerializableConflictIn(scope->rel, NULL, tag);
		scope->nlocks++;
	}
}

static void
lock_window(Scope *scope, TideSpan window)
{
	int level = finest_level(scope, window, READER_CELLS);

	meet(scope, READ, level, window);
	for (; level < TOP_LEVEL; level = level_above(scope, level))
		meet(scope, TOUCHED, level_above(scope, level), window);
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

/* Locks the rows of some boxes, or more, and returns how many locks that took. */
static int
lock_boxes(Scope scope, int nkeys, const TideTest *tests, int count, bool coarsely)
{
	TideSpan window = TIDE_SPAN_NONE;
	int flags = 0;

	for (int k = 0; k < nkeys; k++)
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

	if (flags & ~TIDE_NONEMPTY_FLAGS)
		meet(&scope, TIMELESS, TOP_LEVEL, TIDE_SPAN_ALL);
	if (flags & TIDE_NONEMPTY_FLAGS)
		lock_window(&scope, coarsely && scope.nkeys > 0 ? TIDE_SPAN_ALL : window);
	return scope.nlocks;
}

/*
 * Takes predicate locks on what a scan is about to read, if its transaction is
 * serializable.  This must come before the first entry is read, and the caller
 * holds no buffer lock.  The locks block nobody, and the server releases them.
 */
void
tide_lock_query(TideIndex *index, const TideAxis *axis, const TideQuery *query, Snapshot snapshot)
{
	Scope scope = make_scope(index->rel, axis, snapshot);
	int first = query->ntests - 1;
	int nlocks = 0;
	int step;
	TideCache *cache;
	bool coarsely;

	if (!IsolationIsSerializable() || !IsMVCCSnapshot(snapshot) || query->ntests == 0)
		return;

	cache = tide_cache(index->rel);
	if (cache->locker != GetCurrentTransactionStartTimestamp())
		cache->nlocks = 0;
	cache->locker = GetCurrentTransactionStartTimestamp();
	coarsely = cache->nlocks >= FINE_LOCKS;

	/* Every match is in a box of each term, so one term will do. */
	while (first > 0 && !query->tests[first - 1].ends_term)
		first--;
	step = query->ntests - first > MAX_BOXES ? query->ntests - first : 1;
	for (; first < query->ntests; first += step)
		nlocks += lock_boxes(scope, index->nkeys, query->tests + first, step, coarsely);
	cache->nlocks = Min(cache->nlocks + nlocks, FINE_LOCKS);
}

static void
check_range(Scope *scope, TideSpan span)
{
	int level = finest_level(scope, span, WRITER_CELLS);

	meet(scope, TOUCHED, level, span);
	for (meet(scope, READ, level, span); level < TOP_LEVEL; level = level_above(scope, level))
		meet(scope, READ, level_above(scope, level), span);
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
	Scope scope = make_scope(index->rel, axis, NULL);
	TideForm form = tide_flags_form(entry->flags);
	TideSpan span = {form == TIDE_FORM_STARTLESS ? 0 : tide_entry_start(entry),
					 form == TIDE_FORM_OPEN ? TIDE_MAX : entry->end};

	if (!IsolationIsSerializable())
		return;
	for (;;)
	{
		if (entry->flags & TIDE_NONEMPTY_FLAGS)
			check_range(&scope, span);
		else
			meet(&scope, TIMELESS, TOP_LEVEL, TIDE_SPAN_ALL);
		if (scope.nkeys == index->nkeys)
			break;
		add_key(&scope, entry->key[scope.nkeys]);
	}
}
