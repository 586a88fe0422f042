/*
 * usable.c
 *	  Which of a table's indexes are ours, and worth planning for.
 */
#include "postgres.h"

#include "planner/estimate/cost.h"
#include "planner/estimate/rivals.h"
#include "planner/estimate/usable.h"
#include "planner/match/memo.h"

bool
tide_is_our_index(const IndexOptInfo *index)
{
	return index->amcostestimate == tide_cost_estimate;
}

/* Is this an index of ours that holds every row that the query wants, and may be of use? */
bool
tide_index_is_usable(PlannerInfo *root, const IndexOptInfo *index)
{
	return tide_is_our_index(index) && (index->indpred == NIL || index->predOK) &&
		   tide_index_columns(index).axis && !tide_is_outdone(root, index);
}
