/*
 * target.c
 *	  Opening the index that a function was called on.
 */
#include "postgres.h"

#include "access/amapi.h"
#include "access/relation.h"
#include "access/table.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "catalog/pg_authid_d.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"

#include "access/build.h"
#include "compat.h"
#include "inspect/target.h"

static void refuse_relation(Oid oid) __attribute__((noreturn));

static void
refuse_relation(Oid oid)
{
	const char *name = get_rel_name(oid);

	if (name == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("relation with OID %u does not exist", oid),
						errhint("Name an index that uses tide or ceb.")));
	if (get_rel_relkind(oid) == RELKIND_PARTITIONED_INDEX)
		ereport(ERROR,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is a partitioned index", name),
				 errhint("Name the index of one partition; pg_partition_tree() lists them.")));
	ereport(ERROR,
			(errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is not a tide or ceb index", name),
			 errhint("Name an index that uses tide or ceb.")));
}

/* Bounds are values of rows, so reading them takes the right to read every row. */
static void
check_right(Oid index, Oid table, TideRight right)
{
	if (right == TIDE_MUST_OWN && !tide_owns_relation(table))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("must be owner of index %s", get_rel_name(index)),
						errhint("Run this as the owner of table %s.", get_rel_name(table))));

	if (right == TIDE_MAY_READ && !has_privs_of_role(GetUserId(), ROLE_PG_STAT_SCAN_TABLES) &&
		(pg_class_aclcheck(table, GetUserId(), ACL_SELECT) != ACLCHECK_OK ||
		 check_enable_rls(table, InvalidOid, true) == RLS_ENABLED))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("permission denied for index %s", get_rel_name(index)),
						errhint("This needs SELECT on all rows of table %s, or membership in "
								"pg_stat_scan_tables.",
								get_rel_name(table))));
}

static void
check_readable(Relation rel)
{
	const char *name = RelationGetRelationName(rel);

	if (RELATION_IS_OTHER_TEMP(rel))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access temporary index \"%s\" of another session", name),
						errhint("Run this in the session that made the index.")));
	if (RecoveryInProgress() && !RelationIsPermanent(rel))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access unlogged index \"%s\" during recovery", name),
						errhint("Run this on the primary.")));
	if (!rel->rd_index->indisvalid)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" is not valid", name),
						errhint("Let its concurrent build finish, or REINDEX it.")));
}

/* Rights are checked before any lock is taken, and the table is locked before the index. */
void
tide_target_open(TideTarget *target, Oid index, TideRight right, LOCKMODE heap_lock,
				 LOCKMODE index_lock)
{
	Oid table =
		get_rel_relkind(index) == RELKIND_INDEX ? IndexGetRelation(index, true) : InvalidOid;
	Relation rel;

	if (!OidIsValid(table))
		refuse_relation(index);
	check_right(index, table, right);

	target->heap = try_table_open(table, heap_lock);
	rel = target->heap ? try_relation_open(index, index_lock) : NULL;
	if (rel == NULL || rel->rd_rel->relkind != RELKIND_INDEX || rel->rd_index->indrelid != table ||
		rel->rd_indam->ambuild != tide_build)
		refuse_relation(index);
	check_readable(rel);

	target->heap_lock = heap_lock;
	target->index_lock = index_lock;
	tide_open_for_upkeep(&target->index, rel, GetAccessStrategy(BAS_BULKREAD));
	tide_columns(rel, &target->columns);
}

void
tide_target_close(TideTarget *target)
{
	relation_close(target->index.rel, target->index_lock);
	table_close(target->heap, target->heap_lock);
}
