/*
 * run.c
 *	  A sequence of entries that is written once and read once.
 *
 * It spills to a temporary file in the format of a leaf's tail.
 */
#include "postgres.h"

#include <fcntl.h>

#include "storage/buffile.h"

#include "core/batch.h"
#include "storage/run.h"

#define BUFFER_ENTRIES 512

struct TideRun
{
	int nkeys;
	size_t entry_size;
	bool shared;
	bool writing;
	BufFile *file; /* NULL while everything fits the buffer */
	int count;	   /* in the buffer */
	int next;
	char buffer[BUFFER_ENTRIES * sizeof(TideEntry)];
};

static TideRun *
make_run(int nkeys, BufFile *file, bool writing)
{
	TideRun *run = palloc0(sizeof(TideRun));

	run->nkeys = nkeys;
	run->entry_size = TIDE_TAIL_ENTRY_SIZE(nkeys);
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
tide_run_create(int nkeys, FileSet *shared, int number)
{
	return make_run(nkeys, shared ? BufFileCreateFileSet(shared, psprintf("%d", number)) : NULL,
					true);
}

/* Opens for reading a shared run that its writer has finished. */
TideRun *
tide_run_open(int nkeys, FileSet *shared, int number)
{
	return make_run(nkeys, BufFileOpenFileSet(shared, psprintf("%d", number), O_RDONLY, false),
					false);
}

static void
spill(TideRun *run)
{
	if (run->file == NULL)
		run->file = BufFileCreateTemp(false);
	BufFileWrite(run->file, run->buffer, run->count * run->entry_size);
	run->count = 0;
}

/* Appends an entry.  This may write a file, so the caller should hold no buffer lock. */
void
tide_run_write(TideRun *run, const TideEntry *entry)
{
	if (run->count == BUFFER_ENTRIES)
		spill(run);

	/* The next entry overwrites the keys that are not in use. */
	memcpy(run->buffer + run->count++ * run->entry_size, entry, sizeof(TideEntry));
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

/* Reads the next entry of a finished run, or returns false at its end. */
bool
tide_run_read(TideRun *run, TideEntry *entry)
{
	if (run->next == run->count && run->file)
	{
		run->count = (int) (BufFileRead(run->file, run->buffer, BUFFER_ENTRIES * run->entry_size) /
							run->entry_size);
		run->next = 0;
	}
	if (run->next == run->count)
		return false;
	*entry = tide_tail_entry(run->buffer, run->nkeys, run->next++);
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
