/*
 * datatype.h
 *	  The type tide_condition, through which the planner hands a scan the
 *	  conditions that it derives.
 */
#ifndef TIDE_CONDITION_DATATYPE_H
#define TIDE_CONDITION_DATATYPE_H

#include "column/axis.h"
#include "core/rank.h"

/* What the planner asks of a scan, through tide_order() */
typedef struct TideOrderRequest
{
	TideOrdering ordering;
	bool of_argument; /* of a range constructor, which an empty range hides */
	int32 wanted;	  /* about how many rows */
} TideOrderRequest;

/* How a value may compare with the argument of a test */
#define TIDE_PASS_LESS 0x01
#define TIDE_PASS_EQUAL 0x02
#define TIDE_PASS_GREATER 0x04
#define TIDE_PASS_NULL 0x08
#define TIDE_PASS_VALUES (TIDE_PASS_LESS | TIDE_PASS_EQUAL | TIDE_PASS_GREATER)

/* A test of a carried column, which the planner hands a scan through tide_test() */
typedef struct TideCarriedTest
{
	int16 column;			/* among the carried ones */
	uint8 passing;			/* 0 if this is no test */
	bool words_are_ordered; /* as the function orders their values */
	Oid compare_function;	/* invalid for a test of NULL */
	Oid sort_function;		/* for the elements of an array; else invalid */
	Oid collation;
	Oid argument_type;

	/* For EXPLAIN */
	Oid table;
	int32 attribute;
} TideCarriedTest;

/* A union of boxes, or a test; never toasted */
typedef struct TideCondition
{
	int32 vl_len_;
	int32 nboxes;
	TideOrderRequest request; /* only tide_order() makes one */
	TideCarriedTest test;
	Datum argument; /* of the test; not a copy, so the condition is used where it is made */
	TideBox boxes[FLEXIBLE_ARRAY_MEMBER];
} TideCondition;

static inline bool
tide_condition_is_test(const TideCondition *condition)
{
	return condition->test.passing != 0;
}

extern uint8 tide_operator_passing(Oid operator_id, Oid family);
extern TideCondition *tide_condition_create(int nboxes);
extern void tide_condition_add(TideCondition *condition, const TideBox *box);
extern void tide_box_limit_length(TideBox *box, TideLengths lengths);

#endif /* TIDE_CONDITION_DATATYPE_H */
