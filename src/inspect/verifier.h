/*
 * verifier.h
 *	  The state of tide_verify().
 */
#ifndef TIDE_VERIFIER_H
#define TIDE_VERIFIER_H

#include "access/xlogdefs.h"

#include "inspect/survey.h"
#include "inspect/target.h"
#include "maintain/maintain.h"
#include "storage/sort.h"

typedef struct TideVerifier
{
	TideSurvey survey;
	TideTarget target;
	TideMeta meta;
	XLogRecPtr replayed; /* on a standby, how far replay was at the start */
	TideBlockSet reached;
	TideEntry *entries; /* room for one leaf's */
	char *hold;			/* and for their cargo */
	TideSort *by_tid;	/* all entries, if the table is to be checked */
} TideVerifier;

extern void tide_verify_fault(const TideVerifier *verifier, BlockNumber block, const char *problem)
	__attribute__((noreturn));

#endif /* TIDE_VERIFIER_H */
