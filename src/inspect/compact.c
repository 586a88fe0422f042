/*
 * compact.c
 *	  tide_compact(), compaction on request.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "tcop/utility.h"

#include "access/vacuum.h"
#include "inspect/target.h"

PG_FUNCTION_INFO_V1(tide_compact);

Datum
tide_compact(PG_FUNCTION_ARGS)
{
	TideTarget target;
	uint64 merged;

	PreventCommandDuringRecovery("tide_compact()");
	PreventCommandIfReadOnly("tide_compact()");

	/* VACUUM's lock, so that only one of us moves entries or frees pages. */
	tide_target_open(&target, PG_GETARG_OID(0), TIDE_MUST_OWN, ShareUpdateExclusiveLock,
					 RowExclusiveLock);
	if (target.index.policy != TIDE_CENTER)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("index \"%s\" cannot be compacted",
							   RelationGetRelationName(target.index.rel)),
						errdetail("Only in a ceb index with top_key = center do bottom trees "
								  "stop receiving rows."),
						errhint("VACUUM reclaims the space of other indexes.")));

	merged = tide_compact_index(target.index.rel);
	tide_target_close(&target);
	PG_RETURN_INT64((int64) merged);
}
