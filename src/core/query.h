/*
 * query.h
 *	  A scan's whole condition, and its verdict on a node.
 *
 * A query is a conjunction of terms, and a term is a union of boxes.  Most
 * queries are a single box; adjacency, multiranges and OR make unions.
 */
#ifndef TIDE_QUERY_H
#define TIDE_QUERY_H

#include "core/box.h"

typedef struct TideTest
{
	TideBox box;
	bool ends_term;

	/* The box's projection for the query's "focus" */
	bool certain; /* may equals must */
	TideRect may;
	TideRect must;
} TideTest;

/* With no tests, a query matches nothing. */
typedef struct TideQuery
{
	TideTest *tests;
	int ntests;
	int capacity;
	int focus; /* the flags last projected for, or -1 */
} TideQuery;

typedef enum TideVerdict
{
	TIDE_OUTSIDE, /* no entry qualifies */
	TIDE_ACROSS,  /* some may */
	TIDE_INSIDE	  /* all do */
} TideVerdict;

extern void tide_query_init_box(TideQuery *query, TideTest *test, const TideBox *box);
extern TideVerdict tide_query_judge(TideQuery *query, const TideRect *bounds, uint16 flags);
extern bool tide_query_reach(TideQuery *query, const TideRect *bounds, uint16 flags,
							 TideRect *reach);

#endif /* TIDE_QUERY_H */
