/*
 * deriver.h
 *	  The types that the matching and the deriving of index conditions share.
 */
#ifndef TIDE_PLANNER_MATCH_DERIVER_H
#define TIDE_PLANNER_MATCH_DERIVER_H

#include "column/constructor.h"
#include "condition/where_syntax.h"
#include "planner/match/memo.h"

/* Each box is tried on every node that a scan comes to. */
#define TIDE_MAX_BOXES 128

/* How well a condition stands for the clause that it came from, from best to worst */
typedef enum TideExactness
{
	TIDE_EXACT,
	TIDE_EXACT_BUT_EMPTY, /* an empty range may or may not qualify */
	TIDE_INEXACT
} TideExactness;

/* A condition that the index answers, with the indexed value on its left */
typedef struct TideQual
{
	Expr *clause; /* an operator, an operator over an array, or a NULL test */
	int column;
	RestrictInfo *source; /* as the query has it */
	TideExactness exactness;
} TideQual;

typedef struct TideDeriver
{
	PlannerInfo *root;
	IndexOptInfo *index;
	int column;
	const TideAxis *axis;
	Expr *range;

	/* The two columns, or the arguments of a constructor that we can see through */
	Node *start;
	Node *end;
	TideSubject end_subject;

	int effort;		  /* spent so far */
	bool has_dropped; /* a part of an AND that the index knows nothing of */
} TideDeriver;

/* A condition that follows from a clause.  With no expression, it stands for all rows. */
typedef struct TideDerived
{
	Expr *expr; /* of type tide_condition */
	TideExactness exactness;
	int nboxes;		 /* about how many it has when it runs */
	bool tests_rows; /* it is not just true or false for a whole scan */
	bool is_novel;	 /* the index could not take all its parts as they are written */
} TideDerived;

#define TIDE_UNDERIVED ((TideDerived){.exactness = TIDE_INEXACT})

/* A call of a function that tide_unwrap() knows */
typedef struct TideWrapping
{
	TideWrapper wrapper;
	Node *inner;
	List *args;	  /* for tide_unwrap() */
	List *others; /* all but the inner one */
} TideWrapping;

#endif /* TIDE_PLANNER_MATCH_DERIVER_H */
