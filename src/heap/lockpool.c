/*
 * lockpool.c
 *	  How full the server's pool of predicate locks is.
 *
 * The pool is two shared hash tables of fixed size.  The server's only function
 * that tells of them copies every lock while all serializable transactions wait,
 * so we attach to the tables by name and read their counts.  We never look at an
 * entry, and a count that is a little out of date does no harm.
 */
#include "postgres.h"

#include "access/twophase.h"
#include "miscadmin.h"
#include "storage/predicate.h"
#include "storage/predicate_internals.h"
#include "storage/shmem.h"

#include "heap/lockpool.h"

/* The size must be the one that the server made the table with. */
static HTAB *
attach(const char *name, long size, Size keysize, Size entrysize)
{
	HASHCTL info = {.keysize = keysize, .entrysize = entrysize};

	return ShmemInitHash(name, size, size, &info, HASH_ELEM | HASH_BLOBS);
}

TidePoolUse
tide_pool_use(void)
{
	static HTAB *targets;
	static HTAB *locks;
	long ntargets = (long) max_predicate_locks_per_xact * (MaxBackends + max_prepared_xacts);
	long nlocks = 2 * ntargets;

	if (targets == NULL)
		targets = attach("PREDICATELOCKTARGET hash", ntargets, sizeof(PREDICATELOCKTARGETTAG),
						 sizeof(PREDICATELOCKTARGET));
	if (locks == NULL)
		locks =
			attach("PREDICATELOCK hash", nlocks, sizeof(PREDICATELOCKTAG), sizeof(PREDICATELOCK));

	return (TidePoolUse){.targets = (double) hash_get_num_entries(targets) / (double) ntargets,
						 .locks = (double) hash_get_num_entries(locks) / (double) nlocks};
}
