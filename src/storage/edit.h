/*
 * edit.h
 *	  Atomic, WAL-logged changes to pages.
 *
 * An edit locks up to three pages and hands out copies of them.  Nothing is
 * changed before the edit is written, so an error on the way does no harm.
 */
#ifndef TIDE_EDIT_H
#define TIDE_EDIT_H

#include "storage/index.h"

#define TIDE_EDIT_PAGES 3

typedef struct TideEdit
{
	TideIndex *index;
	int npages;
	Buffer buffers[TIDE_EDIT_PAGES];
	bool is_new[TIDE_EDIT_PAGES];
	PGAlignedBlock images[TIDE_EDIT_PAGES];
} TideEdit;

extern void tide_edit_begin(TideEdit *edit, TideIndex *index);
extern char *tide_edit_buffer(TideEdit *edit, Buffer buffer);
extern char *tide_edit_node(TideEdit *edit, uint32 tree, BlockNumber block, int level);
extern char *tide_edit_meta(TideEdit *edit);
extern char *tide_edit_new(TideEdit *edit, BlockNumber *block);
extern void tide_edit_write(TideEdit *edit);
extern void tide_edit_commit(TideEdit *edit);
extern void tide_edit_abandon(TideEdit *edit);

extern void tide_append(TideIndex *index, Buffer buffer, const TideEntry *entry);

#endif /* TIDE_EDIT_H */
