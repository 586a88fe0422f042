/*
 * run.h
 *	  A sequence of entries that is written once and read once.
 */
#ifndef TIDE_RUN_H
#define TIDE_RUN_H

#include "storage/fileset.h"

#include "storage/page.h"

typedef struct TideRun TideRun;

extern TideRun *tide_run_create(TideShape shape, FileSet *shared, int number);
extern void tide_run_write(TideRun *run, const TideEntry *entry);
extern void tide_run_finish(TideRun *run);
extern TideRun *tide_run_open(TideShape shape, FileSet *shared, int number);
extern bool tide_run_read(TideRun *run, TideEntry *entry);
extern void tide_run_close(TideRun *run);

#endif /* TIDE_RUN_H */
