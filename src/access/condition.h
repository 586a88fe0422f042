/*
 * condition.h
 *	  The type tide_condition, through which the planner hands a scan the
 *	  conditions that it derives.
 */
#ifndef TIDE_CONDITION_H
#define TIDE_CONDITION_H

#include "access/axis.h"

/* A union of boxes; never toasted */
typedef struct TideCondition
{
	int32 vl_len_;
	int32 nboxes;
	TideBox boxes[FLEXIBLE_ARRAY_MEMBER];
} TideCondition;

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
	TIDE_NSUBJECTS
} TideSubject;

extern char *tide_test_name(TideSubject subject, TideComparison comparison);
extern bool tide_parse_test(char *test, TideSubject *subject, TideComparison *comparison);
extern void tide_box_limit_length(TideBox *box, TideLengths lengths);

#endif /* TIDE_CONDITION_H */
