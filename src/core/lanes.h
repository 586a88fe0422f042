/*
 * lanes.h
 *	  How a column is packed, and what a set of kernels does with it.
 *
 * Values are packed in four interleaved lanes of 32-bit words: value i lies in
 * lane i % 4, at bit (i / 4) * width of that lane.  The four values of a "row"
 * thus share one shift and one mask, on any vector unit.
 */
#ifndef TIDE_CORE_LANES_H
#define TIDE_CORE_LANES_H

#include "core/span.h"

#define TIDE_BLOCK_ENTRIES 128
#define TIDE_LANES 4
#define TIDE_WORD_BITS 32

#define TIDE_ROWS(count) (((count) + TIDE_LANES - 1) / TIDE_LANES)
#define TIDE_PACKED_WORDS(rows, width)                                                             \
	(((rows) * (width) + TIDE_WORD_BITS - 1) / TIDE_WORD_BITS * TIDE_LANES)

/* One bit for each entry of a block */
typedef struct TideMask
{
	uint64 word[2];
} TideMask;

typedef struct TideKernels
{
	const char *name;

	/* Sets out[i] = base + step * value i, for a width from 1 to 32. */
	void (*unpack)(const uint32 *words, int width, int rows, uint64 step, uint64 base, uint64 *out);

	/* Tells which values lie in a span, which must not be empty. */
	TideMask (*within)(const uint64 *values, int rows, TideSpan span);
} TideKernels;

#endif /* TIDE_CORE_LANES_H */
