/*
 * block.h
 *	  The codec of packed blocks.
 *
 * A block holds up to TIDE_BLOCK_ENTRIES entries, column by column, each as
 * bitpack.h says.  Any carried columns follow its payload; see cells.h.
 */
#ifndef TIDE_BLOCK_H
#define TIDE_BLOCK_H

#include "core/entry.h"
#include "core/kernel.h"

typedef enum TideColumn
{
	TIDE_COLUMN_END,
	TIDE_COLUMN_DURATION,
	TIDE_COLUMN_HEAP_BLOCK,
	TIDE_COLUMN_HEAP_OFFSET,
	TIDE_COLUMN_FLAGS,
	TIDE_COLUMN_KEY, /* the first of TIDE_MAX_KEYS */
	TIDE_NCOLUMNS = TIDE_COLUMN_KEY + TIDE_MAX_KEYS
} TideColumn;

/* A block's header.  On a page it is cut off after the keys in use. */
typedef struct TideBlock
{
	TideSpan start;
	TideSpan end;
	TideSpan duration;
	uint64 end_step;
	uint64 duration_step;
	uint32 heap_min;
	uint32 heap_max;
	uint16 flags; /* OR over the entries */
	uint16 flags_min;
	uint16 offset_min;
	uint16 payload; /* where on the page the columns start */
	uint8 count;
	uint8 width[TIDE_NCOLUMNS];
	TideSpan key[TIDE_MAX_KEYS];
} TideBlock;

#define TIDE_BLOCK_HEADER_SIZE(nkeys) (offsetof(TideBlock, key) + (nkeys) * sizeof(TideSpan))

extern size_t tide_block_plan(TideBlock *block, const TideEntry *entries, int count);
extern void tide_block_encode(const TideBlock *block, const TideEntry *entries, char *payload);
extern bool tide_block_is_sane(const TideBlock *block, int nkeys);
extern size_t tide_block_payload_size(const TideBlock *block);
extern void tide_block_unpack(const TideBlock *block, const char *payload, TideColumn column,
							  uint64 *out);
extern void tide_block_decode(const TideBlock *block, const char *payload, int nkeys,
							  TideEntry *entries);
extern uint64 tide_block_value(const TideBlock *block, const char *payload, TideColumn column,
							   int index);
extern TidePosition tide_block_last(const TideBlock *block, const char *payload, int nkeys);
extern void tide_block_summarize(const TideBlock *block, TideSummary *summary);

#endif /* TIDE_BLOCK_H */
