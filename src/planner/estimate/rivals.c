/*
 * rivals.c
 *	  The other indexes that would serve a query well without ours.
 *
 * A scan of ours can hardly lose to a sequential one, however wrong its estimate is.
 * It can lose without limit to a rival: another index that serves an equality on a
 * column that ours lacks, such as a primary or a foreign key, and leaves few rows.
 */
#include "postgres.h"

#include "catalog/pg_am_d.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/joininfo.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "planner/match/memo.h"
#include "planner/estimate/rivals.h"

/* Fetching so many rows takes about as long as planning a scan of ours. */
#define FEW_ROWS 10.0

/* An index that leaves more of the table than this is little better than a sequential scan. */
#define RIVAL_SHARE 0.1

/* What some equalities let other indexes do */
typedef struct Lookup
{
	double rows;
	double searches;	/* one for each arm of an OR, which we would have to plan too */
	bool has_parameter; /* of a prepared statement */
} Lookup;

typedef struct IndexColumn
{
	IndexOptInfo *index;
	int column;
} IndexColumn;

typedef struct TideRivals
{
	List *indexes; /* the table's own list is cut short while conditions are lent */
	Lookup fixed;  /* the best for the table's own restrictions */

	bool knows_joins;
	bool has_join_rival;
	Relids joined; /* the other tables whose every row finds few of ours by an equality */
} TideRivals;

static bool
has_parameter(Node *node, void *context)
{
	if (node && IsA(node, Param))
		return ((Param *) node)->paramkind == PARAM_EXTERN;
	return expression_tree_walker(node, has_parameter, context);
}

/* What a clause compares an index's column with, if it is an equality that the index serves. */
static Node *
equal_value(PlannerInfo *root, RestrictInfo *info, IndexOptInfo *index, int column)
{
	const Expr *clause = info->clause;
	Oid wanted = index->indexcollations[column];
	List *args;
	Oid opno;
	Oid collation;

	if (IsA(clause, OpExpr) && list_length(((OpExpr *) clause)->args) == 2)
	{
		args = ((OpExpr *) clause)->args;
		opno = ((OpExpr *) clause)->opno;
		collation = ((OpExpr *) clause)->inputcollid;
	}
	else if (IsA(clause, ScalarArrayOpExpr) && ((ScalarArrayOpExpr *) clause)->useOr)
	{
		args = ((ScalarArrayOpExpr *) clause)->args;
		opno = ((ScalarArrayOpExpr *) clause)->opno;
		collation = ((ScalarArrayOpExpr *) clause)->inputcollid;
	}
	else
		return NULL;

	for (int side = 0; side < (IsA(clause, OpExpr) ? 2 : 1); side++)
	{
		if (match_index_to_operand(list_nth(args, side), column, index) &&
			(!OidIsValid(wanted) || wanted == collation) &&
			op_in_opfamily(opno, index->opfamily[column]) && get_oprrest(opno) == F_EQSEL &&
			is_pseudo_constant_for_index(root, list_nth(args, !side), index) &&
			restriction_is_securely_promotable(info, index->rel))
			return list_nth(args, !side);
	}
	return NULL;
}

static bool
is_our_column(const IndexOptInfo *ours, const IndexOptInfo *index, int column)
{
	Node *expr = (Node *) list_nth_node(TargetEntry, index->indextlist, column)->expr;

	for (int i = 0; i < ours->nkeycolumns; i++)
		if (match_index_to_operand(expr, i, unconstify(IndexOptInfo *, ours)))
			return true;
	return false;
}

/* What an index leaves by the equalities on its leading columns; all rows if it is no rival. */
static Lookup
index_lookup(PlannerInfo *root, const IndexOptInfo *ours, IndexOptInfo *index, List *infos)
{
	bool is_apart = index->indpred != NIL && !equal(index->indpred, ours->indpred);
	Lookup lookup = {.rows = index->rel->tuples, .searches = 1};
	double values = 1;
	int column = 0;

	for (; column < index->nkeycolumns; column++)
	{
		Node *value = NULL;
		ListCell *cell;

		foreach(cell, infos)
		{
			value = IsA(lfirst(cell), RestrictInfo) ?
						equal_value(root, lfirst(cell), index, column) :
						NULL;
			if (value)
				break;
		}
		if (value == NULL)
			break;
		lookup.rows *=
			clause_selectivity(root, lfirst(cell), (int) index->rel->relid, JOIN_INNER, NULL);
		if (IsA(lfirst_node(RestrictInfo, cell)->clause, ScalarArrayOpExpr))
			values *= Max(tide_array_length(root, value), 1);
		lookup.has_parameter |= has_parameter(value, NULL);
		is_apart |= !is_our_column(ours, index, column);
	}

	if (index->unique && column == index->nkeycolumns)
		lookup.rows = values;
	else
		lookup.rows = is_apart ? Min(lookup.rows, index->tuples) : index->rel->tuples;
	return lookup;
}

static Lookup best_lookup(PlannerInfo *root, const IndexOptInfo *ours, List *infos);

/* A bitmap serves an OR if each arm has an index. */
static Lookup
either_lookup(PlannerInfo *root, const IndexOptInfo *ours, const BoolExpr *arms)
{
	Lookup sum = {0};
	ListCell *cell;

	foreach(cell, arms->args)
	{
		Node *arm = lfirst(cell);
		Lookup one =
			best_lookup(root, ours, is_andclause(arm) ? ((BoolExpr *) arm)->args : list_make1(arm));

		sum.rows += one.rows;
		sum.searches += one.searches;
		sum.has_parameter |= one.has_parameter;
		if (sum.rows >= ours->rel->tuples)
			break;
	}
	return sum;
}

static Lookup
best_lookup(PlannerInfo *root, const IndexOptInfo *ours, List *infos)
{
	Lookup best = {.rows = ours->rel->tuples, .searches = 1};
	ListCell *cell;

	foreach(cell, tide_index_memo(ours)->rivals->indexes)
	{
		IndexOptInfo *index = lfirst(cell);
		Lookup lookup = best;

		/* BRIN finds blocks, not rows, and may find them all. */
		if (index->indexoid != ours->indexoid && index->relam != BRIN_AM_OID &&
			(index->indpred == NIL || index->predOK))
			lookup = index_lookup(root, ours, index, infos);
		best = lookup.rows < best.rows ? lookup : best;
	}
	foreach(cell, infos)
	{
		const RestrictInfo *info = lfirst(cell);
		Lookup lookup = best;

		if (IsA(info, RestrictInfo) && info->orclause && best.rows > FEW_ROWS * best.searches)
			lookup = either_lookup(root, ours, (const BoolExpr *) info->orclause);
		best = lookup.rows < best.rows ? lookup : best;
	}
	return best;
}

static bool
is_rival(const IndexOptInfo *ours, double rows)
{
	return rows < RIVAL_SHARE * ours->rel->tuples;
}

static TideRivals *
rivals_of(PlannerInfo *root, const IndexOptInfo *ours)
{
	TideIndexMemo *memo = tide_index_memo(ours);

	if (memo->rivals == NULL)
	{
		memo->rivals = MemoryContextAllocZero(GetMemoryChunkContext(memo), sizeof(TideRivals));
		memo->rivals->indexes = ours->rel->indexlist;
		memo->rivals->fixed = best_lookup(root, ours, ours->rel->baserestrictinfo);
	}
	return memo->rivals;
}

/* Does another index leave so few rows that ours is not worth a thought, as a unique key does? */
bool
tide_is_outdone(PlannerInfo *root, const IndexOptInfo *ours)
{
	const Lookup *fixed = &rivals_of(root, ours)->fixed;

	return fixed->rows < ours->rel->tuples && fixed->rows <= FEW_ROWS * fixed->searches &&
		   (fixed->rows <= fixed->searches || is_rival(ours, fixed->rows));
}

/* Has a generic plan a rival?  Such a plan outlives whatever is measured for it. */
bool
tide_has_cached_rival(PlannerInfo *root, const IndexOptInfo *ours)
{
	const Lookup *fixed = &rivals_of(root, ours)->fixed;

	return fixed->has_parameter && is_rival(ours, fixed->rows);
}

static bool
is_index_column(PlannerInfo *root, RelOptInfo *rel, EquivalenceClass *class,
				EquivalenceMember *member, void *context)
{
	const IndexColumn *of = context;

	return match_index_to_operand((Node *) member->em_expr, of->column, of->index);
}

/* The table's joins, with the equalities that the server keeps as equivalence classes. */
static List *
join_clauses(PlannerInfo *root, RelOptInfo *rel, List *indexes)
{
	List *infos = list_copy(rel->joininfo);
	ListCell *cell;

	foreach(cell, rel->has_eclass_joins ? indexes : NIL)
	{
		/* Each call gives the clauses of one class only. */
		for (IndexColumn of = {.index = lfirst(cell)}; of.column < of.index->nkeycolumns;
			 of.column++)
			infos =
				list_concat(infos, generate_implied_equalities_for_column(
									   root, rel, is_index_column, &of, rel->lateral_referencers));
	}
	return infos;
}

/* How often may a join look our table up?  A table that has other joins may be cut to any size. */
static double
least_probes(PlannerInfo *root, const RelOptInfo *ours, RelOptInfo *other)
{
	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
	{
		if (relid != (int) other->relid && relid != (int) tide_top_relid(ours) &&
			have_relevant_joinclause(root, other, find_base_rel(root, relid)))
			return 1;
	}
	return other->rows;
}

static void
find_join_rivals(PlannerInfo *root, const IndexOptInfo *ours, TideRivals *rivals)
{
	RelOptInfo *rel = ours->rel;
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(rivals));
	List *joins = join_clauses(root, rel, rivals->indexes);

	for (int relid = -1; joins != NIL && (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
	{
		List *infos = NIL;
		double rows;
		ListCell *cell;

		foreach(cell, relid != (int) tide_top_relid(rel) ? joins : NIL)
		{
			if (bms_is_member(relid, lfirst_node(RestrictInfo, cell)->clause_relids))
				infos = lappend(infos, lfirst(cell));
		}
		if (infos == NIL)
			continue;
		rows = best_lookup(root, ours, list_concat(infos, rel->baserestrictinfo)).rows;
		if (!is_rival(ours, rows))
			continue;
		rivals->joined = bms_add_member(rivals->joined, relid);
		rivals->has_join_rival |=
			is_rival(ours, rows * least_probes(root, rel, find_base_rel(root, relid)));
	}
	rivals->knows_joins = true;
	MemoryContextSwitchTo(caller);
}

/*
 * Has a scan a rival, if the edges of its window come from these tables?  A join that only
 * looks up a name for every row is none, unless it would serve the same probes.
 */
bool
tide_has_rival(PlannerInfo *root, const IndexOptInfo *ours, Relids window_tables)
{
	TideRivals *rivals = rivals_of(root, ours);

	if (is_rival(ours, rivals->fixed.rows))
		return true;
	if (!rivals->knows_joins)
		find_join_rivals(root, ours, rivals);
	return rivals->has_join_rival || bms_overlap(rivals->joined, window_tables);
}
