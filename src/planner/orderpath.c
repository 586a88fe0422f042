/*
 * orderpath.c
 *	  Index paths that return rows in the order that the query wants.
 *
 * They are ordinary index scans with pathkeys, so the server builds on them what
 * it builds on a btree's: limits, min() and max(), incremental sorts, merges.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/stratnum.h"
#include "access/sysattr.h"
#include "catalog/pg_collation_d.h"
#include "catalog/pg_type_d.h"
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
#include "utils/spccache.h"

#include "access/keys.h"
#include "access/order.h"
#include "access/strategy.h"
#include "compat.h"
#include "planner/deriver.h"
#include "planner/planner.h"
#include "planner/rights.h"
#include "storage/index.h"

/* How many rows a scan gets ready at first, when no LIMIT says */
#define USUAL_WANTED 32

/* How much of a scan is taken to pass before a filter lets the first row through */
#define BARREN_SHARE 0.5

bool tide_enable_order = true;

/* Each bottom tree has to be opened, and under ceb's policies they grow in number with the table.
 */
static bool
has_few_trees(const IndexOptInfo *index)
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

/* The clauses for the restrictions, whether they give each key one value, and what is left. */
static List *
restriction_clauses(PlannerInfo *root, IndexOptInfo *index, bool *has_keys, List **filters)
{
	TideColumns columns = tide_index_columns(index);
	Bitmapset *fixed = NULL;
	List *clauses = NIL;
	ListCell *cell;

	foreach(cell, index->indrestrictinfo)
	{
		RestrictInfo *info = lfirst_node(RestrictInfo, cell);
		TideQual *qual = tide_match_clause(root, index, info);
		IndexClause *clause;
		ScanKeyData key;

		if (qual == NULL)
		{
			*filters = lappend(*filters, info);
			continue;
		}
		tide_qual_key(index, qual, &key);
		clause = makeNode(IndexClause);
		clause->rinfo = info;
		clause->indexquals = list_make1(
			qual->clause == info->clause ? info : make_simple_restrictinfo(root, qual->clause));
		clause->lossy = qual->clause != info->clause && key.sk_strategy == TIDE_STRATEGY_CONDITION;
		clause->indexcol = (AttrNumber) qual->column;
		clauses = lappend(clauses, clause);

		if (tide_column_key(&columns, qual->column) >= 0 && tide_key_fixes_value(&columns, &key))
			fixed = bms_add_member(fixed, qual->column);
	}
	*has_keys = bms_num_members(fixed) == columns.nkey_columns;
	return clauses;
}

/* Can the index return every column that the query needs of the table? */
static bool
is_covering(const IndexOptInfo *index)
{
	Bitmapset *needed = NULL;
	ListCell *cell;

	pull_varattnos((Node *) index->rel->reltarget->exprs, index->rel->relid, &needed);
	foreach(cell, index->indrestrictinfo)
		pull_varattnos((Node *) lfirst_node(RestrictInfo, cell)->clause, index->rel->relid,
					   &needed);
	for (int i = 0; i < index->ncolumns; i++)
		if (index->indexkeys[i] != 0 && index->canreturn[i])
			needed =
				bms_del_member(needed, index->indexkeys[i] - FirstLowInvalidHeapAttributeNumber);
	return enable_indexonlyscan && bms_is_empty(needed);
}

/*
 * The server expects the rows that pass a filter to be spread evenly over a scan.
 * Most columns follow time, so they may well lie together and far from its start.
 * A plan that finds them directly should not give way to that gamble.  The charge
 * is kept below the cost of reading the table, which is no safer.  A join may reject
 * the few rows that pass, so there the scan is taken to run to its end.
 */
static void
delay_for_filters(PlannerInfo *root, Path *path, List *filters)
{
	const RelOptInfo *rel = path->parent;
	Selectivity passing = clauselist_selectivity(root, filters, (int) rel->relid, JOIN_INNER, NULL);
	double share = bms_membership(root->all_baserels) == BMS_MULTIPLE ? 1 : BARREN_SHARE;
	double page_cost;

	get_tablespace_page_costs(rel->reltablespace, NULL, &page_cost);
	path->startup_cost += share * (1 - passing) *
						  Min(path->total_cost - path->startup_cost,
							  rel->pages * page_cost + rel->tuples * cpu_tuple_cost);
}

static void
add_ordered_path(PlannerInfo *root, IndexOptInfo *index, PathKey *key)
{
	TideDeriver d = tide_deriver(root, index);
	TideOrderRequest request;
	IndexClause *order;
	IndexPath *path;
	List *clauses;
	List *filters = NIL;
	bool has_keys;

	if (d.axis->is_mapped || !find_request(&d, key, &request) || !has_few_trees(index))
		return;

	/* Each key's rows are in order, but those of different keys would all have to be merged. */
	clauses = restriction_clauses(root, index, &has_keys, &filters);
	order = has_keys ? request_clause(&d, &request) : NULL;
	if (order == NULL)
		return;

	path = create_index_path(root, index, lappend(clauses, order), NIL, NIL, list_make1(key),
							 ForwardScanDirection, !request.of_argument && is_covering(index),
							 index->rel->lateral_relids, 1, false);
	delay_for_filters(root, &path->path, filters);
	add_path(index->rel, &path->path);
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
		if (tide_index_is_usable(lfirst(cell)))
			add_ordered_path(root, lfirst(cell), key);
	}
}
