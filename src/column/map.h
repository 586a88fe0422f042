/*
 * map.h
 *	  Ranges and pairs of other types, as the coordinates that enclose them.
 */
#ifndef TIDE_COLUMN_MAP_H
#define TIDE_COLUMN_MAP_H

#include "column/axis.h"

extern const TideAxis tide_mapped_axis;

extern const TideAxis *tide_any_pair_axis(Oid type);
extern const char *tide_map_obstacle(Oid range_type);
extern uint64 tide_map_value(Datum value, Oid type);
extern TideRange tide_map_between(Oid type, const RangeBound *lower, const RangeBound *upper);
extern TideRange tide_map_bounds(const TypeCacheEntry *type, const RangeBound *lower,
								 const RangeBound *upper);
extern TideRange tide_map_range(const TypeCacheEntry *type, Datum datum);

extern MemoryContext tide_enter_scratch(void);
extern void tide_leave_scratch(MemoryContext caller);

#endif /* TIDE_COLUMN_MAP_H */
