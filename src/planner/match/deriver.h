/*
 * deriver.h
 *	  What the parts of the derivation of index conditions share.
 */
#ifndef TIDE_PLANNER_MATCH_DERIVER_H
#define TIDE_PLANNER_MATCH_DERIVER_H

#include "condition/where_syntax.h"
#include "planner/match/derive.h"

/* Each box is tried on every node that a scan comes to. */
#define TIDE_MAX_BOXES 128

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

/* derive.c */
extern TideDeriver tide_deriver(PlannerInfo *root, IndexOptInfo *index);
extern Expr *tide_indexed_value(const TideDeriver *d);
extern Expr *tide_condition_clause(const TideDeriver *d, Expr *condition);

/* logic.c */
extern bool tide_spend_effort(TideDeriver *d);
extern TideDerived tide_ask(const TideDeriver *d, const TideQuestion *question, Node *value);
extern TideDerived tide_ask_truth(const TideDeriver *d, Node *value);
extern TideDerived tide_any_of(const TideDeriver *d, TideDerived a, TideDerived b);
extern TideDerived tide_all_of(const TideDeriver *d, TideDerived a, TideDerived b);
extern TideDerived tide_guarded(const TideDeriver *d, Node *guard, bool is_or, TideDerived rest);
extern TideDerived tide_inexact(TideDerived derived);

/* operand.c */
extern void tide_find_columns(TideDeriver *d);
extern bool tide_is_fixed(const TideDeriver *d, Node *node);
extern int tide_wrapper_kind(Oid function);
extern Oid tide_called(Node *node, List **args);
extern bool tide_match_range(const TideDeriver *d, Node *node, TideQuestion *question);
extern bool tide_match_call(const TideDeriver *d, Node *node, Oid function, TideQuestion *question);
extern bool tide_match_bound(const TideDeriver *d, Node *node, TideQuestion *question);
extern bool tide_match_wrapping(const TideDeriver *d, Node *node, TideWrapping *wrapping);

/* bounds.c */
extern TideDerived tide_derive_null(TideDeriver *d, Node *node, bool is_null);
extern TideDerived tide_derive_bound(TideDeriver *d, Node *operand, TideComparison comparison,
									 Node *value);

/* periods.c */
extern TideDerived tide_derive_length(TideDeriver *d, Node *left, TideComparison comparison,
									  Node *right);
extern TideDerived tide_derive_overlaps(TideDeriver *d, Node *clause);

#endif /* TIDE_PLANNER_MATCH_DERIVER_H */
