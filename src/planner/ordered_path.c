/*
 * ordered_path.c
 *	  Index paths that return rows in the order that the query wants.
 *
 * They are ordinary index scans with pathkeys, so the server builds on them what
 * it builds on a btree's: limits, min() and max(), incremental sorts, merges.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_collation_d.h"
#include "catalog/pg_type_d.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "condition/order_request.h"
#include "condition/strategy.h"
#include "planner/estimate/usable.h"
#include "planner/match/carried_tests.h"
#include "planner/match/derive.h"
#include "planner/match/operand.h"
#include "planner/match/quals.h"
#include "planner/match/rights.h"
#include "planner/ordered_path.h"

/* How many rows a scan gets ready at first, when no LIMIT says */
#define USUAL_WANTED 32

/* Run to its end, a scan whose rows may be rejected can cost so many times the cheapest plan. */
#define GREATEST_LOSS 3.0

/* A join that is expected to keep this share of the rows rejects none to speak of. */
#define NEARLY_ALL 0.9

bool tide_enable_order = true;

static bool
sorts_by(const TideDeriver *d, const PathKey *key, Node *expr)
{
	Oid type = getBaseType(exprType(expr));

	return find_ec_member_matching_expr(key->pk_eclass, (Expr *) expr, d->index->rel->relids) &&
		   key->pk_opfamily == lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
}

static Node *
bound_of(const TideDeriver *d, Oid function)
{
	return (Node *) makeFuncExpr(function, d->axis->element_type, list_make1(tide_indexed_value(d)),
								 InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

/* Finds what to ask the index for, to get a pathkey.  Returns false if it has no such order. */
static bool
find_request(TideDeriver *d, const PathKey *key, TideOrderRequest *request)
{
	*request = (TideOrderRequest){
		.ordering = {.descending = tide_pathkey_descends(key), .nulls_first = key->pk_nulls_first}};

	for (int side = TIDE_SORT_START; side <= TIDE_SORT_END; side++)
	{
		Node *column = side == TIDE_SORT_START ? d->start : d->end;

		request->ordering.key = side;
		if (!d->axis->is_pair &&
			sorts_by(d, key,
					 bound_of(d, side == TIDE_SORT_START ? F_LOWER_ANYRANGE : F_UPPER_ANYRANGE)))
			return true;
		if (column == NULL || !sorts_by(d, key, column))
			continue;

		/* Where equal arguments make an empty range, the scan reads them from the row. */
		request->of_argument =
			!d->axis->is_pair &&
			strcmp(tide_constructor_brackets(tide_strip_relabel((Node *) d->range)), "[]") != 0;
		return !request->of_argument || tide_table_column(column) != InvalidAttrNumber;
	}
	request->ordering.key = TIDE_SORT_RANGE;
	return !d->axis->is_pair && sorts_by(d, key, (Node *) d->range);
}

/* The clause that carries a request to the scan, or NULL. */
static IndexClause *
request_clause(TideDeriver *d, const TideOrderRequest *request)
{
	PlannerInfo *root = d->root;
	Oid function = get_opfamily_proc(d->index->opfamily[d->column], d->axis->type, d->axis->type,
									 TIDE_ORDER_PROC);
	double wanted = root->limit_tuples > 0 ? Min(root->limit_tuples, PG_INT32_MAX) : USUAL_WANTED;
	List *args = list_make2(makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
									  CStringGetTextDatum(tide_order_name(request)), false, false),
							makeConst(INT4OID, -1, InvalidOid, sizeof(int32),
									  Int32GetDatum((int32) wanted), false, true));
	IndexClause *clause = makeNode(IndexClause);
	Expr *condition;

	if (!OidIsValid(function))
		return NULL;
	condition = tide_condition_clause(d, (Expr *) makeFuncExpr(function, get_func_rettype(function),
															   args, InvalidOid, InvalidOid,
															   COERCE_EXPLICIT_CALL));
	if (condition == NULL || !tide_is_discreet((Node *) list_make2(d->range, d->index->indpred)))
		return NULL;

	clause->rinfo = make_simple_restrictinfo(root, condition);
	clause->indexquals = list_make1(clause->rinfo);
	clause->indexcol = (AttrNumber) d->column;
	return clause;
}

/*
 * The server expects the rows that pass a filter or a join to be spread evenly over a scan,
 * so that a LIMIT ends it early.  But most columns follow time, and those rows may all lie
 * far along.  Is the loss bounded if the path then runs to its end?
 */
static bool
is_safe_bet(PlannerInfo *root, const Path *ordered, const RelOptInfo *rel)
{
	const Path *cheapest = ordered;
	Path sorted = {0};
	ListCell *cell;

	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);

		if (bms_equal(PATH_REQ_OUTER(path), PATH_REQ_OUTER(ordered)) &&
			compare_path_costs(path, unconstify(Path *, cheapest), TOTAL_COST) < 0)
			cheapest = path;
	}
	tide_cost_sort(&sorted, root, cheapest, root->limit_tuples);
	return ordered->total_cost <= GREATEST_LOSS * sorted.total_cost;
}

static void
add_ordered_path(PlannerInfo *root, IndexOptInfo *index, PathKey *key)
{
	TideDeriver d = tide_deriver(root, index);
	TideOrderRequest request;
	IndexClause *order;
	Path *path;
	List *quals = NIL;
	List *clauses = NIL;
	ListCell *cell;

	/* Any bottom tree may hold the next row, so each has to be opened. */
	if (d.axis->is_mapped || !find_request(&d, key, &request) || !tide_has_few_trees(index))
		return;

	foreach(cell, index->indrestrictinfo)
	{
		TideQual *qual = tide_match_clause(root, index, lfirst(cell));
		TideQual test = {.column = d.column, .source = lfirst(cell)};

		if (qual)
			quals = lappend(quals, qual);
		else if ((test.clause = tide_derive_test(root, index, test.source)) == NULL)
			continue;
		clauses = lappend(clauses, tide_index_clause(root, index, qual ? qual : &test));
	}

	/* Each key's rows are in order, but those of different keys would all have to be merged. */
	order = tide_fixes_keys(index, quals) ? request_clause(&d, &request) : NULL;
	if (order == NULL)
		return;

	path = (Path *) create_index_path(
		root, index, lappend(clauses, order), NIL, NIL, list_make1(key), ForwardScanDirection,
		!request.of_argument && tide_is_covering(index), index->rel->lateral_relids, 1, false);
	if (list_length(quals) == list_length(index->indrestrictinfo) ||
		bms_membership(root->all_baserels) == BMS_MULTIPLE || is_safe_bet(root, path, index->rel))
		add_path(index->rel, path);
}

/* Adds to a table's paths those that give the first of the query's sort keys. */
void
tide_add_ordered_paths(PlannerInfo *root, RelOptInfo *rel)
{
	PathKey *key = root->query_pathkeys != NIL ? linitial(root->query_pathkeys) : NULL;
	ListCell *cell;

	if (key == NULL || key->pk_eclass->ec_has_volatile || !tide_enable_order)
		return;
	foreach(cell, rel->indexlist)
	{
		if (tide_index_is_usable(root, lfirst(cell)))
			add_ordered_path(root, lfirst(cell), key);
	}
}

/* The entries of the ordered scans of ours from which a path has its order; 0 if it has none. */
static double
ordered_rows(const Path *path)
{
	const IndexPath *scan = (const IndexPath *) path;
	double rows = 0;
	ListCell *cell;

	switch (path->pathkeys != NIL ? nodeTag(path) : T_Invalid)
	{
		case T_IndexPath:
			return tide_is_our_index(scan->indexinfo) ?
					   clamp_row_est(scan->indexselectivity * path->parent->tuples) :
					   0;
		case T_NestPath:
			return ordered_rows(((const JoinPath *) path)->outerjoinpath);
		case T_AppendPath:
		case T_MergeAppendPath:
			foreach(cell, IsA(path, AppendPath) ? ((const AppendPath *) path)->subpaths :
												  ((const MergeAppendPath *) path)->subpaths)
				rows += ordered_rows(lfirst(cell));
			return rows;
		default:
			return 0;
	}
}

/* Drops the paths of the join of all tables that bet too much on an ordered scan's early end. */
void
tide_limit_ordered_joins(PlannerInfo *root, RelOptInfo *join)
{
	ListCell *cell;

	if (root->query_pathkeys == NIL ||
		!bms_is_subset(root->all_baserels,
					   IS_OTHER_REL(join) ? join->top_parent_relids : join->relids))
		return;
	foreach(cell, join->pathlist)
	{
		const Path *path = lfirst(cell);

		if (path->rows < NEARLY_ALL * ordered_rows(path) && !is_safe_bet(root, path, join))
			join->pathlist = foreach_delete_current(join->pathlist, cell);
	}
}
