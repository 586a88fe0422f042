/*
 * options.h
 *	  The storage parameters of an index.
 */
#ifndef TIDE_OPTIONS_H
#define TIDE_OPTIONS_H

#include "utils/rel.h"

#include "column/axis.h"
#include "storage/policy.h"

extern void tide_options_init(void);
extern bytea *tide_options(Datum reloptions, bool validate);
extern bytea *ceb_options(Datum reloptions, bool validate);

extern TidePolicy tide_option_policy(Relation index);
extern int tide_option_node_capacity(Relation index);
extern int tide_option_fillfactor(Relation index);
extern bool tide_option_strict(Relation index);
extern uint64 tide_option_slack(Relation index, const TideAxis *axis);
extern void tide_option_check_strict(Relation index, const TideAxis *axis);
extern void tide_option_check_slack(Relation index, const TideAxis *axis);

#endif /* TIDE_OPTIONS_H */
