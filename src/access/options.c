/*
 * options.c
 *	  The storage parameters of an index.
 */
#include "postgres.h"

#include "access/amapi.h"
#include "access/reloptions.h"
#include "catalog/pg_type_d.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/datetime.h"

#include "access/options.h"

#define MIN_NODE_CAPACITY 3
#define MIN_FILLFACTOR 10

/* The policy and the capacity are copied to the metapage by a build, and read from there. */
typedef struct TideOptions
{
	int32 vl_len_;
	int strict;
	int slack; /* offset of the string */
	int policy;
	int node_capacity;
	int fillfactor;
} TideOptions;

static relopt_kind tide_kind;
static relopt_kind ceb_kind;

static relopt_enum_elt_def iet_values[] = {{"reorder", false}, {"strict", true}, {NULL, 0}};

static relopt_enum_elt_def split_values[] = {
	{"fitted", TIDE_FITTED}, {"paper", TIDE_PAPER}, {NULL, 0}};

static relopt_enum_elt_def top_key_values[] = {
	{"center", TIDE_CENTER}, {"centre", TIDE_CENTER}, {"start", TIDE_START}, {NULL, 0}};

static bool
parse_number(const char *string, uint64 *number)
{
	char *end;

	errno = 0;
	*number = strtou64(string, &end, 10);
	return errno == 0 && end != string && *end == '\0' && strchr(string, '-') == NULL;
}

/* Reads an interval that is not negative as microseconds, without raising an error. */
static bool
parse_interval(const char *string, uint64 *microseconds)
{
	char work[256];
	char *fields[MAXDATEFIELDS];
	int types[MAXDATEFIELDS];
	int nfields;
	int kind = DTK_DELTA;
	struct pg_itm_in parts = {0};
	Interval interval;
	TideSpan at_most;
	int style = IntervalStyle;
	bool decoded;

	/* How far a leading sign reaches must not depend on the session that reads the option. */
	IntervalStyle = INTSTYLE_POSTGRES;
	decoded =
		ParseDateTime(string, work, sizeof(work), fields, types, MAXDATEFIELDS, &nfields) == 0 &&
		DecodeInterval(fields, types, nfields, INTERVAL_FULL_RANGE, &kind, &parts) == 0;
	IntervalStyle = style;

	if (!decoded && DecodeISO8601Interval(pstrdup(string), &kind, &parts) != 0)
		return false;
	if (kind != DTK_DELTA || itmin2interval(&parts, &interval) != 0)
		return false;

	at_most = tide_lengths(TIDE_LESS_EQUAL, IntervalPGetDatum(&interval), INTERVALOID).finite;
	*microseconds = at_most.max;
	return !tide_span_is_empty(at_most);
}

/* The index's type is not known here, so what passes must have a meaning for every type. */
static void
validate_slack(const char *value)
{
	uint64 slack;

	if (value && !parse_number(value, &slack) && !parse_interval(value, &slack))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("invalid value for option \"iet_slack\": \"%s\"", value),
						errhint("Give an interval, or a whole number for integer ranges; "
								"neither may be negative.")));
}

void
tide_options_init(void)
{
	bits32 both;

	tide_kind = add_reloption_kind();
	ceb_kind = add_reloption_kind();
	both = tide_kind | ceb_kind;

	add_enum_reloption(both, "iet", "What happens to a row that ends before an earlier one",
					   iet_values, false, "Valid values are \"reorder\" and \"strict\".",
					   AccessExclusiveLock);
	add_string_reloption(both, "iet_slack", "How late a row may be under iet = strict", "0",
						 validate_slack, AccessExclusiveLock);
	add_int_reloption(both, "node_capacity", "The most entries or children that a node may have", 0,
					  MIN_NODE_CAPACITY, PG_INT16_MAX, AccessExclusiveLock);
	add_int_reloption(both, "fillfactor", "How full a build makes the leaves, in percent", 0,
					  MIN_FILLFACTOR, 100, ShareUpdateExclusiveLock);
	add_enum_reloption(tide_kind, "split", "How durations are divided among bottom trees",
					   split_values, TIDE_FITTED, "Valid values are \"fitted\" and \"paper\".",
					   AccessExclusiveLock);
	add_enum_reloption(ceb_kind, "top_key", "What the top tree is ordered by", top_key_values,
					   TIDE_CENTER, "Valid values are \"center\" and \"start\".",
					   AccessExclusiveLock);
}

static bytea *
parse_options(Datum reloptions, bool validate, relopt_kind kind, const char *policy_name)
{
	const relopt_parse_elt table[] = {
		{.optname = "iet", .opttype = RELOPT_TYPE_ENUM, .offset = offsetof(TideOptions, strict)},
		{.optname = "iet_slack",
		 .opttype = RELOPT_TYPE_STRING,
		 .offset = offsetof(TideOptions, slack)},
		{.optname = "node_capacity",
		 .opttype = RELOPT_TYPE_INT,
		 .offset = offsetof(TideOptions, node_capacity)},
		{.optname = "fillfactor",
		 .opttype = RELOPT_TYPE_INT,
		 .offset = offsetof(TideOptions, fillfactor)},
		{.optname = policy_name,
		 .opttype = RELOPT_TYPE_ENUM,
		 .offset = offsetof(TideOptions, policy)}};

	return build_reloptions(reloptions, validate, kind, sizeof(TideOptions), table,
							lengthof(table));
}

bytea *
tide_options(Datum reloptions, bool validate)
{
	return parse_options(reloptions, validate, tide_kind, "split");
}

bytea *
ceb_options(Datum reloptions, bool validate)
{
	return parse_options(reloptions, validate, ceb_kind, "top_key");
}

TidePolicy
tide_option_policy(Relation index)
{
	if (index->rd_options)
		return ((TideOptions *) index->rd_options)->policy;
	return index->rd_indam->amoptions == ceb_options ? TIDE_CENTER : TIDE_FITTED;
}

int
tide_option_node_capacity(Relation index)
{
	return index->rd_options ? ((TideOptions *) index->rd_options)->node_capacity : 0;
}

/* 0 if it is not set. */
int
tide_option_fillfactor(Relation index)
{
	return index->rd_options ? ((TideOptions *) index->rd_options)->fillfactor : 0;
}

bool
tide_option_strict(Relation index)
{
	return index->rd_options && ((TideOptions *) index->rd_options)->strict;
}

/* Refuses iet = strict where the index does not know the ends themselves. */
void
tide_option_check_strict(Relation index, const TideAxis *axis)
{
	if (axis->is_mapped && tide_option_strict(index))
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("the type of the bounds of index \"%s\" does not support iet = strict",
						RelationGetRelationName(index)),
				 errhint("Set iet = reorder.")));
}

static const char *
slack_string(Relation index)
{
	const TideOptions *options = (TideOptions *) index->rd_options;

	return options ? GET_STRING_RELOPTION(options, slack) : NULL;
}

/*
 * The slack in coordinates.  A bare number counts days for dates and seconds for
 * timestamps, and for integers an interval counts its seconds.  This never
 * fails, as ALTER INDEX cannot refuse a value for the index's type.
 */
uint64
tide_option_slack(Relation index, const TideAxis *axis)
{
	const char *value = slack_string(index);
	uint64 slack;

	if (value == NULL)
		return 0;
	if (parse_number(value, &slack))
	{
		if (!axis->is_timestamp)
			return slack;
		return slack > TIDE_MAX / USECS_PER_SEC ? TIDE_MAX : slack * USECS_PER_SEC;
	}
	if (!parse_interval(value, &slack))
		return 0;
	if (axis->is_timestamp)
		return slack;
	return slack / (axis->has_infinity ? USECS_PER_DAY : USECS_PER_SEC);
}

/*
 * Warns a build of an interval as the slack of integers.  An error would also
 * stop TRUNCATE, REINDEX and the CREATE INDEX of a dump.
 */
void
tide_option_check_slack(Relation index, const TideAxis *axis)
{
	const char *value = slack_string(index);
	uint64 number;

	if (value && !axis->has_infinity && !parse_number(value, &number))
		ereport(WARNING, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						  errmsg("option \"iet_slack\" of index \"%s\" does not suit type %s",
								 RelationGetRelationName(index), format_type_be(axis->type)),
						  errdetail("The value \"%s\" is taken as its number of seconds, %llu.",
									value, (unsigned long long) tide_option_slack(index, axis)),
						  errhint("Set it to a whole number.")));
}
