/*
 * rights.c
 *	  What the planner may add to a query without changing who can run it or see what.
 *
 * The executor demands EXECUTE on every function in a plan, also on those that
 * the query does not name and those that are never called.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/transam.h"
#include "catalog/pg_proc_d.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "planner/match/rights.h"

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

/* A child is read on the rights of the table that the query names.  Maps columns to that. */
static const RangeTblEntry *
named_table(PlannerInfo *root, Index relid, Bitmapset **columns)
{
	const AppendRelInfo *link = root->append_rel_array ? root->append_rel_array[relid] : NULL;
	Bitmapset *of_parent = NULL;

	if (link == NULL || planner_rt_fetch(link->parent_relid, root)->rtekind != RTE_RELATION)
		return planner_rt_fetch(relid, root);

	/* A column of the child's own is as good as a whole row: it takes the right on the table. */
	for (int i = -1; (i = bms_next_member(*columns, i)) >= 0;)
	{
		int number = i + FirstLowInvalidHeapAttributeNumber;

		number = number > 0 && number <= link->num_child_cols ? link->parent_colnos[number - 1] : 0;
		of_parent = bms_add_member(of_parent, number - FirstLowInvalidHeapAttributeNumber);
	}
	*columns = of_parent;
	return named_table(root, link->parent_relid, columns);
}

static bool
may_read(Oid table, const Bitmapset *columns, Oid role)
{
	if (pg_class_aclcheck(table, role, ACL_SELECT) == ACLCHECK_OK)
		return true;
	for (int i = -1; (i = bms_next_member(columns, i)) >= 0;)
	{
		AttrNumber number = (AttrNumber) (i + FirstLowInvalidHeapAttributeNumber);

		if (number <= 0 || pg_attribute_aclcheck(table, number, role, ACL_SELECT) != ACLCHECK_OK)
			return false;
	}
	return columns != NULL;
}

/* Is this query perhaps that of a security barrier view, which has taken in outer conditions? */
static bool
may_be_behind_barrier(const PlannerInfo *root)
{
	ListCell *cell;

	while ((root = root->parent_root) != NULL)
	{
		foreach(cell, root->parse->rtable)
		{
			if (lfirst_node(RangeTblEntry, cell)->security_barrier)
				return true;
		}
	}
	return false;
}

/*
 * May an estimate depend on what an index holds?  It would step at the bound of each row,
 * and a plan is made before rights are checked.  So as for the server's statistics, the
 * query must be allowed to read the index's columns of every row.
 */
bool
tide_may_measure(PlannerInfo *root, const IndexOptInfo *index)
{
	Oid owner = index->rel->userid; /* of a view */
	Bitmapset *columns = NULL;
	const RangeTblEntry *table;

	pull_varattnos((Node *) list_make2(index->indextlist, index->indpred), index->rel->relid,
				   &columns);
	table = named_table(root, index->rel->relid, &columns);
	if (index->hypothetical || table->securityQuals != NIL ||
		(OidIsValid(owner) && may_be_behind_barrier(root)) ||
		!may_read(table->relid, columns, OidIsValid(owner) ? owner : GetUserId()))
		return false;

	/* A cached plan must not show another role what this one could see. */
	if (!OidIsValid(owner) && !may_read(table->relid, columns, ACL_ID_PUBLIC))
		root->glob->dependsOnRole = true;
	return true;
}
