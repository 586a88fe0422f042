/*
 * rights.c
 *	  What the planner may add to a query without changing who can run it or see what.
 *
 * The executor demands EXECUTE on every function in a plan, also on those that
 * the query does not name and those that are never called.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc_d.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "planner/rights.h"

static bool
is_forbidden(Oid function, void *context)
{
	PlannerInfo *root = context;

	if (tide_has_execute(function, ACL_ID_PUBLIC))
		return false;

	/* A cached plan must then be made anew for another role. */
	root->glob->dependsOnRole = true;
	return !tide_has_execute(function, GetUserId());
}

static bool
calls_forbidden(Node *node, void *context)
{
	return node && (check_functions_in_node(node, is_forbidden, context) ||
					expression_tree_walker(node, calls_forbidden, context));
}

/* May everyone who will run this plan call the functions of an expression? */
bool
tide_may_execute(PlannerInfo *root, Node *expr)
{
	return !calls_forbidden(expr, root);
}

static bool
may_tell(Oid function, void *context)
{
	return function >= FirstGenbkiObjectId && !get_func_leakproof(function);
}

static bool
calls_teller(Node *node, void *context)
{
	return node && (IsA(node, CoerceToDomain) || check_functions_in_node(node, may_tell, context) ||
					expression_tree_walker(node, calls_teller, context));
}

/*
 * May an index's expression or predicate be evaluated on a hidden row?  It has
 * been before, when the row was written, so it raises no error.  The server's
 * own immutable functions have no other way to tell what they were given.
 */
bool
tide_is_discreet(Node *expr)
{
	return !calls_teller(expr, NULL);
}
