/*
 * verify.h
 *	  The state of tide_verify().
 */
#ifndef TIDE_VERIFY_H
#define TIDE_VERIFY_H

#include "access/xlogdefs.h"

#include "inspect/survey.h"
#include "inspect/target.h"
#include "tree/maintain.h"
#include "tree/sort.h"

typedef struct TideVerifier
{
	TideSurvey survey;
	TideTarget target;
	TideMeta meta;
	XLogRecPtr replayed; /* on a standby, how far replay was at the start */
	TideBlockSet reached;
	TideEntry *entries; /* room for one leaf's */
	TideSort *by_tid;	/* all entries, if the table is to be checked */
} TideVerifier;

extern void tide_verify_fault(const TideVerifier *verifier, BlockNumber block, const char *problem)
	__attribute__((noreturn));
extern void tide_verify_heap(TideVerifier *verifier, Snapshot snapshot);

#endif /* TIDE_VERIFY_H */
