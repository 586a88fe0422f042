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

/* A union of boxes; never toasted */
typedef struct TideCondition
{
	int32 vl_len_;
	int32 nboxes;
	TideOrderRequest request; /* only tide_order() makes one */
	TideBox boxes[FLEXIBLE_ARRAY_MEMBER];
} TideCondition;

extern TideCondition *tide_condition_create(int nboxes);
extern void tide_condition_add(TideCondition *condition, const TideBox *box);
extern void tide_box_limit_length(TideBox *box, TideLengths lengths);

#endif /* TIDE_CONDITION_DATATYPE_H */
