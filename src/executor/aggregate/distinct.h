/*
 * distinct.h
 *	  Counting the distinct values of each group.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_DISTINCT_H
#define TIDE_EXECUTOR_AGGREGATE_DISTINCT_H

#include "executor/aggregate/keys.h"
#include "executor/aggregate/totals.h"

typedef struct TideDistinct TideDistinct;

extern TideDistinct *tide_distinct_create(TideProgram *program, TideMeter *meter,
										  const TideKeyer *keyers, int nkeys, int memory_kb);
extern void tide_distinct_add(TideDistinct *distinct, TideProgram *program, TideMask lanes,
							  TideTargets targets);
extern void tide_distinct_spill(TideDistinct *distinct, const TideWordSet *groups);
extern bool tide_distinct_next(TideDistinct *distinct, Datum *keys, bool *isnull, int64 *count);
extern void tide_distinct_forget(TideDistinct *distinct);
extern void tide_distinct_end(TideDistinct *distinct);

#endif /* TIDE_EXECUTOR_AGGREGATE_DISTINCT_H */
