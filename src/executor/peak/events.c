/*
 * events.c
 *	  The starts and ends of a set of ranges, kept in no order, in memory or on disk.
 *
 * A hash aggregate limits how many groups it has, but not how they grow.  So the
 * groups share one allowance, and once it is spent each writes its full chunks to
 * one common file.  A chunk there says where the one before it is, which leaves a
 * group a fixed size in memory however many rows it has.
 */
#include "postgres.h"

#include "commands/tablespace.h"
#include "miscadmin.h"
#include "utils/wait_event.h"

#include "executor/peak/events.h"

/* Sizes with the header.  A chunk may always grow to the second, on which SSPACE is based. */
#define FIRST_CHUNK 128
#define FREE_CHUNK 1024
#define FULL_CHUNK 65536

#define HEADER offsetof(TideChunk, data)

StaticAssertDecl(HEADER == offsetof(TideChunk, spilled) + sizeof(TideChunkPlace),
				 "a chunk's link and data are written as one");

/* The rest of work_mem is for finding the peak. */
static size_t
allowance(void)
{
	return (size_t) work_mem * 1024 / 4;
}

static void
charge(TideEvents *events, size_t size)
{
	events->pool->members += events->charged == 0;
	events->pool->used += size;
	events->charged += size;
}

/* Writes a chunk out and leaves it empty. */
static void
spill(TideEventPool *pool, TideChunk *chunk)
{
	int size = (int) (sizeof(TideChunkPlace) + chunk->used);

	if (pool->written == 0)
	{
		PrepareTempTablespaces();
		pool->file = OpenTemporaryFile(false);
	}
	if (FileWrite(pool->file, (char *) chunk + offsetof(TideChunk, spilled), size, pool->written,
				  WAIT_EVENT_BUFFILE_WRITE) != size)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not write to file \"%s\": %m", FilePathName(pool->file))));
	chunk->spilled = (TideChunkPlace){pool->written, size};
	chunk->used = 0;
	pool->written += size;
}

/* Sees to it that the newest chunk of a kind has so many bytes free. */
void
tide_events_make_room(TideEvents *events, TideEventKind kind, size_t size)
{
	TideEventPool *pool = events->pool;
	TideChunk *chunk = events->chunks[kind];
	size_t had = chunk ? HEADER + chunk->capacity : 0;
	size_t wanted = Min(Max(2 * had, FIRST_CHUNK), FULL_CHUNK);

	/* Only a member of the pool may use its file; any chunk this large has been charged. */
	if (had >= FREE_CHUNK && pool->may_spill && pool->used + wanted > allowance())
	{
		spill(pool, chunk);
		if (size <= chunk->capacity)
			return;
		wanted = 0;
	}
	else if (had >= FULL_CHUNK)
	{
		wanted = Max(wanted, HEADER + size);
		events->chunks[kind] = MemoryContextAlloc(events->memory, wanted);
		*events->chunks[kind] =
			(TideChunk){.older = chunk, .capacity = wanted - HEADER, .spilled = chunk->spilled};
		charge(events, wanted);
		return;
	}

	wanted = Max(wanted, HEADER + (chunk ? chunk->used : 0) + size);
	chunk = chunk ? repalloc(chunk, wanted) : MemoryContextAllocZero(events->memory, wanted);
	chunk->capacity = wanted - HEADER;
	events->chunks[kind] = chunk;
	if (wanted >= FREE_CHUNK)
		charge(events, wanted - (had >= FREE_CHUNK ? had : 0));
}

/* Hands over all events of a kind, a chunk at a time.  More may be added afterwards. */
void
tide_events_read(const TideEvents *events, TideEventKind kind, TideChunkReader reader, void *arg)
{
	File file = events->pool->file;
	TideChunk *chunk = events->chunks[kind];
	TideChunkPlace place = chunk ? chunk->spilled : (TideChunkPlace){0};

	for (; chunk != NULL; chunk = chunk->older)
	{
		CHECK_FOR_INTERRUPTS();
		reader(arg, kind, chunk->data, chunk->used);
	}
	while (place.size > 0)
	{
		char *buffer = palloc(place.size);
		int size = (int) place.size;
		int got = (int) FileRead(file, buffer, size, place.offset, WAIT_EVENT_BUFFILE_READ);

		if (got < 0)
			ereport(ERROR, (errcode_for_file_access(),
							errmsg("could not read file \"%s\": %m", FilePathName(file))));
		if (got != size)
			ereport(ERROR, (errcode(ERRCODE_IO_ERROR),
							errmsg("file \"%s\" ends too early", FilePathName(file))));
		CHECK_FOR_INTERRUPTS();
		reader(arg, kind, buffer + sizeof(place), size - sizeof(place));
		memcpy(&place, buffer, sizeof(place));
		pfree(buffer);
	}
}

static void
copy_coordinates(void *to, TideEventKind kind, char *data, size_t size)
{
	if (size > 0)
		memcpy(tide_events_extend(to, kind, (int) (size / sizeof(uint64)), size), data, size);
}

/* Empties one set of coordinates, which must never spill, into another. */
void
tide_events_move(TideEvents *from, TideEvents *to)
{
	Assert(!from->pool->may_spill && from->pool->ordering == NULL);
	to->startless += from->startless;
	from->startless = 0;
	for (int kind = 0; kind < TIDE_NEVENT_KINDS; kind++)
	{
		if (from->counts[kind] == 0)
			continue;
		tide_events_read(from, kind, copy_coordinates, to);
		from->counts[kind] = 0;
		from->chunks[kind]->used = 0;
		while (from->chunks[kind]->older)
		{
			TideChunk *older = from->chunks[kind]->older;

			from->chunks[kind]->older = older->older;
			pfree(older);
		}
	}
}

/* Leaves the pool, whose last member removes the file.  The caller frees the memory. */
void
tide_events_release(TideEvents *events)
{
	TideEventPool *pool = events->pool;

	if (events->charged == 0)
		return;
	pool->used -= events->charged;
	events->charged = 0;
	if (--pool->members == 0 && pool->written > 0)
	{
		pool->written = 0;
		FileClose(pool->file);
	}
}
