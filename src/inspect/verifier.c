/*
 * verifier.c
 *	  Reporting what the checks of tide_verify() find.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "access/xlogrecovery.h"

#include "inspect/verifier.h"

/* No lock holds replay back, so on a standby a fault is certain only if nothing was replayed. */
void
tide_verify_fault(const TideVerifier *verifier, BlockNumber block, const char *problem)
{
	Relation rel = verifier->target.index.rel;

	if (!XLogRecPtrIsInvalid(verifier->replayed) &&
		(!RecoveryInProgress() || GetCurrentReplayRecPtr(NULL) != verifier->replayed))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("could not verify index \"%s\" while WAL was being replayed",
							   RelationGetRelationName(rel)),
						errhint("Call pg_wal_replay_pause() first, or verify on the primary.")));
	tide_corrupted(rel, block, problem);
}
