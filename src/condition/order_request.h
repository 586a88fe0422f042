/*
 * order_request.h
 *	  The names of the orders that a scan can be asked for.
 */
#ifndef TIDE_CONDITION_ORDER_REQUEST_H
#define TIDE_CONDITION_ORDER_REQUEST_H

#include "condition/datatype.h"

extern char *tide_order_name(const TideOrderRequest *request);
extern bool tide_parse_order(const text *name, TideOrderRequest *request);

#endif /* TIDE_CONDITION_ORDER_REQUEST_H */
