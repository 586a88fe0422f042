/*
 * target.h
 *	  Opening the index that a function was called on.
 */
#ifndef TIDE_TARGET_H
#define TIDE_TARGET_H

#include "column/columns.h"
#include "storage/index.h"

typedef struct TideTarget
{
	Relation heap;
	LOCKMODE heap_lock;
	LOCKMODE index_lock;
	TideIndex index;
	TideColumns columns;
} TideTarget;

typedef enum TideRight
{
	TIDE_MAY_READ,
	TIDE_MUST_OWN
} TideRight;

extern void tide_target_open(TideTarget *target, Oid index, TideRight right, LOCKMODE heap_lock,
							 LOCKMODE index_lock);
extern void tide_target_close(TideTarget *target);

#endif /* TIDE_TARGET_H */
