/*
 * functions.h
 *	  The server's functions and operators that have a kernel, or that make buckets.
 */
#ifndef TIDE_EXECUTOR_FORMULA_FUNCTIONS_H
#define TIDE_EXECUTOR_FORMULA_FUNCTIONS_H

#include "executor/formula/program.h"

/* A call that is constant over stretches of a bound, as date_trunc() is */
typedef struct TideBucketCall
{
	Node *bound;
	Node *expr;		  /* the call, with a CaseTestExpr for the bound */
	Node *width;	  /* the unit or the stride; NULL for a day */
	const char *zone; /* one that it names, or NULL */
} TideBucketCall;

extern bool tide_has_input(Node *node, void *context);
extern int tide_kernel_of(Oid function);
extern int tide_comparison_of(const Node *node);
extern bool tide_is_epoch(Oid function, List *args);
extern bool tide_match_bucket(Node *node, TideBucketCall *call);
extern TideWords tide_finite_words(Oid type);

#endif /* TIDE_EXECUTOR_FORMULA_FUNCTIONS_H */
