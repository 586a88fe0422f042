/*
 * run.c
 *	  A sequence of entries that is written once and read once.
 *
 * It spills to a temporary file in the format of a leaf's tail, but with each entry's
 * cargo right behind it.
 */
#include "postgres.h"

#include <fcntl.h>

#include "storage/buffile.h"

#include "storage/run.h"

#define BUFFER_BYTES 20480

/* The most that an entry takes */
#define ENTRY_ROOM (sizeof(TideEntry) + sizeof(TideCargoSpace))

struct TideRun
{
	int nkeys;
	bool has_cargo;
	size_t entry_size;
	bool shared;
	bool writing;
	BufFile *file; /* NULL while everything fits the buffer */
	size_t used;   /* of the buffer */
	size_t next;
	char buffer[BUFFER_BYTES];
};

static TideRun *
make_run(TideShape shape, BufFile *file, bool writing)
{
	TideRun *run = palloc0(sizeof(TideRun));

	run->nkeys = shape.nkeys;
	run->has_cargo = shape.ncarried > 0;
	run->entry_size = TIDE_TAIL_ENTRY_SIZE(shape.nkeys);
	run->shared = file != NULL;
	run->writing = writing;
	run->file = file;
	return run;
}

/*
 * Starts a run for writing.  Given a shared file set, it is for another process
 * to open by its number; otherwise it is private, and gets a file only if it
 * outgrows its buffer.
 */
TideRun *
tide_run_create(TideShape shape, FileSet *shared, int number)
{
	return make_run(shape, shared ? BufFileCreateFileSet(shared, psprintf("%d", number)) : NULL,
					true);
}

/* Opens for reading a shared run that its writer has finished. */
TideRun *
tide_run_open(TideShape shape, FileSet *shared, int number)
{
	return make_run(shape, BufFileOpenFileSet(shared, psprintf("%d", number), O_RDONLY, false),
					false);
}

static void
spill(TideRun *run)
{
	if (run->file == NULL)
		run->file = BufFileCreateTemp(false);
	BufFileWrite(run->file, run->buffer, run->used);
	run->used = 0;
}

/* Appends an entry.  This may write a file, so the caller should hold no buffer lock. */
void
tide_run_write(TideRun *run, const TideEntry *entry)
{
	if (run->used + ENTRY_ROOM > BUFFER_BYTES)
		spill(run);

	/* What comes next overwrites the fields that are not stored. */
	memcpy(run->buffer + run->used, entry, sizeof(TideEntry));
	run->used += run->entry_size;
	if (run->has_cargo)
	{
		memcpy(run->buffer + run->used, entry->cargo, tide_cargo_size(entry->cargo));
		run->used += tide_cargo_size(entry->cargo);
	}
}

/* Ends the writing, if this process did any.  A private run can then be read. */
void
tide_run_finish(TideRun *run)
{
	if (run->file == NULL || !run->writing)
		return;
	spill(run);
	if (run->shared)
		BufFileExportFileSet(run->file);
	else if (BufFileSeek(run->file, 0, 0, SEEK_SET) != 0)
		ereport(ERROR, (errcode_for_file_access(), errmsg("could not rewind temporary file")));
}

/* Reads the next entry of a finished run, or returns false.  Its cargo lasts until the next. */
bool
tide_run_read(TideRun *run, TideEntry *entry)
{
	if (run->used - run->next < ENTRY_ROOM && run->file)
	{
		run->used -= run->next;
		memmove(run->buffer, run->buffer + run->next, run->used);
		run->used += BufFileRead(run->file, run->buffer + run->used, BUFFER_BYTES - run->used);
		run->next = 0;
	}
	if (run->next == run->used)
		return false;
	*entry = tide_tail_entry(run->buffer + run->next, run->nkeys, 0);
	run->next += run->entry_size;
	entry->cargo = run->has_cargo ? run->buffer + run->next : NULL;
	run->next += tide_cargo_size(entry->cargo);
	return true;
}

/* Frees a run.  A shared one's file lasts as long as its file set. */
void
tide_run_close(TideRun *run)
{
	if (run->file)
		BufFileClose(run->file);
	pfree(run);
}
