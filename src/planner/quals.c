/*
 * quals.c
 *	  The conditions that an index answers, as the planner sees them.
 *
 * The server matches clauses to an index only while it makes index paths.  Row
 * estimates and our own plan nodes need the match without a path.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"

#include "access/keys.h"
#include "planner/derive.h"
#include "planner/planner.h"

/* The axis is NULL if they make no index, which only a hypothetical one can do. */
TideColumns
tide_index_columns(const IndexOptInfo *index)
{
	TideColumns columns;

	if (!tide_describe_columns(index->opcintype, index->nkeycolumns, &columns))
		columns.axis = NULL;
	else if (columns.keying == TIDE_KEY_IN_HALVES &&
			 !index->canreturn[tide_key_column(&columns, 0)])
		tide_keep_uuid_hashed(&columns);
	if (columns.axis && columns.axis->is_mapped)
		tide_set_column_type(
			&columns,
			exprType((Node *) list_nth_node(TargetEntry, index->indextlist, columns.range)->expr));
	return columns;
}

/* Is this an index of ours that holds every row that the query wants? */
bool
tide_index_is_usable(const IndexOptInfo *index)
{
	return tide_is_our_index(index) && tide_index_columns(index).axis &&
		   (index->indpred == NIL || index->predOK);
}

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

/* The TideQuals of an index path. */
List *
tide_path_quals(PlannerInfo *root, const IndexPath *path)
{
	List *quals = NIL;
	ListCell *outer;

	foreach(outer, path->indexclauses)
	{
		const IndexClause *clause = lfirst_node(IndexClause, outer);
		ListCell *inner;

		foreach(inner, clause->indexquals)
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
