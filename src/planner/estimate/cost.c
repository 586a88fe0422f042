/*
 * cost.c
 *	  The costs of scans and aggregates.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "condition/order_request.h"
#include "planner/estimate/cost.h"
#include "planner/estimate/estimate.h"
#include "planner/estimate/left.h"
#include "planner/estimate/rivals.h"
#include "planner/estimate/sample.h"
#include "planner/match/memo.h"
#include "planner/match/quals.h"

/* In operators: visiting a page in the pool, and testing one entry of a block */
#define PAGE_OPERATORS 30.0
#define ENTRY_OPERATORS 0.2

/* As shares of the table: what a probe may find, and what it may pass over for one match */
#define WIDEST_PROBE 0.6
#define LONGEST_SEARCH 0.1

#define GIST_ROWS_PER_PAGE 160.0

/* Decoding and sorting a match, as a share of what other indexes charge for one */
#define MATCH_SHARE 0.8

/*
 * In operators: moving to another heap block, making a tuple of an entry, and an
 * index-only scan's own look at a row that is not all-visible
 */
#define BLOCK_OPERATORS 8.0
#define TUPLE_OPERATORS 4.0
#define VISIT_OPERATORS 12.0

/* In operators: returning a carried value, and making a heap tuple of those */
#define VALUE_OPERATORS 2.0
#define FORM_OPERATORS 4.0

/* The leaves that a scan may test before it returns its first row */
#define FIRST_LEAVES 16.0

/* In operators: putting an entry in its place, and fetching and sorting an empty range */
#define RANK_OPERATORS 6.0
#define SORT_OPERATORS 40.0

/* In operators: going to a heap block far from the last, which is in none of the CPU's caches */
#define JUMP_OPERATORS 55.0

/*
 * Branches are taken to be in the pool, as btree takes them.  Leaves are
 * written, and read ahead, nearly in order.
 */
static Cost
read_cost(PlannerInfo *root, IndexOptInfo *index, const TideEstimate *estimate, double leaves,
		  double scans)
{
	double random_cost;
	double sequential_cost;
	double fetched = Max(leaves, 1);
	Cost io;

	get_tablespace_page_costs(index->reltablespace, &random_cost, &sequential_cost);
	io = random_cost + (fetched - 1) * sequential_cost;
	if (scans > 1 || fetched > index->pages)
		io *= index_pages_fetched(fetched * scans, index->pages, index->pages, root) /
			  (fetched * scans);

	return io + cpu_operator_cost * (PAGE_OPERATORS * (estimate->branches + leaves) +
									 ENTRY_OPERATORS * estimate->examined);
}

/* The heap blocks that so many rows lie in if nothing keeps them together. */
static double
scattered_blocks(const RelOptInfo *rel, double rows)
{
	double pages = Max(rel->pages, 1);

	return Min(2 * pages * rows / (2 * pages + rows), pages);
}

/* Reading the blocks of some matches in order; as for a bitmap, they come cheaper if close. */
static Cost
heap_cost(const RelOptInfo *rel, const TideEstimate *estimate, double rows)
{
	double scattered = scattered_blocks(rel, rows);
	double blocks = estimate->heap_blocks < 0 ? scattered : Min(estimate->heap_blocks, scattered);
	double closeness = Max(blocks / Max(rel->pages, 1), 1 - blocks / Max(scattered, 1));
	double random_cost;
	double sequential_cost;

	get_tablespace_page_costs(rel->reltablespace, &random_cost, &sequential_cost);
	return blocks * (random_cost - (random_cost - sequential_cost) * sqrt(closeness));
}

/*
 * The server charges between one random read a row and one pass over just the
 * matches, by the square of the correlation.  We know about how many blocks
 * hold the matches, and visit them in order, so we work that out backwards.
 */
static double
correlation_for(const RelOptInfo *rel, const TideEstimate *estimate)
{
	double random_cost;
	double sequential_cost;
	double best;
	double worst;

	get_tablespace_page_costs(rel->reltablespace, &random_cost, &sequential_cost);
	best = estimate->rows / Max(rel->tuples, 1) * rel->pages * sequential_cost;
	worst = scattered_blocks(rel, estimate->rows) * random_cost;
	if (estimate->heap_blocks < 0 || worst <= best)
		return 0;
	return sqrt(
		Max(Min((worst - heap_cost(rel, estimate, estimate->rows)) / (worst - best), 1), 0));
}

/*
 * An ordered scan opens each tree before its first row, and may have to go through
 * the edges of its query.  It then visits the table in the order of the rows.
 */
static void
add_order_cost(PlannerInfo *root, const IndexPath *path, const TideEstimate *estimate,
			   const TideQual *qual, Cost *startup, Cost *total, double *correlation)
{
	const IndexOptInfo *index = path->indexinfo;
	double visited = path->path.pathtype == T_IndexOnlyScan ? 1 - index->rel->allvisfrac : 1;
	double disorder = tide_index_columns(index).nkeys > 0 ? 0 : tide_sample_disorder(root, index);
	const Const *name = linitial_node(Const, castNode(FuncExpr, get_rightop(qual->clause))->args);
	double apart = estimate->heap_blocks < 0 || tide_index_columns(index).nkeys > 0 ?
					   1 :
					   Min(estimate->scattered / Max(estimate->rows, 1), 1);
	Cost first =
		cpu_operator_cost *
		(PAGE_OPERATORS * estimate->trees +
		 ENTRY_OPERATORS * Min(estimate->examined, estimate->trees * tide_rows_per_leaf(index)));
	TideOrderRequest request;

	if (tide_parse_order(DatumGetTextPP(name->constvalue), &request) && request.of_argument)
		first += heap_cost(index->rel, estimate, estimate->empties) +
				 estimate->empties * cpu_operator_cost * SORT_OPERATORS;
	*startup += first;
	*total += first +
			  estimate->rows * cpu_operator_cost *
				  (RANK_OPERATORS + apart * BLOCK_OPERATORS + visited * disorder * JUMP_OPERATORS);
	*correlation = Min(*correlation, sqrt(1 - Max(apart, disorder)));
}

/*
 * Passing over entries is cheap, but a join repeats it for each outer row, and
 * the number of those is the server's least reliable figure.  So a probe that
 * cannot go straight to its place pays what one of a btree would.
 */
static Cost
passing_cost(const TideEstimate *estimate, const List *quals)
{
	return estimate->examined * (cpu_index_tuple_cost + list_length(quals) * cpu_operator_cost);
}

/* Does a join want only to know whether the table has a match? */
static bool
wants_one_match(const PlannerInfo *root, const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, root->join_info_list)
	{
		const SpecialJoinInfo *join = lfirst(cell);

		if ((join->jointype == JOIN_SEMI || join->jointype == JOIN_ANTI) &&
			bms_is_member((int) tide_top_relid(rel), join->syn_righthand))
			return true;
	}
	return false;
}

/*
 * Is a probe so like a scan of the table that it has little to gain?  It can lose much: the
 * server still expects few outer rows to match, and a scan could stop at an early match.
 */
static bool
is_like_table_scan(const PlannerInfo *root, const IndexPath *path, const TideEstimate *estimate)
{
	const RelOptInfo *rel = path->path.parent;

	return enable_seqscan && !bms_equal(PATH_REQ_OUTER(&path->path), rel->lateral_relids) &&
		   (estimate->rows > WIDEST_PROBE * rel->tuples ||
			(estimate->lacks_key && estimate->examined > LONGEST_SEARCH * rel->tuples &&
			 wants_one_match(root, rel)));
}

/*
 * Leaves in an estimate the rows that pass a path's tests of carried columns, and returns
 * what those cost.  The server's figures say how many they are.  A value that was left in
 * the table passes any comparison.
 */
static Cost
apply_tests(PlannerInfo *root, const IndexPath *path, const List *quals, TideEstimate *estimate)
{
	const IndexOptInfo *index = path->indexinfo;
	List *tests = tide_path_tests(path);
	Cost cost = estimate->rows * list_length(tests) * ENTRY_OPERATORS * cpu_operator_cost;
	List *comparisons = NIL;
	Selectivity passing;
	ListCell *cell;

	/* A rival goes straight to its rows, while a test passes over all the others. */
	if (tests == NIL || tide_has_rival(root, index, NULL))
		return cost;

	/* A condition on a key that is also carried has been counted. */
	foreach(cell, quals)
		tests = list_delete_ptr(tests, ((TideQual *) lfirst(cell))->source);
	foreach(cell, tests)
	{
		if (!IsA(lfirst_node(RestrictInfo, cell)->clause, NullTest))
			comparisons = lappend(comparisons, lfirst_node(RestrictInfo, cell)->clause);
	}
	passing = clauselist_selectivity(root, tests, (int) index->rel->relid, JOIN_INNER, NULL);
	passing += (1 - passing) * tide_left_share(root, index, (Node *) comparisons);
	estimate->rows *= passing;
	estimate->empties *= passing;
	estimate->heap_blocks = Min(estimate->heap_blocks, estimate->rows);
	estimate->scattered = Min(estimate->scattered, estimate->rows);
	return cost;
}

/* What carried columns add to an index-only scan.  Each value left in the table is a look-up. */
static Cost
cargo_cost(PlannerInfo *root, const IndexOptInfo *index, const TideEstimate *estimate)
{
	Node *needs = tide_scan_needs(index);
	double left = tide_left_share(root, index, needs) * estimate->rows;
	int nvalues =
		list_length(list_concat_unique(NIL, pull_var_clause(needs, PVC_RECURSE_PLACEHOLDERS)));

	return cpu_operator_cost * (estimate->rows * (FORM_OPERATORS + VALUE_OPERATORS * nvalues) +
								left * VISIT_OPERATORS) +
		   index->rel->allvisfrac * heap_cost(index->rel, estimate, left);
}

/* A scan whose conditions are all left to the recheck, which the server takes to be free. */
static bool
fetches_every_row(const IndexPath *path, List *quals)
{
	return enable_seqscan && path->path.pathtype != T_IndexOnlyScan && quals != NIL &&
		   path->indexinfo->indpred == NIL && tide_path_tests(path) == NIL &&
		   tide_narrowing_quals(path->indexinfo, quals) == NIL;
}

/* The access method's cost callback. */
void
tide_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup,
				   Cost *total, Selectivity *selectivity, double *correlation, double *pages)
{
	IndexOptInfo *index = path->indexinfo;
	RelOptInfo *rel = index->rel;
	List *quals = tide_path_quals(root, path);
	TideQual *request = path->path.pathkeys != NIL ? llast(quals) : NULL;
	List *conditions = request ? list_delete_last(list_copy(quals)) : quals;
	TideEstimate estimate = tide_estimate(root, index, conditions);
	Cost tests = apply_tests(root, path, conditions, &estimate);
	Cost cargo = 0;
	double visits = Max(estimate.heap_blocks, 0);
	Cost per_row = MATCH_SHARE * cpu_index_tuple_cost;

	/* An index-only scan visits the table in the order of the index, and so may come back. */
	if (path->path.pathtype == T_IndexOnlyScan)
	{
		double doubtful = 1 - rel->allvisfrac;

		if (index->ncolumns > index->nkeycolumns)
			cargo = cargo_cost(root, index, &estimate);
		per_row += cpu_operator_cost * (TUPLE_OPERATORS + VISIT_OPERATORS * doubtful);
		visits = doubtful * (tide_index_columns(index).nkeys > 0 ? estimate.rows :
																   Max(visits, estimate.scattered));
	}

	*startup =
		index_other_operands_eval_cost(root, get_quals_from_indexclauses(path->indexclauses));
	*total = *startup + tests + cargo +
			 read_cost(root, index, &estimate, estimate.leaves, loop_count) +
			 per_row * estimate.rows + cpu_operator_cost * BLOCK_OPERATORS * visits;

	if (path->path.param_info && estimate.lacks_key && request == NULL)
		*total += passing_cost(&estimate, quals);

	/* A guess gets no better a price than GiST would give it, in a BitmapAnd above all. */
	if (estimate.guessed)
		*total += random_page_cost *
					  index_pages_fetched(loop_count * estimate.rows / GIST_ROWS_PER_PAGE,
										  (BlockNumber) (rel->tuples / GIST_ROWS_PER_PAGE),
										  index->pages, root) /
					  loop_count +
				  estimate.rows * cpu_operator_cost;
	if (is_like_table_scan(root, path, &estimate) || fetches_every_row(path, quals))
		*startup += disable_cost;
	*startup += cpu_operator_cost * PAGE_OPERATORS * Min(estimate.branches, estimate.trees + 1);
	if (request == NULL)
		*startup += tests * FIRST_LEAVES / Max(estimate.leaves, FIRST_LEAVES);

	/* A probe works through a leaf before its first row, which matters if it wants no other. */
	if (path->path.param_info && request == NULL)
		*startup += cpu_operator_cost * PAGE_OPERATORS +
					per_row * Min(estimate.rows, tide_rows_per_leaf(index));

	*selectivity = estimate.rows / Max(rel->tuples, 1);
	*correlation = correlation_for(rel, &estimate);
	if (request)
		add_order_cost(root, path, &estimate, request, startup, total, correlation);
	*total = Max(*total, *startup);

	/*
	 * This only sets the number of parallel workers.  They share out the rows,
	 * so it is given in pages as a btree would fill them.
	 */
	*pages = Max(estimate.leaves, estimate.rows / (BLCKSZ / 32.0));
}

/*
 * Looking up some matches in one of so many scans.  Repeated scans find each other's
 * blocks cached, but as in a nested loop they do not sweep the table.
 */
static Cost
lookup_cost(PlannerInfo *root, const IndexOptInfo *index, const TideEstimate *estimate, double rows,
			double scans)
{
	const RelOptInfo *rel = index->rel;
	double scattered = scattered_blocks(rel, rows);
	double blocks = estimate->heap_blocks < 0 ? scattered : Min(estimate->heap_blocks, scattered);
	double closeness = 1 - blocks / Max(scattered, 1);
	double random_cost;
	double sequential_cost;

	if (scans <= 1)
		return heap_cost(rel, estimate, rows);
	get_tablespace_page_costs(rel->reltablespace, &random_cost, &sequential_cost);
	return blocks * cpu_operator_cost * BLOCK_OPERATORS +
		   index_pages_fetched(blocks * scans, rel->pages, index->pages, root) / scans *
			   (random_cost - (random_cost - sequential_cost) * sqrt(closeness));
}

/*
 * One of so many scans that aggregate the matches of some TideQuals.  It looks up
 * whatever is not all-visible or has to be rechecked.  Of the other rows it reads just
 * the edges, unless it spends some operators on each.  Also estimates the matches.
 */
Cost
tide_feed_cost(PlannerInfo *root, IndexOptInfo *index, List *quals, double scans, double operators,
			   double *rows)
{
	RelOptInfo *rel = index->rel;
	TideEstimate estimate = tide_estimate(root, index, quals);
	double doubtful = 1 - rel->allvisfrac;
	double leaves;
	Cost heap;
	Cost cost;
	ListCell *cell;

	foreach(cell, quals)
	{
		if (((TideQual *) lfirst(cell))->exactness == TIDE_EXACT_BUT_EMPTY)
			doubtful = 1 - rel->allvisfrac * (1 - estimate.empties / Max(estimate.rows, 1));
	}

	/* However wide a window is, its rows lie together if the table is in order of time. */
	if (estimate.heap_blocks < 0 && scans <= 1 && rel->allvisfrac < 1 &&
		tide_index_columns(index).nkeys == 0 && index->indpred == NIL)
		estimate.heap_blocks = estimate.trees + estimate.rows * (rel->pages / Max(rel->tuples, 1) +
																 tide_sample_disorder(root, index));

	leaves = estimate.edge_leaves +
			 (operators > 0 ? 1 : doubtful) * (estimate.leaves - estimate.edge_leaves);
	heap = Max((1 - rel->allvisfrac) * lookup_cost(root, index, &estimate, estimate.rows, scans),
			   doubtful > 1 - rel->allvisfrac ?
				   lookup_cost(root, index, &estimate, estimate.empties, scans) :
				   0);

	*rows = estimate.rows;
	cost = read_cost(root, index, &estimate, leaves, scans) + heap +
		   estimate.rows * (operators * cpu_operator_cost +
							doubtful * (cpu_tuple_cost + MATCH_SHARE * cpu_index_tuple_cost));
	if (scans > 1 && estimate.lacks_key)
		cost += passing_cost(&estimate, quals);
	return cost;
}
