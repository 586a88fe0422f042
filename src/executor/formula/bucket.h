/*
 * bucket.h
 *	  The stretches of time over which an expression has one value.
 */
#ifndef TIDE_EXECUTOR_FORMULA_BUCKET_H
#define TIDE_EXECUTOR_FORMULA_BUCKET_H

#include "lib/rbtree.h"
#include "nodes/execnodes.h"
#include "pgtime.h"

#include "column/axis.h"

/* A part of one bucket, or a run of whole ones that are all as wide */
typedef struct TidePiece
{
	RBTNode node;
	TideSpan span;
	int64 value;	  /* at its start */
	int64 width;	  /* of each bucket of a run, and else 0 */
	int64 rise;		  /* of the value from one to the next */
	double per_width; /* one over the width, or 0 */
	bool isnull;
} TidePiece;

typedef struct TideBuckets
{
	ExprState *expr;
	ExprContext *context;
	const TideAxis *axis;
	bool gives_dates;
	pg_tz *zone; /* one that the expression names, or NULL */

	ExprState *stride;	   /* of date_bin(); else NULL */
	bool has_plain_stride; /* which cannot fail */
	bool is_irregular;	   /* buckets differ in width */
	bool allows_trials;	   /* at values that no row has */

	RBTree *pieces;
	TidePiece **nearby; /* the last one found in each stretch of about a bucket's length */
	size_t nnearby;
	TidePiece *last;
	TidePiece spare; /* one that overlaps another, and so is not in the tree */
	TideSpan steady; /* no zone's offset changes within this */
	TideSpan model;	 /* the last whole bucket that was searched for; may be empty */
} TideBuckets;

extern TideBuckets *tide_buckets_create(Node *expr, const TideAxis *axis, const char *zone,
										EState *estate);
extern void tide_buckets_reset(TideBuckets *buckets);
extern TideSpan tide_buckets_safe(const TideBuckets *buckets);
extern const TidePiece *tide_bucket_find(TideBuckets *buckets, uint64 at);

/* The value at a coordinate of a piece.  The product of floats is at most one off. */
static inline int64
tide_piece_value(const TidePiece *piece, uint64 at)
{
	int64 into = (int64) (at - piece->span.min);
	int64 count;
	int64 rest;

	if (piece->width == 0)
		return piece->value;
	count = (int64) ((double) into * piece->per_width);
	rest = into - count * piece->width;
	return piece->value + (count + (rest >= piece->width) - (rest < 0)) * piece->rise;
}

/* The piece that holds a coordinate; valid until the next call. */
static inline const TidePiece *
tide_bucket_of(TideBuckets *buckets, uint64 at)
{
	return buckets->last && tide_span_has(buckets->last->span, at) ? buckets->last :
																	 tide_bucket_find(buckets, at);
}

#endif /* TIDE_EXECUTOR_FORMULA_BUCKET_H */
