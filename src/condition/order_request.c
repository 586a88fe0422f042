/*
 * order_request.c
 *	  tide_order(), the condition by which a plan asks a scan for an order.
 */
#include "postgres.h"

#include "fmgr.h"

#include "compat.h"
#include "condition/order_request.h"

PG_FUNCTION_INFO_V1(tide_order);

/* The first three are in the order of TideSortKey, and the last two again. */
static const char *const key_names[] = {"lower", "upper", "range", "start", "end"};

#define NSORT_KEYS 3

/* The first argument of tide_order(), such as "upper DESC NULLS FIRST". */
char *
tide_order_name(const TideOrderRequest *request)
{
	const TideOrdering *ordering = &request->ordering;

	return psprintf(
		"%s %s NULLS %s", key_names[ordering->key - 1 + (request->of_argument ? NSORT_KEYS : 0)],
		ordering->descending ? "DESC" : "ASC", ordering->nulls_first ? "FIRST" : "LAST");
}

static bool
skip_word(const char **at, const char *end, const char *word)
{
	size_t length = strlen(word);

	if ((size_t) (end - *at) < length || memcmp(*at, word, length) != 0)
		return false;
	*at += length;
	return true;
}

/* Undoes tide_order_name().  Returns false if the text names no order. */
bool
tide_parse_order(const text *name, TideOrderRequest *request)
{
	const char *at = VARDATA_ANY(name);
	const char *end = at + VARSIZE_ANY_EXHDR(name);
	int key = 0;

	while (key < (int) lengthof(key_names) && !skip_word(&at, end, key_names[key]))
		key++;
	request->ordering.key = 1 + key % NSORT_KEYS;
	request->of_argument = key >= NSORT_KEYS;
	request->ordering.descending = skip_word(&at, end, " DESC");
	if (key == lengthof(key_names) ||
		!(request->ordering.descending || skip_word(&at, end, " ASC")))
		return false;
	request->ordering.nulls_first = skip_word(&at, end, " NULLS FIRST");
	return (request->ordering.nulls_first || skip_word(&at, end, " NULLS LAST")) && at == end;
}

/* tide_order(name, rows): a condition of all rows that asks for an order. */
Datum
tide_order(PG_FUNCTION_ARGS)
{
	TideCondition *condition = tide_condition_create(1);
	TideBox all;

	if (!tide_parse_order(PG_GETARG_TEXT_PP(0), &condition->request))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("invalid arguments for tide_order"),
						errhint("Write ORDER BY; the planner calls this function itself.")));
	condition->request.wanted = PG_GETARG_INT32(1);
	tide_box_init(&all);
	tide_condition_add(condition, &all);
	PG_RETURN_POINTER(condition);
}
