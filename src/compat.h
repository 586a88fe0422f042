/*
 * compat.h
 *	  Every difference between the supported server versions.
 */
#ifndef TIDE_COMPAT_H
#define TIDE_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "tide needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif
#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif

/* The versions whose generic WAL records are known to be as tide_append() writes them */
#define TIDE_KNOWN_GENERIC_WAL (PG_VERSION_NUM < 190000)

#define TIDE_HAVE_PARALLEL_BUILD_FLAG (PG_VERSION_NUM >= 170000)
#define TIDE_HAVE_INFINITE_INTERVALS (PG_VERSION_NUM >= 170000)
#define TIDE_HAVE_NOT_NULL_SET (PG_VERSION_NUM >= 170000)

/* What a mutator is shown that is no expression, and that a walker may not be started on */
#if PG_VERSION_NUM >= 160000
#define tide_is_mere_part(node)                                                                    \
	(IsA(node, List) || IsA(node, CaseWhen) || IsA(node, JsonFormat) || IsA(node, JsonReturning))
#else
#define tide_is_mere_part(node) (IsA(node, List) || IsA(node, CaseWhen))
#endif

#if PG_VERSION_NUM >= 160000
#define tide_group_clause(root) ((root)->processed_groupClause)
#define tide_group_pathkeys(root)                                                                  \
	list_copy_head((root)->group_pathkeys, (root)->num_groupby_pathkeys)
#define tide_forget_presorting(aggregate) ((aggregate)->aggpresorted = false)
#define tide_is_for_other_order(info, inputs)                                                      \
	(((info)->has_clone || (info)->is_clone) &&                                                    \
	 (!bms_is_subset((info)->required_relids, inputs) ||                                           \
	  bms_overlap((info)->incompatible_relids, inputs)))
#define tide_join_relid(join) ((int) (join)->ojrelid)
#define tide_below_join(node, join)                                                                \
	remove_nulling_relids(node, bms_make_singleton(tide_join_relid(join)), NULL)
#define tide_join_equalities(root, relids, outer, inner, join)                                     \
	generate_join_implied_equalities(root, relids, outer, inner, join)
#else
#define tide_group_clause(root) ((root)->parse->groupClause)
#define tide_group_pathkeys(root) ((root)->group_pathkeys)
#define tide_forget_presorting(aggregate) ((void) 0)
#define tide_is_for_other_order(info, inputs) false
#define tide_join_relid(join) 0
#define tide_below_join(node, join) (node)
#define tide_join_equalities(root, relids, outer, inner, join)                                     \
	generate_join_implied_equalities(root, relids, outer, inner)
#endif

#if PG_VERSION_NUM >= 160000
#define tide_tuplesort_getdatum(sort, value, isnull)                                               \
	tuplesort_getdatum(sort, true, false, value, isnull, NULL)
#define tide_owns_relation(relid) object_ownercheck(RelationRelationId, relid, GetUserId())
#define tide_has_execute(function, role)                                                           \
	(object_aclcheck(ProcedureRelationId, function, role, ACL_EXECUTE) == ACLCHECK_OK)
#define tide_make_restrictinfo_like(root, clause, other)                                           \
	make_restrictinfo(root, clause, (other)->is_pushed_down, (other)->has_clone,                   \
					  (other)->is_clone, false, 0, (other)->required_relids,                       \
					  (other)->incompatible_relids, (other)->outer_relids)
#else
#define tide_tuplesort_getdatum(sort, value, isnull)                                               \
	tuplesort_getdatum(sort, true, value, isnull, NULL)
#define tide_owns_relation(relid) pg_class_ownercheck(relid, GetUserId())
#define tide_has_execute(function, role)                                                           \
	(pg_proc_aclcheck(function, role, ACL_EXECUTE) == ACLCHECK_OK)
#define tide_make_restrictinfo_like(root, clause, other)                                           \
	make_restrictinfo(root, clause, (other)->is_pushed_down, (other)->outerjoin_delayed, false, 0, \
					  (other)->required_relids, (other)->outer_relids, (other)->nullable_relids)
#endif

#if PG_VERSION_NUM >= 170000
#define TIDE_INTERVAL_IS_INFINITE(interval) INTERVAL_NOT_FINITE(interval)
#define TIDE_INTERVAL_IS_ENDLESS(interval) INTERVAL_IS_NOEND(interval)
#define tide_restrict_search_path() RestrictSearchPath()
#define tide_test_old_snapshot(snapshot, rel, page) ((void) 0)
#define tide_array_length(root, array) estimate_array_length(root, array)
#else
#define TIDE_INTERVAL_IS_INFINITE(interval) false
#define TIDE_INTERVAL_IS_ENDLESS(interval) false
#define tide_restrict_search_path() ((void) 0)
#define tide_test_old_snapshot(snapshot, rel, page) TestForOldSnapshot(snapshot, rel, page)
#define tide_array_length(root, array) estimate_array_length(array)
#endif

#if PG_VERSION_NUM >= 180000
#define TIDE_PARALLEL_ESTIMATE_ARGS Relation index, int nkeys, int norderbys
#elif PG_VERSION_NUM >= 170000
#define TIDE_PARALLEL_ESTIMATE_ARGS int nkeys, int norderbys
#else
#define TIDE_PARALLEL_ESTIMATE_ARGS void
#endif

#if PG_VERSION_NUM >= 180000
#define tide_inherit_disabled(path, child) ((path)->disabled_nodes = (child)->disabled_nodes)
#define tide_cost_sort(path, root, input, limit)                                                   \
	cost_sort(path, root, NIL, 0, (input)->total_cost, (input)->rows, (input)->pathtarget->width,  \
			  0, work_mem, limit)
#define tide_pathkey_descends(key) ((key)->pk_cmptype == COMPARE_GT)
#define tide_vacuum_delay_point() vacuum_delay_point(false)
#define tide_index_beginscan(heap, index, snapshot, nkeys)                                         \
	index_beginscan(heap, index, snapshot, NULL, nkeys, 0)
#define tide_node_beginscan(node, kind)                                                            \
	index_beginscan((node)->ss.ss_currentRelation, (node)->kind##_RelationDesc,                    \
					(node)->ss.ps.state->es_snapshot, &(node)->kind##_Instrument,                  \
					(node)->kind##_NumScanKeys, 0)
#define tide_parallel_scan_state(pscan) ((void *) ((char *) (pscan) + (pscan)->ps_offset_am))
#define tide_count_search(scan)                                                                    \
	((scan)->instrument ? (void) (scan)->instrument->nsearches++ : (void) 0)
#else
#define tide_inherit_disabled(path, child) ((void) 0)
#define tide_cost_sort(path, root, input, limit)                                                   \
	cost_sort(path, root, NIL, (input)->total_cost, (input)->rows, (input)->pathtarget->width, 0,  \
			  work_mem, limit)
#define tide_pathkey_descends(key) ((key)->pk_strategy == BTGreaterStrategyNumber)
#define tide_vacuum_delay_point() vacuum_delay_point()
#define tide_index_beginscan(heap, index, snapshot, nkeys)                                         \
	index_beginscan(heap, index, snapshot, nkeys, 0)
#define tide_node_beginscan(node, kind)                                                            \
	index_beginscan((node)->ss.ss_currentRelation, (node)->kind##_RelationDesc,                    \
					(node)->ss.ps.state->es_snapshot, (node)->kind##_NumScanKeys, 0)
#define tide_parallel_scan_state(pscan) ((void *) ((char *) (pscan) + (pscan)->ps_offset))
#define tide_count_search(scan) ((void) 0)
#endif

#define TIDE_HAVE_READ_STREAMS (PG_VERSION_NUM >= 170000)
#if TIDE_HAVE_READ_STREAMS
#include "storage/read_stream.h"
#endif

#endif /* TIDE_COMPAT_H */
