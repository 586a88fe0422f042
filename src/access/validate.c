/*
 * validate.c
 *	  Checking an operator class.
 *
 * What an operator means is fixed by its strategy number, so there is little
 * to check but that the numbers and types are ones that we know.
 */
#include "postgres.h"

#include "access/amapi.h"
#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type_d.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "access/validate.h"
#include "column/columns.h"
#include "column/map.h"
#include "condition/compare.h"
#include "condition/strategy.h"

/* The right-hand type of a strategy of a range class, or InvalidOid. */
static Oid
argument_type(const TideAxis *axis, int strategy)
{
	if (strategy <= TIDE_STRATEGY_EQUAL)
		return ANYRANGEOID;
	if (strategy == TIDE_STRATEGY_CONTAINS_ELEMENT)
		return ANYELEMENTOID;
	if (strategy <= TIDE_STRATEGY_MULTIRANGE + TIDE_STRATEGY_CONTAINED_BY)
		return ANYMULTIRANGEOID;
	if (!axis->is_mapped && strategy >= TIDE_STRATEGY_DURATION &&
		strategy <= TIDE_STRATEGY_DURATION + TIDE_GREATER)
		return axis->is_timestamp ? INTERVALOID : INT8OID;
	return InvalidOid;
}

static bool
operator_is_valid(Form_pg_opclass opclass, Form_pg_amop member)
{
	const TideAxis *axis = tide_range_axis(opclass->opcintype);
	Oid where;

	if (member->amoppurpose != AMOP_SEARCH || get_op_rettype(member->amopopr) != BOOLOID)
		return false;
	if (member->amopstrategy != TIDE_STRATEGY_CONDITION)
	{
		if (axis)
			return member->amoprighttype == argument_type(axis, member->amopstrategy);
		if (member->amopstrategy == TIDE_STRATEGY_UNEQUAL)
			return tide_is_key_type(member->amoplefttype);
		axis = tide_any_pair_axis(member->amoplefttype);
		if (axis)
			return tide_strategy_compares(member->amopstrategy) &&
				   tide_is_comparable(axis, member->amoprighttype);
		return member->amopstrategy == TIDE_STRATEGY_EQUAL &&
			   member->amoprighttype == member->amoplefttype;
	}

	where = get_opfamily_proc(opclass->opcfamily, opclass->opcintype, opclass->opcintype,
							  TIDE_WHERE_PROC);
	if (!OidIsValid(where))
		where = get_opfamily_proc(opclass->opcfamily, opclass->opcintype, opclass->opcintype,
								  TIDE_TEST_PROC);
	return OidIsValid(where) && member->amoprighttype == get_func_rettype(where);
}

bool
tide_validate(Oid opclass_oid)
{
	HeapTuple tuple = SearchSysCache1(CLAOID, ObjectIdGetDatum(opclass_oid));
	Form_pg_opclass opclass;
	CatCList *members;
	bool valid;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for operator class %u", opclass_oid);
	opclass = (Form_pg_opclass) GETSTRUCT(tuple);

	valid = tide_range_axis(opclass->opcintype) || tide_is_key_type(opclass->opcintype);
	if (!valid)
		ereport(INFO, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
					   errmsg("operator class \"%s\" is for unsupported type %s",
							  NameStr(opclass->opcname), format_type_be(opclass->opcintype))));

	members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(opclass->opcfamily));
	for (int i = 0; i < members->n_members; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		if (operator_is_valid(opclass, member))
			continue;
		ereport(INFO, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
					   errmsg("operator %s of operator class \"%s\" does not suit strategy %d",
							  format_operator(member->amopopr), NameStr(opclass->opcname),
							  member->amopstrategy)));
		valid = false;
	}

	ReleaseCatCacheList(members);
	ReleaseSysCache(tuple);
	return valid;
}

/*
 * Refuses a new mapped pair until the extension is updated.  Before that its class has only
 * "=", and lacks the support function for which an older library declines to open it.
 */
void
tide_require_pair_class(Relation index, const TideColumns *columns)
{
	if (columns->axis->is_pair && columns->axis->is_mapped &&
		!OidIsValid(get_opfamily_proc(index->rd_opfamily[columns->range], columns->axis->type,
									  columns->axis->type, TIDE_TEST_PROC)))
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("a start and an end of type %s need version 1.2 of extension \"tide\"",
						format_type_be(columns->axis->type)),
				 errhint("Run ALTER EXTENSION tide UPDATE.")));
}
