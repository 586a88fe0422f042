/*
 * vector.h
 *	  The values of an expression for the entries of a batch, one in each lane.
 */
#ifndef TIDE_EXECUTOR_FORMULA_VECTOR_H
#define TIDE_EXECUTOR_FORMULA_VECTOR_H

#include "core/batch.h"

#define TIDE_NO_LANES ((TideMask){{0, 0}})
#define TIDE_ALL_LANES ((TideMask){{TIDE_MAX, TIDE_MAX}})

#define TIDE_MAX_CODES 32

/* What the word in a lane is */
typedef enum TideKind
{
	TIDE_WORD,	  /* a Datum that is passed by value, as a signed integer */
	TIDE_DECIMAL, /* a numeric, in units of the vector's scale */
	TIDE_LENGTH,  /* the microseconds of an interval such as two timestamps differ by */
	TIDE_OBJECT	  /* the number of any other value in the program's dictionary */
} TideKind;

/*
 * Only the lanes that were asked for mean anything.  A lane is unsure if a word cannot hold
 * its value, or if computing that might fail; the server's evaluator then has to say.
 */
typedef struct TideVector
{
	int64 words[TIDE_BLOCK_ENTRIES];
	uint8 shown[TIDE_BLOCK_ENTRIES]; /* the places that each decimal is displayed with */
	TideMask nulls;
	TideMask unsure; /* overrules "nulls" */
	int scale;
	bool is_constant; /* all lanes are the same */

	/* If an input has few values and no NULL, lanes with the same code have the same one. */
	int ncodes; /* 0 if there are no codes */
	uint8 codes[TIDE_BLOCK_ENTRIES];
} TideVector;

/* Some lanes, as a list */
typedef struct TideSelection
{
	int count;
	uint8 lanes[TIDE_BLOCK_ENTRIES];
} TideSelection;

/* The lanes from "first" up to, but not including, "end" */
typedef struct TideStretch
{
	int first;
	int end;
} TideStretch;

/* The shortest stretch that holds the lanes of a mask that is not empty. */
static inline TideStretch
tide_stretch(TideMask mask)
{
	TideMask copy = mask;

	return (TideStretch){tide_mask_pop(&mask), tide_mask_pop_last(&copy) + 1};
}

/* Those of some lanes that hold a word. */
static inline TideMask
tide_plain_lanes(const TideVector *vector, TideMask lanes)
{
	return tide_mask_minus(lanes, tide_mask_or(vector->nulls, vector->unsure));
}

static inline void
tide_select(TideSelection *selection, TideMask mask)
{
	int count = 0;

	for (int word = 0; word < 2; word++)
	{
		uint64 rest = mask.word[word];

		for (int i = 0; rest == TIDE_MAX && i < 64; i++)
			selection->lanes[count + i] = (uint8) (word * 64 + i);
		if (rest == TIDE_MAX)
			count += 64;
		else
			for (; rest != 0; rest &= rest - 1)
				selection->lanes[count++] = (uint8) (word * 64 + pg_rightmost_one_pos64(rest));
	}
	selection->count = count;
}

/* Gives all lanes one word. */
static inline void
tide_vector_fill(TideVector *vector, int64 word, bool isnull)
{
	for (int i = 0; i < TIDE_BLOCK_ENTRIES; i++)
		vector->words[i] = word;
	vector->nulls = isnull ? TIDE_ALL_LANES : TIDE_NO_LANES;
	vector->unsure = TIDE_NO_LANES;
	vector->is_constant = true;
}

#endif /* TIDE_EXECUTOR_FORMULA_VECTOR_H */
