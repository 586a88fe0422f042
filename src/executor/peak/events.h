/*
 * events.h
 *	  The starts and ends of a set of ranges, kept in no order, in memory or on disk.
 */
#ifndef TIDE_EXECUTOR_PEAK_EVENTS_H
#define TIDE_EXECUTOR_PEAK_EVENTS_H

#include "storage/fd.h"

/* In the order in which they take effect at one value */
typedef enum TideEventKind
{
	TIDE_END_BEFORE,  /* an exclusive upper bound */
	TIDE_START_AT,	  /* an inclusive lower bound */
	TIDE_END_AFTER,	  /* an inclusive upper bound */
	TIDE_START_AFTER, /* an exclusive lower bound */
	TIDE_NEVENT_KINDS
} TideEventKind;

/* How to order values that have no coordinates */
typedef struct TideEventOrder
{
	Oid type;
	Oid less;
	Oid collation;
	int16 length;
	bool by_value;
} TideEventOrder;

/* What the groups of one aggregate share: an allowance of memory, and a file for the rest */
typedef struct TideEventPool
{
	const TideEventOrder *ordering; /* NULL if the events are coordinates */
	bool may_spill;
	size_t used;
	int64 members;
	File file; /* open if anything is written */
	off_t written;
} TideEventPool;

/* Where a chunk is in the file; there is none if the size is 0. */
typedef struct TideChunkPlace
{
	off_t offset;
	size_t size;
} TideChunkPlace;

/* Events of one kind: coordinates, or else serialized datums */
typedef struct TideChunk
{
	struct TideChunk *older;
	size_t used;
	size_t capacity;
	TideChunkPlace spilled; /* the last one written before this; goes to disk with the data */
	char data[FLEXIBLE_ARRAY_MEMBER];
} TideChunk;

typedef struct TideEvents
{
	TideEventPool *pool;
	MemoryContext memory;
	size_t charged;	 /* to the pool, of which it is a member if this is not 0 */
	int64 startless; /* ranges with no lower bound; a missing upper bound leaves no trace */
	int64 counts[TIDE_NEVENT_KINDS];
	TideChunk *chunks[TIDE_NEVENT_KINDS];
} TideEvents;

typedef void (*TideChunkReader)(void *arg, TideEventKind kind, char *data, size_t size);

extern void tide_events_make_room(TideEvents *events, TideEventKind kind, size_t size);
extern void tide_events_read(const TideEvents *events, TideEventKind kind, TideChunkReader reader,
							 void *arg);
extern void tide_events_move(TideEvents *from, TideEvents *to);
extern void tide_events_release(TideEvents *events);

static inline bool
tide_event_is_start(TideEventKind kind)
{
	return kind == TIDE_START_AT || kind == TIDE_START_AFTER;
}

/* Returns the place for so many events of so many bytes in all.  It may write to disk. */
static inline char *
tide_events_extend(TideEvents *events, TideEventKind kind, int count, size_t size)
{
	TideChunk *chunk = events->chunks[kind];

	if (unlikely(chunk == NULL || chunk->capacity - chunk->used < size))
	{
		tide_events_make_room(events, kind, size);
		chunk = events->chunks[kind];
	}
	events->counts[kind] += count;
	chunk->used += size;
	return chunk->data + chunk->used - size;
}

static inline void
tide_events_add(TideEvents *events, TideEventKind kind, uint64 at)
{
	memcpy(tide_events_extend(events, kind, 1, sizeof(at)), &at, sizeof(at));
}

#endif /* TIDE_EXECUTOR_PEAK_EVENTS_H */
