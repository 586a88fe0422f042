/*
 * page.c
 *	  Page images: their set-up and checks, and the slots of branches.
 *
 * Nothing here locks or logs.  An image is a private copy, or a buffer that the
 * caller has locked.
 */
#include "postgres.h"

#include "storage/page.h"
#include "storage/policy.h"

/* The format is the same under every compiler. */
StaticAssertDecl(sizeof(TideOpaque) == 128, "special space has changed");
StaticAssertDecl(sizeof(TideSlot) == 112, "slot has changed");
StaticAssertDecl(sizeof(TideSums) == 48, "sums have changed");
StaticAssertDecl(sizeof(TideMeta) == 648, "metapage has changed");
StaticAssertDecl(TIDE_BLOCK_HEADER_SIZE(0) == 88, "block header has changed");
StaticAssertDecl(TIDE_TAIL_ENTRY_SIZE(0) == 24, "tail entry has changed");
StaticAssertDecl(TIDE_MAX_SLOTS >= TIDE_MAX_FIXED_TREES + TIDE_MAX_FITTED_TREES,
				 "pages are too small");

static size_t
meta_size(TideShape shape)
{
	return sizeof(TideMeta) + (shape.ncarried > 0 ? sizeof(TideCarriedMeta) : 0);
}

/* Makes an image an empty page of the given kind, with every other byte zero. */
void
tide_page_init(char *page, TidePageKind kind, TideShape shape)
{
	PageHeader header = tide_header(page);

	memset(page, 0, BLCKSZ);
	header->pd_lower = TIDE_CONTENTS + (kind == TIDE_META_PAGE ? meta_size(shape) : 0);
	header->pd_upper = TIDE_SPECIAL;
	header->pd_special = TIDE_SPECIAL;
	header->pd_pagesize_version = BLCKSZ | PG_PAGE_LAYOUT_VERSION;
	*tide_opaque(page) = (TideOpaque){.kind = kind,
									  .nkeys = shape.nkeys,
									  .ncarried = shape.ncarried,
									  .nsummed = shape.nsummed,
									  .page_id = TIDE_PAGE_ID};
}

/* Makes an empty branch or, at level 0, an empty and sealed leaf. */
void
tide_node_init(char *page, uint32 tree, int level, TideShape shape, TideFences fences)
{
	tide_page_init(page, level == 0 ? TIDE_LEAF_PAGE : TIDE_BRANCH_PAGE, shape);
	tide_opaque(page)->tree = tree;
	tide_opaque(page)->level = level;
	tide_opaque(page)->fences = fences;
}

/*
 * Says what is wrong with a page, or returns NULL.  No function on page images
 * reads or writes out of bounds on a page that passes, whatever else it holds.
 * Leaves must also pass tide_leaf_check() before their blocks are decoded.
 */
const char *
tide_page_check(const char *page, TideShape shape)
{
	const PageHeaderData *header = tide_header(page);
	const TideOpaque *opaque = tide_opaque(page);
	size_t used = header->pd_lower - TIDE_CONTENTS;
	int nkeys = shape.nkeys;
	size_t headers;

	if (header->pd_upper == 0)
		return NULL;
	if (header->pd_special != TIDE_SPECIAL || header->pd_lower < TIDE_CONTENTS ||
		header->pd_lower > header->pd_upper || header->pd_upper > TIDE_SPECIAL ||
		opaque->page_id != TIDE_PAGE_ID || opaque->nkeys != nkeys ||
		opaque->ncarried != shape.ncarried || opaque->nsummed != shape.nsummed)
		return "The page header is not that of this index.";

	switch (opaque->kind)
	{
		case TIDE_META_PAGE:
			return used == meta_size(shape) ? NULL : "The metapage has the wrong size.";
		case TIDE_FREE_PAGE:
			return NULL;
		case TIDE_BRANCH_PAGE:
			if (opaque->level == 0 || opaque->level >= TIDE_MAX_HEIGHT)
				return "The branch has an impossible level.";
			if (opaque->nsummed > 0 &&
				(size_t) (TIDE_SPECIAL - header->pd_upper) !=
					used / sizeof(TideSlot) * opaque->nsummed * sizeof(TideSums))
				return "The branch has not as many sums as slots.";
			return used > 0 && used % sizeof(TideSlot) == 0 ?
					   NULL :
					   "The branch has a partial slot or none.";
		case TIDE_LEAF_PAGE:
			if (opaque->level != 0 || opaque->tree == TIDE_TOP_TREE)
				return "The leaf has an impossible level or tree.";
			headers = opaque->nblocks * TIDE_BLOCK_HEADER_SIZE(nkeys);
			if (opaque->nblocks > TIDE_LEAF_BLOCKS || headers > used ||
				used - headers > TIDE_BLOCK_ENTRIES * TIDE_TAIL_ENTRY_SIZE(nkeys) ||
				(unsigned) (used - headers) % (unsigned) TIDE_TAIL_ENTRY_SIZE(nkeys) != 0)
				return "The leaf's blocks and tail do not fill its used space.";
			return NULL;
		default:
			return "The page is of an unknown kind.";
	}
}

/* The slot whose child owns a position; the first or last if the branch does not own it. */
int
tide_branch_search(const char *page, const TidePosition *position)
{
	const TideSlot *slots = tide_slots(page);
	int low = 0;
	int high = tide_branch_count(page);

	while (high - low > 1)
	{
		int middle = (low + high) / 2;

		if (tide_position_compare(&slots[middle].low, position) <= 0)
			low = middle;
		else
			high = middle;
	}
	return low;
}

/* Replaces some slots by others, which have no sums; the caller has seen to the room. */
void
tide_branch_splice(char *page, int at, int nremoved, const TideSlot *added, int nadded)
{
	TideSlot *slots = tide_slots(page);
	size_t sums_size = tide_opaque(page)->nsummed * sizeof(TideSums);
	int before = tide_branch_count(page);
	int after = before - nremoved + nadded;
	int nmoved = before - at - nremoved;

	memmove(slots + at + nadded, slots + at + nremoved, nmoved * sizeof(TideSlot));
	memmove(tide_branch_sums(page, after - 1), tide_branch_sums(page, before - 1),
			nmoved * sums_size);
	for (int i = 0; i < nadded; i++)
	{
		slots[at + i] = added[i];
		slots[at + i].summary.has_sums = false;
		memset(tide_branch_sums(page, at + i), 0, sums_size);
	}
	tide_header(page)->pd_lower = TIDE_CONTENTS + after * sizeof(TideSlot);
	tide_header(page)->pd_upper = TIDE_SPECIAL - after * sums_size;
}

/* Gives a slot the sums of the rows of its summary, if it is sealed and has a place for them. */
void
tide_branch_set_sums(char *page, int slot, const TideSums *sums)
{
	TideSummary *summary = &tide_slots(page)[slot].summary;

	summary->has_sums = summary->sealed && summary->count > 0 && tide_opaque(page)->nsummed > 0;
	if (summary->has_sums)
		memcpy(tide_branch_sums(page, slot), sums, tide_opaque(page)->nsummed * sizeof(TideSums));
}

/* Adds some slots of another branch of the same tree, with their sums. */
void
tide_branch_append(char *page, const char *from, int first, int count)
{
	int at = tide_branch_count(page);

	tide_branch_splice(page, at, 0, tide_slots(from) + first, count);
	for (int i = 0; i < count && tide_opaque(from)->nsummed == tide_opaque(page)->nsummed; i++)
		if (tide_slots(from)[first + i].summary.has_sums)
			tide_branch_set_sums(page, at + i, tide_branch_sums(from, first + i));
}

/* Adds the sums of some slots to those given.  Returns false if any has none. */
bool
tide_branch_add_sums(const char *page, int first, int count, TideSums *sums)
{
	for (int slot = first; slot < first + count; slot++)
	{
		if (!tide_slot_is_complete(page, slot))
			return false;
		for (int i = 0; i < tide_opaque(page)->nsummed && tide_slots(page)[slot].summary.has_sums;
			 i++)
			tide_sums_merge(&sums[i], &tide_branch_sums(page, slot)[i]);
	}
	return tide_opaque(page)->nsummed > 0;
}

/*
 * Adds up a branch's slots into the summary for its own slot, which is sealed
 * only if they all are.
 */
void
tide_branch_summarize(const char *page, TideSummary *summary)
{
	tide_summary_init(summary);
	for (int i = 0; i < tide_branch_count(page); i++)
		tide_summary_merge(summary, &tide_slots(page)[i].summary);
}
