/*
 * validate.h
 *	  Checking an operator class.
 */
#ifndef TIDE_ACCESS_VALIDATE_H
#define TIDE_ACCESS_VALIDATE_H

#include "column/columns.h"

extern bool tide_validate(Oid opclass);
extern void tide_require_pair_class(Relation index, const TideColumns *columns);

#endif /* TIDE_ACCESS_VALIDATE_H */
