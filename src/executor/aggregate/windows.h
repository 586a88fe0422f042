/*
 * windows.h
 *	  Adding up the rows that overlap each of many windows, in one scan.
 */
#ifndef TIDE_EXECUTOR_AGGREGATE_WINDOWS_H
#define TIDE_EXECUTOR_AGGREGATE_WINDOWS_H

#include "executor/aggregate/groups.h"

typedef struct TideWindows TideWindows;

extern TideWindows *tide_windows_create(TideGroups *groups);
extern bool tide_windows_are_due(TideWindows *windows);
extern bool tide_windows_note(TideWindows *windows);
extern void tide_windows_scan(TideWindows *windows);
extern bool tide_windows_answer(TideWindows *windows, int64 *count);
extern void tide_windows_forget(TideWindows *windows);

#endif /* TIDE_EXECUTOR_AGGREGATE_WINDOWS_H */
