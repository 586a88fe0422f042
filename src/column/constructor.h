/*
 * constructor.h
 *	  Seeing through casts and range constructors, for the planner and the executor alike.
 */
#ifndef TIDE_COLUMN_CONSTRUCTOR_H
#define TIDE_COLUMN_CONSTRUCTOR_H

#include "column/columns.h"

extern Node *tide_strip_relabel(Node *node);
extern Oid tide_called(Node *node, List **args);
extern const char *tide_constructor_brackets(const Node *node);
extern Node *tide_constructor_argument(const TideAxis *axis, Node *range, bool of_end);
extern AttrNumber tide_table_column(const Node *node);
extern AttrNumber tide_argument_attribute(Relation index, const TideColumns *columns, bool of_end);

#endif /* TIDE_COLUMN_CONSTRUCTOR_H */
