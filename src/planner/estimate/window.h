/*
 * window.h
 *	  Conditions whose arguments are unknown, but enclose a known length of time.
 */
#ifndef TIDE_PLANNER_ESTIMATE_WINDOW_H
#define TIDE_PLANNER_ESTIMATE_WINDOW_H

#include "planner/match/quals.h"

#define TIDE_WINDOW_KINDS 3

/*
 * One bound of a row is at least some unknown instant, and one at most a length
 * later.  An overlap has the end in the first role and the start in the second.
 */
typedef struct TideWindow
{
	List *quals; /* those that say so */
	bool low_is_start;
	bool high_is_start;
	bool takes_empties; /* the scan returns every empty range too */

	/* The lengths in coordinates, which may be infinite, and the share of scans with each */
	int nkinds;
	double length[TIDE_WINDOW_KINDS];
	double share[TIDE_WINDOW_KINDS];
} TideWindow;

extern bool tide_find_window(PlannerInfo *root, const IndexOptInfo *index, List *quals,
							 TideWindow *window);
extern bool tide_is_one_sided(PlannerInfo *root, const IndexOptInfo *index, List *quals);

#endif /* TIDE_PLANNER_ESTIMATE_WINDOW_H */
