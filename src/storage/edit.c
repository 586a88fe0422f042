/*
 * edit.c
 *	  Atomic, WAL-logged changes to pages.
 *
 * To change pages, begin an edit, add each page, change the copies that come
 * back, and commit.  The copies replace the pages in one generic WAL record, so a
 * crash keeps all of the change or none.  Only the commonest change, adding an
 * entry to a leaf, goes another way: see tide_append().
 */
#include "postgres.h"

#include "access/generic_xlog.h"
#include "access/xloginsert.h"
#include "miscadmin.h"
#include "storage/indexfsm.h"
#include "storage/lmgr.h"

#include "compat.h"
#include "storage/edit.h"

/*
 * Starts an edit with no pages.  Once committed or abandoned, it is empty again
 * and can be reused.
 */
void
tide_edit_begin(TideEdit *edit, TideIndex *index)
{
	edit->index = index;
	edit->npages = 0;
}

/*
 * Adds a buffer that the caller has pinned and locked exclusively, and returns
 * the copy to change.  Committing or abandoning the edit releases the buffer; a
 * caller that wants to keep it calls only tide_edit_write().
 */
char *
tide_edit_buffer(TideEdit *edit, Buffer buffer)
{
	int n = edit->npages++;

	Assert(n < TIDE_EDIT_PAGES);
	edit->buffers[n] = buffer;
	edit->is_new[n] = false;
	return memcpy(edit->images[n].data, BufferGetPage(buffer), BLCKSZ);
}

static bool
holds(const TideEdit *edit, BlockNumber block)
{
	for (int i = 0; i < edit->npages; i++)
		if (BufferGetBlockNumber(edit->buffers[i]) == block)
			return true;
	return false;
}

/*
 * Locks a node exclusively, adds it, and returns the copy to change.  The caller
 * holds the lock of its tree, unless nobody else can write to that tree.  That is
 * why the nodes of an edit may be locked in any order.
 */
char *
tide_edit_node(TideEdit *edit, uint32 tree, BlockNumber block, int level)
{
	/* Locking a buffer twice would wait forever. */
	if (holds(edit, block))
		tide_corrupted(edit->index->rel, block, "Two links lead to the page.");
	return tide_edit_buffer(edit,
							tide_read_node(edit->index, tree, block, level, BUFFER_LOCK_EXCLUSIVE));
}

/*
 * Locks the metapage exclusively, adds it, and returns the copy to change.
 * Writers of all trees come here with their own pages locked, so it must be the
 * last page that an edit locks.
 */
char *
tide_edit_meta(TideEdit *edit)
{
	return tide_edit_buffer(edit, tide_read_meta(edit->index, BUFFER_LOCK_EXCLUSIVE));
}

/*
 * Locks an unused page that the free space map knows, if there is one.  The
 * map may be stale, so we must not wait for a page that it names.
 */
static Buffer
reuse_page(TideEdit *edit)
{
	Relation rel = edit->index->rel;
	BlockNumber block;

	while ((block = GetFreeIndexPage(rel)) != InvalidBlockNumber)
	{
		Buffer buffer;

		if (block <= TIDE_TOP_BLOCK || holds(edit, block) ||
			(block >= edit->index->nblocks && block >= RelationGetNumberOfBlocks(rel)))
			continue;

		buffer = ReadBuffer(rel, block);
		if (ConditionalLockBuffer(buffer))
		{
			if (tide_page_is_unused(BufferGetPage(buffer)))
				return buffer;
			LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
		}
		ReleaseBuffer(buffer);
	}
	return InvalidBuffer;
}

static Buffer
extend_file(TideIndex *index)
{
	bool shared = !RELATION_IS_LOCAL(index->rel);
	Buffer buffer;

	if (shared)
		LockRelationForExtension(index->rel, ExclusiveLock);
	buffer =
		ReadBufferExtended(index->rel, MAIN_FORKNUM, P_NEW, RBM_ZERO_AND_LOCK, index->strategy);
	if (shared)
		UnlockRelationForExtension(index->rel, ExclusiveLock);

	index->nblocks = BufferGetBlockNumber(buffer) + 1;
	return buffer;
}

/*
 * Adds an unused page, locked exclusively, from the free space map or the end of
 * the file.  Sets *block, and returns the copy, which the caller must initialise.
 * If the edit is never written, the page stays unused until VACUUM finds it.
 */
char *
tide_edit_new(TideEdit *edit, BlockNumber *block)
{
	Buffer buffer = reuse_page(edit);
	char *image;

	if (!BufferIsValid(buffer))
		buffer = extend_file(edit->index);
	image = tide_edit_buffer(edit, buffer);
	edit->is_new[edit->npages - 1] = true;
	*block = BufferGetBlockNumber(buffer);
	return image;
}

/*
 * Applies the edit as one WAL record, and keeps its pages locked and pinned.
 * During a build nothing is logged, as the build logs every page at its end.
 */
void
tide_edit_write(TideEdit *edit)
{
	GenericXLogState *state = edit->index->building ? NULL : GenericXLogStart(edit->index->rel);

	for (int i = 0; i < edit->npages; i++)
	{
		char *image = edit->images[i].data;
		bool whole = edit->is_new[i] || tide_page_is_unused(image);

		/* The image may be another page's, but the LSN decides on a full-page write. */
		tide_header(image)->pd_lsn = tide_header(BufferGetPage(edit->buffers[i]))->pd_lsn;
		memset(image + tide_header(image)->pd_lower, 0, tide_page_free_space(image));
		if (state)
			memcpy(GenericXLogRegisterBuffer(state, edit->buffers[i],
											 whole ? GENERIC_XLOG_FULL_IMAGE : 0),
				   image, BLCKSZ);
		else
		{
			memcpy(BufferGetPage(edit->buffers[i]), image, BLCKSZ);
			MarkBufferDirty(edit->buffers[i]);
		}
	}
	if (state)
		GenericXLogFinish(state);
}

/* Unlocks and unpins the edit's pages.  Changes that were not written are lost. */
void
tide_edit_abandon(TideEdit *edit)
{
	for (int i = 0; i < edit->npages; i++)
		UnlockReleaseBuffer(edit->buffers[i]);
	edit->npages = 0;
}

/*
 * Applies the edit, unlocks and unpins its pages, and then offers those that it
 * freed to the free space map.  They may be reused at once, since every reader
 * checks on arrival that a page is still the one it wants.
 */
void
tide_edit_commit(TideEdit *edit)
{
	BlockNumber freed[TIDE_EDIT_PAGES];
	int nfreed = 0;

	tide_edit_write(edit);
	for (int i = 0; i < edit->npages; i++)
		if (tide_page_is_unused(edit->images[i].data))
			freed[nfreed++] = BufferGetBlockNumber(edit->buffers[i]);
	tide_edit_abandon(edit);

	edit->index->pages_freed += nfreed;
	while (nfreed > 0)
		RecordFreeIndexPage(edit->index->rel, freed[--nfreed]);
}

StaticAssertDecl(offsetof(PageHeaderData, pd_upper) ==
					 offsetof(PageHeaderData, pd_lower) + sizeof(LocationIndex),
				 "an append logs pd_lower and pd_upper as one");

/* Adds one changed stretch of a page to the data of a generic WAL record. */
static char *
add_fragment(char *out, const char *page, const void *changed, size_t size)
{
	OffsetNumber header[2] = {(const char *) changed - page, size};

	memcpy(out, header, sizeof(header));
	memcpy(out + sizeof(header), changed, size);
	return out + sizeof(header) + size;
}

/*
 * Adds an entry to the tail of a leaf that has room, and logs that.  The caller
 * has locked the leaf exclusively, and it stays so.
 *
 * GenericXLog copies and compares the whole page, which costs several times the
 * rest of an insert.  We know what changes, so we write the same record
 * ourselves.  Its format is the server's own: on a version that has not been
 * checked, take the slow way.
 */
void
tide_append(TideIndex *index, Buffer buffer, const TideEntry *entry)
{
	char *page = BufferGetPage(buffer);
	const char *added = page + tide_header(page)->pd_lower;
	bool logged = !index->building && RelationNeedsWAL(index->rel);

	if (logged && !TIDE_KNOWN_GENERIC_WAL)
	{
		GenericXLogState *state = GenericXLogStart(index->rel);

		tide_leaf_append(GenericXLogRegisterBuffer(state, buffer, 0), entry);
		GenericXLogFinish(state);
		return;
	}

	START_CRIT_SECTION();
	tide_leaf_append(page, entry);
	MarkBufferDirty(buffer);
	if (logged)
	{
		char data[6 * sizeof(OffsetNumber) + 2 * sizeof(LocationIndex) + sizeof(TideEntry) +
				  sizeof(TideCargoSpace)];
		char *end = add_fragment(data, page, &tide_header(page)->pd_lower,
								 (entry->cargo ? 2 : 1) * sizeof(LocationIndex));
		XLogRecPtr lsn;

		end = add_fragment(end, page, added, TIDE_TAIL_ENTRY_SIZE(index->nkeys));
		if (entry->cargo)
			end = add_fragment(end, page, page + tide_header(page)->pd_upper,
							   tide_cargo_size(entry->cargo));
		XLogBeginInsert();
		XLogRegisterBuffer(0, buffer, REGBUF_STANDARD);
		XLogRegisterBufData(0, data, (int) (end - data));
		lsn = XLogInsert(RM_GENERIC_ID, 0);
		PageSetLSN(page, lsn);
	}
	END_CRIT_SECTION();
}
