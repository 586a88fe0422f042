/*
 * quals.c
 *	  The conditions that an index answers, as the planner sees them.
 *
 * The server matches clauses to an index only while it makes index paths.  Row
 * estimates and our own plan nodes need the match without a path.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/sysattr.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "condition/scankeys.h"
#include "condition/strategy.h"
#include "planner/match/carried_tests.h"
#include "planner/match/derive.h"
#include "planner/match/operand.h"
#include "planner/match/quals.h"
#include "planner/match/security.h"
#include "storage/index.h"

/* Fills in a qual's scan key, but for the argument of an operator. */
void
tide_qual_key(const IndexOptInfo *index, const TideQual *qual, ScanKeyData *key)
{
	int strategy;
	Oid left_type;

	*key = (ScanKeyData){.sk_attno = (AttrNumber) (qual->column + 1)};
	if (IsA(qual->clause, NullTest))
	{
		key->sk_flags = tide_null_test_flags((NullTest *) qual->clause);
		return;
	}

	get_op_opfamily_properties(
		IsA(qual->clause, OpExpr) ? ((OpExpr *) qual->clause)->opno :
									((ScalarArrayOpExpr *) qual->clause)->opno,
		index->opfamily[qual->column], false, &strategy, &left_type, &key->sk_subtype);
	key->sk_strategy = strategy;
}

/* The clause with the indexed value on its left, if a column answers it; else NULL. */
static Expr *
match_column(PlannerInfo *root, IndexOptInfo *index, int column, Expr *clause)
{
	OpExpr *op = (OpExpr *) clause;
	Oid collation = index->indexcollations[column];

	if (IsA(clause, NullTest))
		return !((NullTest *) clause)->argisrow &&
					   match_index_to_operand((Node *) ((NullTest *) clause)->arg, column, index) ?
				   clause :
				   NULL;
	if (!IsA(clause, OpExpr) || list_length(op->args) != 2 ||
		(OidIsValid(collation) && collation != op->inputcollid))
		return NULL;

	if (!match_index_to_operand(linitial(op->args), column, index))
	{
		if (!match_index_to_operand(lsecond(op->args), column, index) ||
			!OidIsValid(get_commutator(op->opno)))
			return NULL;
		op = (OpExpr *) make_opclause(get_commutator(op->opno), BOOLOID, false, lsecond(op->args),
									  linitial(op->args), InvalidOid, op->inputcollid);
		set_opfuncid(op);
	}

	if (!op_in_opfamily(op->opno, index->opfamily[column]) ||
		!tide_is_scan_constant(root, index->rel, lsecond(op->args)))
		return NULL;
	return (Expr *) op;
}

/* The condition that a usable index has for a clause as it is written, or NULL. */
TideQual *
tide_match_written(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info)
{
	TideColumns columns = tide_index_columns(index);

	if (info->pseudoconstant || !tide_may_precede_security(root, index, info))
		return NULL;
	for (int column = 0; column < index->nkeycolumns; column++)
	{
		Expr *clause = match_column(root, index, column, info->clause);
		TideQual *qual;
		ScanKeyData key;

		if (clause == NULL)
			continue;
		qual = palloc(sizeof(TideQual));
		*qual = (TideQual){.clause = clause, .column = column, .source = info};
		tide_qual_key(index, qual, &key);
		qual->exactness = tide_key_is_exact(&columns, &key) ? TIDE_EXACT : TIDE_INEXACT;
		return qual;
	}
	return NULL;
}

/* The same, or else one that is derived from it. */
TideQual *
tide_match_clause(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *info)
{
	TideQual *written = tide_match_written(root, index, info);
	TideQual qual = {.column = tide_index_columns(index).range, .source = info};

	if (written)
		return written;
	qual.clause = tide_derive(root, index, info, &qual.exactness);
	return qual.clause ? memcpy(palloc(sizeof(qual)), &qual, sizeof(qual)) : NULL;
}

/* The clause that one was derived from, while it is lent; any other is its own original. */
RestrictInfo *
tide_original_of(const IndexOptInfo *index, RestrictInfo *info)
{
	List *lists[] = {index->indrestrictinfo, index->rel->joininfo};

	for (size_t i = 0; i < lengthof(lists); i++)
	{
		for (int at = 1; at < list_length(lists[i]); at++)
		{
			RestrictInfo *before = list_nth_node(RestrictInfo, lists[i], at - 1);

			if (list_nth(lists[i], at) == info && before->clause_relids == info->clause_relids)
				return before;
		}
	}
	return info;
}

/* The restrictions that an index path tests on carried columns. */
List *
tide_path_tests(const IndexPath *path)
{
	List *sources = NIL;
	ListCell *cell;

	foreach(cell, path->indexclauses)
	{
		const IndexClause *clause = lfirst_node(IndexClause, cell);

		if (tide_is_test(path->indexinfo, clause))
			sources = lappend(sources, tide_original_of(path->indexinfo, clause->rinfo));
	}
	return sources;
}

/* The TideQuals of an index path, which are all its conditions but those. */
List *
tide_path_quals(PlannerInfo *root, const IndexPath *path)
{
	List *quals = NIL;
	ListCell *outer;

	foreach(outer, path->indexclauses)
	{
		const IndexClause *clause = lfirst_node(IndexClause, outer);
		ListCell *inner;

		foreach(inner, tide_is_test(path->indexinfo, clause) ? NIL : clause->indexquals)
		{
			TideQual *qual = palloc(sizeof(TideQual));

			*qual = (TideQual){.clause = lfirst_node(RestrictInfo, inner)->clause,
							   .column = clause->indexcol,
							   .source = tide_original_of(path->indexinfo, clause->rinfo)};
			if (qual->source != clause->rinfo || clause->lossy)
				(void) tide_derive(root, path->indexinfo, qual->source, &qual->exactness);
			quals = lappend(quals, qual);
		}
	}
	return quals;
}

/* The TideQuals that rule out entries; the others are only rechecked. */
List *
tide_narrowing_quals(const IndexOptInfo *index, List *quals)
{
	TideColumns columns = tide_index_columns(index);
	bool fixed[INDEX_MAX_KEYS + 1] = {0};
	int nfixed = 1;
	List *kept = NIL;
	ListCell *cell;
	ScanKeyData key;

	foreach(cell, quals)
	{
		int k = tide_column_key(&columns, ((TideQual *) lfirst(cell))->column);

		tide_qual_key(index, lfirst(cell), &key);
		if (k >= 0)
			fixed[k] |= tide_key_fixes_value(&columns, &key);
	}
	while (fixed[nfixed])
		nfixed++;

	foreach(cell, quals)
	{
		TideQual *qual = lfirst(cell);
		int k = tide_column_key(&columns, qual->column);

		tide_qual_key(index, qual, &key);
		if (!tide_key_is_only_rechecked(&columns, &key) &&
			(k < 0 ? tide_is_time_column(&columns, qual->column) :
					 !tide_key_is_shared(&columns, k) ||
						 (k < nfixed && tide_key_fixes_value(&columns, &key))))
			kept = lappend(kept, qual);
	}
	return kept;
}

/* Do some TideQuals give each key one value? */
bool
tide_fixes_keys(const IndexOptInfo *index, List *quals)
{
	TideColumns columns = tide_index_columns(index);
	Bitmapset *fixed = NULL;
	ListCell *cell;

	foreach(cell, quals)
	{
		const TideQual *qual = lfirst(cell);
		ScanKeyData key;

		tide_qual_key(index, qual, &key);
		if (tide_column_key(&columns, qual->column) >= 0 && tide_key_fixes_value(&columns, &key))
			fixed = bms_add_member(fixed, qual->column);
	}
	return bms_num_members(fixed) == columns.nkey_columns;
}

/* A qual as an index path has it.  One that was derived leaves its original as a filter. */
IndexClause *
tide_index_clause(PlannerInfo *root, const IndexOptInfo *index, const TideQual *qual)
{
	IndexClause *clause = makeNode(IndexClause);
	bool is_as_written = qual->clause == qual->source->clause;
	ScanKeyData key;

	tide_qual_key(index, qual, &key);
	clause->rinfo = qual->source;
	clause->indexquals =
		list_make1(is_as_written ? qual->source : make_simple_restrictinfo(root, qual->clause));
	clause->lossy = !is_as_written && key.sk_strategy == TIDE_STRATEGY_CONDITION;
	clause->indexcol = (AttrNumber) qual->column;
	return clause;
}

/* Under ceb's policies the bottom trees grow in number with the table. */
bool
tide_has_few_trees(const IndexOptInfo *index)
{
	Relation rel;
	TidePolicy policy;

	if (index->hypothetical)
		return false;
	rel = index_open(index->indexoid, NoLock);
	policy = tide_cache(rel)->policy;
	index_close(rel, NoLock);
	return policy == TIDE_FITTED || policy == TIDE_PAPER;
}

/* The expressions that are computed from the rows of a scan of an index. */
Node *
tide_scan_needs(const IndexOptInfo *index)
{
	List *exprs = list_copy(index->rel->reltarget->exprs);
	ListCell *cell;

	foreach(cell, index->indrestrictinfo)
		exprs = lappend(exprs, lfirst_node(RestrictInfo, cell)->clause);
	return (Node *) exprs;
}

/* Can the index return every column that the query needs of the table? */
bool
tide_is_covering(const IndexOptInfo *index)
{
	Bitmapset *needed = NULL;

	pull_varattnos(tide_scan_needs(index), index->rel->relid, &needed);
	for (int i = 0; i < index->ncolumns; i++)
		if (index->indexkeys[i] != 0 && index->canreturn[i])
			needed =
				bms_del_member(needed, index->indexkeys[i] - FirstLowInvalidHeapAttributeNumber);
	return enable_indexonlyscan && bms_is_empty(needed);
}
