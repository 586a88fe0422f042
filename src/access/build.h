/*
 * build.h
 *	  Building an index from sorted entries.
 */
#ifndef TIDE_ACCESS_BUILD_H
#define TIDE_ACCESS_BUILD_H

#include "access/genam.h"
#include "nodes/execnodes.h"

extern IndexBuildResult *tide_build(Relation heap, Relation rel, IndexInfo *info);
extern void tide_build_empty(Relation rel);
extern char *tide_build_phase_name(int64 phase);

#endif /* TIDE_ACCESS_BUILD_H */
