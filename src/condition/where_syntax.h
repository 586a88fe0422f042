/*
 * where_syntax.h
 *	  What a call of tide_where() asks, and the text that names it.
 */
#ifndef TIDE_CONDITION_WHERE_SYNTAX_H
#define TIDE_CONDITION_WHERE_SYNTAX_H

#include "column/axis.h"

#define TIDE_MAX_WRAPPERS 8

/* What a condition is about */
typedef enum TideSubject
{
	/* Compared with a value */
	TIDE_SUBJECT_LOWER,
	TIDE_SUBJECT_UPPER,
	TIDE_SUBJECT_DURATION,
	TIDE_SUBJECT_START, /* the first argument of a range constructor */
	TIDE_SUBJECT_END,	/* the second */
	TIDE_SUBJECT_LAST,	/* the second, where the canonical form ends one step later */

	/* Compared with the same bound of a range */
	TIDE_SUBJECT_LOWER_BOUND,
	TIDE_SUBJECT_UPPER_BOUND,

	/* Equal to a boolean */
	TIDE_SUBJECT_LOWER_INF,
	TIDE_SUBJECT_UPPER_INF,
	TIDE_SUBJECT_LOWER_NULL,
	TIDE_SUBJECT_UPPER_NULL,
	TIDE_SUBJECT_ISEMPTY,
	TIDE_SUBJECT_TRUTH, /* the value alone decides, for all rows */

	/* Of both bounds */
	TIDE_SUBJECT_LENGTH,   /* the end minus the start */
	TIDE_SUBJECT_BACKWARD, /* the start minus the end */
	TIDE_SUBJECT_ORDER,	   /* the range in btree order, as far as its lower bound tells */
	TIDE_SUBJECT_OPERATOR, /* the range under an operator of the index */
	TIDE_NSUBJECTS
} TideSubject;

/* A function around a bound.  All but a cast have one more argument, and TRUNC_IN has two. */
typedef enum TideWrapperKind
{
	TIDE_WRAPPER_CAST,
	TIDE_WRAPPER_PLUS,
	TIDE_WRAPPER_MINUS,
	TIDE_WRAPPER_BIN,
	TIDE_WRAPPER_TRUNC,
	TIDE_WRAPPER_TRUNC_IN /* date_trunc() in a named zone */
} TideWrapperKind;

typedef struct TideWrapper
{
	TideWrapperKind kind;
	const TideAxis *result;
} TideWrapper;

typedef struct TideQuestion
{
	TideSubject subject;
	TideComparison comparison;
	int strategy; /* of TIDE_SUBJECT_OPERATOR */

	/* For a length: which end is meant, and whether the value is added to the other bound */
	TideSubject end;
	bool is_added;

	/* If not "", the subject is of a range made of the index's columns with these brackets. */
	char brackets[3];

	/* Outermost first.  The value is then a row: what is compared, and their arguments. */
	int nwrappers;
	TideWrapper wrappers[TIDE_MAX_WRAPPERS];
} TideQuestion;

extern char *tide_question_name(const TideQuestion *question);
extern bool tide_question_parse(char *name, TideQuestion *question);

#endif /* TIDE_CONDITION_WHERE_SYNTAX_H */
