/*
 * survey.h
 *	  Visiting every node of an index, children first.
 */
#ifndef TIDE_SURVEY_H
#define TIDE_SURVEY_H

#include "tree/top.h"

typedef struct TideNode
{
	const char *page; /* a copy */
	BlockNumber block;
	BlockNumber parent;		/* invalid for the top tree's root */
	const TideSlot *slot;	/* the parent's, or NULL */
	const TideSums *sums;	/* of that slot, or NULL */
	TideFences fences;		/* as the parent has them */
	const TideRoute *route; /* of the bottom tree, or NULL in the top tree */

	/* Of the whole subtree, from its leaves */
	TideSummary contents;
	uint64 nodes;
	uint64 leaves;
} TideNode;

typedef struct TideSurvey TideSurvey;

struct TideSurvey
{
	TideIndex *index;
	void (*visit)(TideSurvey *survey, const TideNode *node);

	/* Called instead for a page that is not the node it should be; may be NULL */
	void (*misplaced)(TideSurvey *survey, BlockNumber block);
};

extern void tide_survey(TideSurvey *survey);

#endif /* TIDE_SURVEY_H */
