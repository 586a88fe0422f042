/*
 * sample.h
 *	  Seeded random entries, queries and leaves.
 */
#ifndef SAMPLE_H
#define SAMPLE_H

#include "storage/leaf.h"

#define SAMPLE_TESTS 6

/* In a sample leaf, the rows whose heap offset is a multiple of this arrived late. */
#define SAMPLE_LATE_EVERY 7

typedef struct SampleQuery
{
	TideQuery query;
	TideTest tests[SAMPLE_TESTS];
} SampleQuery;

/* A block, with room for the widest payload */
typedef struct SampleBlock
{
	TideBlock header;
	size_t size;
	uint32 words[TIDE_NCOLUMNS * TIDE_BLOCK_ENTRIES * 2];
} SampleBlock;

#define PAYLOAD(block) ((char *) (block)->words)

extern void sample_seed(uint64 seed);
extern uint64 sample_bits(int width);
extern int sample_between(int low, int high);
extern bool sample_one_in(int n);

extern void sample_entries(TideEntry *entries, int count, int nkeys);
extern int sample_ncarried(void);
extern void sample_cargo(TideEntry *entries, int count, int ncarried);
extern bool sample_same(const TideEntry *a, const TideEntry *b, int count);
extern uint64 sample_near(uint64 value);
extern void sample_query(SampleQuery *sample, const TideEntry *entries, int count);
extern void sample_encode(SampleBlock *block, const TideEntry *entries, int count);
extern int sample_leaf(char *page, TideEntry *entries, TideShape shape);

#endif /* SAMPLE_H */
