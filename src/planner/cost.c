/*
 * cost.c
 *	  The costs of scans and counts.
 */
#include "postgres.h"

#include <math.h>

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "compat.h"
#include "planner/planner.h"

/* In operators: visiting a page in the pool, and filtering a leaf */
#define PAGE_OPERATORS 20.0
#define FILTER_OPERATORS 20.0

/* Decoding and sorting a match, as a share of what other indexes charge for one */
#define MATCH_SHARE 0.8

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
	if (scans > 1)
		io *= index_pages_fetched(fetched * scans, index->pages, index->pages, root) /
			  (fetched * scans);

	return io + cpu_operator_cost * (PAGE_OPERATORS * (estimate->branches + leaves) +
									 FILTER_OPERATORS * estimate->edge_leaves);
}

/*
 * The server charges between one random read a row and one pass over just the
 * matches, by the square of the correlation.  We know about how many blocks
 * hold the matches, and visit them in order, so we work that out backwards.
 */
static double
correlation_for(const RelOptInfo *rel, const TideEstimate *estimate)
{
	double pages = Max(rel->pages, 1);
	double rows = estimate->selectivity * rel->tuples;
	double scattered = Min(2 * pages * rows / (2 * pages + rows), pages);
	double random_cost;
	double sequential_cost;
	double blocks;
	double best;
	double worst;
	double expected;

	get_tablespace_page_costs(rel->reltablespace, &random_cost, &sequential_cost);
	blocks = estimate->heap_blocks < 0 ? scattered : Min(estimate->heap_blocks, scattered);
	best = estimate->selectivity * pages * sequential_cost;
	worst = scattered * random_cost;

	/* As for a bitmap scan, reads come cheaper as they lie closer. */
	expected =
		blocks * (random_cost - (random_cost - sequential_cost) *
									sqrt(Max(blocks / pages, 1 - blocks / Max(scattered, 1))));
	if (estimate->heap_blocks < 0 || worst <= best)
		return 0;
	return sqrt(Max(Min((worst - expected) / (worst - best), 1), 0));
}

void
tide_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup,
				   Cost *total, Selectivity *selectivity, double *correlation, double *pages)
{
	IndexOptInfo *index = path->indexinfo;
	List *quals = NIL;
	double searches = 1; /* the executor runs one for each element of an array */
	TideEstimate estimate;
	ListCell *outer;

	foreach(outer, path->indexclauses)
	{
		IndexClause *clause = lfirst_node(IndexClause, outer);
		ListCell *inner;

		foreach(inner, clause->indexquals)
		{
			TideQual *qual = palloc(sizeof(TideQual));

			*qual = (TideQual){lfirst_node(RestrictInfo, inner)->clause, clause->indexcol};
			quals = lappend(quals, qual);
			if (IsA(qual->clause, ScalarArrayOpExpr))
				searches *= Max(
					tide_array_length(root, lsecond(((ScalarArrayOpExpr *) qual->clause)->args)),
					1);
		}
	}
	tide_estimate(root, index, quals, &estimate);

	*startup =
		index_other_operands_eval_cost(root, get_quals_from_indexclauses(path->indexclauses));
	*total = *startup +
			 searches * read_cost(root, index, &estimate, estimate.leaves, loop_count * searches) +
			 MATCH_SHARE * cpu_index_tuple_cost * estimate.selectivity * index->rel->tuples;
	*startup += cpu_operator_cost * PAGE_OPERATORS * estimate.branches;
	*selectivity = estimate.selectivity;
	*correlation = correlation_for(index->rel, &estimate);

	/*
	 * This only sets the number of parallel workers.  They share out the rows,
	 * so it is given in pages as a btree would fill them.
	 */
	*pages = Max(estimate.leaves, estimate.selectivity * index->rel->tuples / (BLCKSZ / 32.0));
}

/* A count reads the edges of its answer, and whatever is not all-visible. */
Cost
tide_count_cost(PlannerInfo *root, IndexOptInfo *index, List *quals)
{
	RelOptInfo *rel = index->rel;
	double doubtful = 1 - rel->allvisfrac;
	TideEstimate estimate;
	double rows;
	double blocks;

	tide_estimate(root, index, quals, &estimate);
	rows = estimate.selectivity * rel->tuples;
	blocks = Min(estimate.heap_blocks < 0 ? rows : estimate.heap_blocks, rel->pages);

	return read_cost(root, index, &estimate,
					 estimate.edge_leaves + doubtful * (estimate.leaves - estimate.edge_leaves),
					 1) +
		   doubtful * (blocks * seq_page_cost + rows * cpu_index_tuple_cost);
}
