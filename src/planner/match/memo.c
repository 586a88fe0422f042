/*
 * memo.c
 *	  What the planning of one query has worked out about an index or a table.
 *
 * The server asks for the cost of many paths with the same conditions, and we look at
 * them again for rows, order and aggregates.  Its structs have no field for us, so a memo
 * is found by the address of its subject, and lives in the same memory context.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/pathnode.h"
#include "utils/memutils.h"

#include "planner/match/memo.h"

typedef struct Memo
{
	union
	{
		TideIndexMemo of_index;
		TideTableMemo of_table;
	};
	const void *subject;
	MemoryContextCallback forget;
} Memo;

typedef struct Listing
{
	const void *subject;
	Memo *memo;
	char status;
} Listing;

#define SH_PREFIX listings
#define SH_ELEMENT_TYPE Listing
#define SH_KEY_TYPE const void *
#define SH_KEY subject
#define SH_HASH_KEY(table, subject) murmurhash32((uint32) ((uintptr_t) (subject) >> 3))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static listings_hash *listings;

static void
forget(void *memo)
{
	listings_delete(listings, ((Memo *) memo)->subject);
}

static Memo *
find_memo(const void *subject)
{
	const Listing *listing = listings ? listings_lookup(listings, subject) : NULL;

	return listing ? listing->memo : NULL;
}

/* The planner frees none of its nodes one by one, so an address keeps its meaning. */
static Memo *
make_memo(const void *subject)
{
	MemoryContext context = GetMemoryChunkContext(unconstify(void *, subject));
	Memo *memo = MemoryContextAllocZero(context, sizeof(Memo));
	bool found;

	if (listings == NULL)
		listings = listings_create(TopMemoryContext, 16, NULL);
	listings_insert(listings, subject, &found)->memo = memo;
	memo->subject = subject;
	memo->forget = (MemoryContextCallback){.func = forget, .arg = memo};
	MemoryContextRegisterResetCallback(context, &memo->forget);
	return memo;
}

/* Only a hypothetical index can have columns that make none. */
static TideColumns
describe(const IndexOptInfo *index)
{
	TideColumns columns;

	if (!tide_describe_columns(index->opcintype, index->nkeycolumns, &columns))
		columns.axis = NULL;
	else if (columns.keying == TIDE_KEY_IN_HALVES &&
			 !index->canreturn[tide_key_column(&columns, 0)])
		tide_keep_uuid_hashed(&columns);
	if (columns.axis && columns.axis->is_mapped)
		tide_set_column_type(
			&columns,
			exprType((Node *) list_nth_node(TargetEntry, index->indextlist, columns.range)->expr));
	return columns;
}

/* The memo of one of our indexes. */
TideIndexMemo *
tide_index_memo(const IndexOptInfo *index)
{
	Memo *memo = find_memo(index);

	if (memo == NULL)
	{
		TideColumns columns = describe(index);

		memo = make_memo(index);
		memo->of_index.columns = columns;
	}
	return &memo->of_index;
}

/* The table that the query names: the topmost parent of a partition. */
Index
tide_top_relid(const RelOptInfo *rel)
{
	return IS_OTHER_REL(rel) ? (Index) bms_singleton_member(rel->top_parent_relids) : rel->relid;
}

TideTableMemo *
tide_table_memo(PlannerInfo *root, const RelOptInfo *rel)
{
	const RelOptInfo *top = find_base_rel(root, (int) tide_top_relid(rel));
	Memo *memo = find_memo(top);

	return &(memo ? memo : make_memo(top))->of_table;
}

/* May a memo point at what is being made?  The genetic optimiser frees its memory early. */
bool
tide_may_remember(const void *memo)
{
	return CurrentMemoryContext == GetMemoryChunkContext(unconstify(void *, memo));
}
