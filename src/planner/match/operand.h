/*
 * operand.h
 *	  Recognising the indexed range, its bounds and the functions around them.
 */
#ifndef TIDE_PLANNER_MATCH_OPERAND_H
#define TIDE_PLANNER_MATCH_OPERAND_H

#include "column/constructor.h"
#include "planner/match/deriver.h"

extern Node *tide_strip_bound(Node *node);
extern TideDeriver tide_deriver(PlannerInfo *root, IndexOptInfo *index);
extern bool tide_is_fixed(const TideDeriver *d, Node *node);
extern bool tide_gives_length(Oid function);
extern int tide_wrapper_kind(Oid function);
extern bool tide_match_range(const TideDeriver *d, Node *node, TideQuestion *question);
extern bool tide_match_call(const TideDeriver *d, Node *node, Oid function, TideQuestion *question);
extern bool tide_match_bound(const TideDeriver *d, Node *node, TideQuestion *question);
extern bool tide_match_wrapping(const TideDeriver *d, Node *node, TideWrapping *wrapping);
extern bool tide_is_scan_constant(PlannerInfo *root, const RelOptInfo *rel, Node *value);
extern bool tide_has_parameter(Node *node, void *context);

#endif /* TIDE_PLANNER_MATCH_OPERAND_H */
