/*
 * index.c
 *	  An open index: its settings, its cache, reading its pages, and its heavyweight locks.
 *
 * Every page is checked as it is read, so that the code above may trust its
 * layout.  Whether it is still the page that was wanted is another matter, and is
 * certain only to the holder of its tree's lock.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/spccache.h"

#include "storage/index.h"

#define MIN_BRANCH_CAPACITY 4
#define MIN_TOP_CAPACITY 8

/* A scan of an index that is larger than the pool takes this share of it, and then a ring. */
#define POOL_SHARE 8

/* A pass that reads fewer pages is a look-up, whose pages are worth keeping. */
#define LONG_PASS 32

/*
 * Raises the error for a damaged index.  The block may be invalid, if none is to
 * blame.  Locks and pins are left for the abort to release.
 */
void
tide_corrupted(Relation rel, BlockNumber block, const char *problem)
{
	ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
					block == InvalidBlockNumber ?
						errmsg("index \"%s\" is corrupted", RelationGetRelationName(rel)) :
						errmsg("index \"%s\" is corrupted at block %u",
							   RelationGetRelationName(rel), block),
					errdetail_internal("%s", problem), errhint("REINDEX the index.")));
	pg_unreachable();
}

/* Locks a page that is known to be within the file, without checking it. */
static Buffer
read_unchecked(TideIndex *index, BlockNumber block, int mode)
{
	int64 blocks_read = tide_blocks_read();
	Buffer buffer;

	/* The file never shrinks, so its size is asked for only when it must have grown. */
	if (unlikely(block >= index->nblocks))
	{
		index->nblocks = RelationGetNumberOfBlocks(index->rel);
		if (block >= index->nblocks)
			tide_corrupted(index->rel, block, "The block is beyond the end of the file.");
		if (index->rel->rd_amcache)
			((TideCache *) index->rel->rd_amcache)->nblocks = index->nblocks;
	}

	buffer = ReadBufferExtended(index->rel, MAIN_FORKNUM, block, RBM_NORMAL, index->strategy);
	if (unlikely(tide_blocks_read() != blocks_read) &&
		++index->reads + index->earlier_reads > (uint64) NBuffers / POOL_SHARE && index->ring)
		index->strategy = index->ring;
	LockBuffer(buffer, mode);
	return buffer;
}

/* Asks for a page that is soon to be read.  The link to it may be out of date, or damaged. */
void
tide_prefetch_page(TideIndex *index, BlockNumber block)
{
	if (block < index->nblocks)
		(void) tide_prefetch(&index->prefetcher, index->rel, block);
}

/*
 * Asks for the next children of a copied branch, for a caller that takes its slots in
 * turn and says so for each.  If "incomplete", only the children of such slots are wanted.
 */
void
tide_prefetch_children(TideIndex *index, const char *branch, int at, bool incomplete)
{
	int last = Min(at + index->io_concurrency, tide_branch_count(branch) - 1);

	for (int i = at == 0 ? 1 : at + Max(index->io_concurrency, 1); i <= last; i++)
		if (!incomplete || !tide_slot_is_complete(branch, i))
			tide_prefetch_page(index, tide_slots(branch)[i].child);
}

static void
require_sane_page(TideIndex *index, Buffer buffer)
{
	const char *page = BufferGetPage(buffer);
	const TideOpaque *opaque = tide_opaque(page);
	const char *problem = tide_page_check(page, opaque->kind == TIDE_BRANCH_PAGE ?
													tide_tree_shape(index, opaque->tree) :
													tide_shape(index));

	if (unlikely(problem != NULL))
		tide_corrupted(index->rel, BufferGetBlockNumber(buffer), problem);
}

/*
 * Pins a page, locks it in the given mode, and checks its layout.  The caller
 * releases it.  It may turn out to be unused or another tree's, which is no
 * error: without the tree's lock, any link can be out of date.
 */
Buffer
tide_read(TideIndex *index, BlockNumber block, int mode)
{
	Buffer buffer = read_unchecked(index, block, mode);

	require_sane_page(index, buffer);
	return buffer;
}

/*
 * Raises an error unless every block of a locked leaf lies within the page.  This
 * must precede decoding them all.  tide_read() leaves it out, since most visits
 * decode few blocks or none.
 */
void
tide_require_sane_leaf(TideIndex *index, Buffer buffer)
{
	if (!tide_leaf_check(BufferGetPage(buffer)))
		tide_corrupted(index->rel, BufferGetBlockNumber(buffer), "A block lies outside its leaf.");
}

/*
 * Like tide_read(), for a node that cannot have moved: the caller holds its
 * tree's lock, or is otherwise sure of it.  Any other page there is damage.  A
 * leaf comes back fit to be decoded.
 */
Buffer
tide_read_node(TideIndex *index, uint32 tree, BlockNumber block, int level, int mode)
{
	Buffer buffer = tide_read(index, block, mode);

	if (!tide_page_is_node(BufferGetPage(buffer), tree, level))
		tide_corrupted(index->rel, block, "The page is not the node that its parent names.");
	if (tide_page_is_leaf(BufferGetPage(buffer)))
		tide_require_sane_leaf(index, buffer);
	return buffer;
}

/*
 * Copies a node, on the terms of tide_read_node(), to BLCKSZ aligned bytes.
 * Leaves no buffer lock or pin.
 */
void
tide_copy_node(TideIndex *index, uint32 tree, BlockNumber block, int level, char *copy)
{
	Buffer buffer = tide_read_node(index, tree, block, level, BUFFER_LOCK_SHARE);

	memcpy(copy, BufferGetPage(buffer), BLCKSZ);
	UnlockReleaseBuffer(buffer);
}

static bool
has_possible_columns(const TideIndex *index, const char *page)
{
	const TideCarriedMeta *carried = tide_carried_meta(page);
	bool possible = true;

	for (int i = 0; i < index->nsummed; i++)
		possible &= carried->summed[i] < index->ncarried;
	for (int i = 0; i < index->ncarried; i++)
		possible &= carried->scale[i] <= TIDE_TAG_WORD;
	return possible;
}

/*
 * Pins, locks and checks the metapage; the caller releases it, and locks no other
 * page meanwhile.  The format version is checked before the rest, which another
 * format may lay out differently.
 */
Buffer
tide_read_meta(TideIndex *index, int mode)
{
	Buffer buffer = read_unchecked(index, TIDE_META_BLOCK, mode);
	const char *page = BufferGetPage(buffer);
	const TideMeta *meta = tide_meta(page);

	if (meta->magic != TIDE_MAGIC)
		tide_corrupted(index->rel, TIDE_META_BLOCK, "The page is not a metapage.");

	/* This is as likely to be damage as a newer format, so it has damage's code. */
	if (meta->version < TIDE_FIRST_FORMAT || meta->version > TIDE_FORMAT_VERSION)
		ereport(ERROR,
				(errcode(ERRCODE_INDEX_CORRUPTED),
				 errmsg("index \"%s\" has unknown format version %u",
						RelationGetRelationName(index->rel), meta->version),
				 errdetail("This library reads formats up to version %d.", TIDE_FORMAT_VERSION),
				 errhint("Install the release of tide that wrote the index, or REINDEX it.")));

	/* Every other page must then have the same shape. */
	if (index->nkeys < 0)
	{
		index->nkeys = Min(tide_opaque(page)->nkeys, TIDE_MAX_KEYS);
		index->ncarried = index->rel->rd_index->indnatts - index->rel->rd_index->indnkeyatts;
		index->nsummed = Min(tide_opaque(page)->nsummed, Min(index->ncarried, TIDE_MAX_SUMMED));
	}
	require_sane_page(index, buffer);
	if (tide_page_is_unused(page) || tide_opaque(page)->kind != TIDE_META_PAGE ||
		meta->policy >= TIDE_NPOLICIES || meta->policy_check != ~meta->policy ||
		meta->node_capacity > PG_INT16_MAX || meta->next_tree == TIDE_TOP_TREE ||
		meta->next_tree >= TIDE_COMPACTED || !has_possible_columns(index, page))
		tide_corrupted(index->rel, TIDE_META_BLOCK, "The metapage has impossible values.");
	return buffer;
}

/* Returns the metapage's contents as of now.  Leaves no buffer lock or pin. */
TideMeta
tide_copy_meta(TideIndex *index)
{
	Buffer buffer = tide_read_meta(index, BUFFER_LOCK_SHARE);
	TideMeta meta = *tide_meta(BufferGetPage(buffer));

	UnlockReleaseBuffer(buffer);
	return meta;
}

/*
 * Returns this backend's notes on an index, and makes them from the metapage if
 * need be; so the caller holds no buffer lock.  A relcache invalidation frees
 * them.  Do not keep the pointer across opening a relation or a catalog look-up.
 */
TideCache *
tide_cache(Relation rel)
{
	if (unlikely(rel->rd_amcache == NULL))
	{
		TideIndex index = {.rel = rel, .nkeys = -1};
		Buffer buffer = tide_read_meta(&index, BUFFER_LOCK_SHARE);
		TideMeta meta = *tide_meta(BufferGetPage(buffer));
		TideCache *cache = MemoryContextAllocZero(rel->rd_indexcxt, sizeof(TideCache));

		if (index.ncarried > 0)
			cache->carried = *tide_carried_meta(BufferGetPage(buffer));
		UnlockReleaseBuffer(buffer);
		cache->format = (int) meta.version;
		cache->shape = tide_shape(&index);
		cache->policy = meta.policy;
		cache->node_capacity = (int) meta.node_capacity;
		cache->nblocks = index.nblocks;
		rel->rd_amcache = cache;
	}
	return rel->rd_amcache;
}

/*
 * Fills in a handle for an index that the caller has opened and locked.  The
 * handle holds nothing, and needs no closing.  This may read the metapage, so the
 * caller holds no buffer lock.
 */
void
tide_open(TideIndex *index, Relation rel)
{
	const TideCache *cache = tide_cache(rel);

	*index = (TideIndex){.rel = rel,
						 .nkeys = cache->shape.nkeys,
						 .ncarried = cache->shape.ncarried,
						 .nsummed = cache->shape.nsummed,
						 .policy = cache->policy,
						 .node_capacity = cache->node_capacity,
						 .nblocks = cache->nblocks};
	memcpy(index->summed, cache->carried.summed, sizeof(index->summed));
}

/* Opens an index for a query, which reads ahead.  The caller frees index->ring, if there is one. */
void
tide_open_for_scan(TideIndex *index, Relation rel)
{
	tide_open(index, rel);
	index->io_concurrency = get_tablespace_io_concurrency(rel->rd_rel->reltablespace);
	if (index->nblocks > (BlockNumber) NBuffers)
		index->ring = GetAccessStrategy(BAS_BULKREAD);
}

/* Opens an index for VACUUM or the like, which reads ahead by another setting. */
void
tide_open_for_upkeep(TideIndex *index, Relation rel, BufferAccessStrategy strategy)
{
	tide_open(index, rel);
	index->io_concurrency = get_tablespace_maintenance_io_concurrency(rel->rd_rel->reltablespace);
	index->strategy = strategy;
}

/*
 * Says that a scan starts afresh.  Long passes in a row count as one towards the ring,
 * as they are likely to be the parts of one.  The probes of a join never come to it.
 */
void
tide_begin_pass(TideIndex *index)
{
	if (index->reads < LONG_PASS)
	{
		index->earlier_reads = 0;
		index->strategy = NULL;
	}
	else
		index->earlier_reads += index->reads;
	index->reads = 0;
}

/* Finds the sums of all that lies under a sane node.  Returns false if it does not tell them. */
bool
tide_node_sums(const TideIndex *index, const char *page, TideSums *sums)
{
	memset(sums, 0, index->nsummed * sizeof(TideSums));
	if (!tide_page_is_leaf(page))
		return tide_branch_add_sums(page, 0, tide_branch_count(page), sums);
	tide_leaf_add_sums(page, index->summed, sums);
	return index->nsummed > 0;
}

/*
 * How many slots a branch of a tree may have.
 *
 * Below four slots, every new child could split its parent and the height would
 * not be logarithmic.  The top tree starts with a slot for each form; that of a
 * pair has more, and so may be over this until it first gains one.
 */
int
tide_branch_capacity(const TideIndex *index, uint32 tree)
{
	int most = (int) (TIDE_PAGE_ROOM /
					  (sizeof(TideSlot) + tide_tree_shape(index, tree).nsummed * sizeof(TideSums)));

	if (index->node_capacity == 0 || (tree == TIDE_TOP_TREE && index->policy == TIDE_FITTED))
		return most;
	return Min(most, Max(index->node_capacity,
						 tree == TIDE_TOP_TREE ? MIN_TOP_CAPACITY : MIN_BRANCH_CAPACITY));
}

/*
 * Waits for a tree's lock, which is held for every change to the tree except
 * adding an entry to a leaf whose promise allows it.  A scan takes it only to
 * shed.
 *
 * It is a heavyweight lock on the number of the root's block, so it may be held
 * across many pages, taken again by its holder, and waited for with interrupts
 * allowed.  The order is: bottom trees from left to right, the top tree, then
 * buffers.  VACUUM or a compaction may remove a bottom tree before its lock is
 * granted, so anybody else then looks for it in the top tree again.
 */
void
tide_lock_tree(TideIndex *index, TideTree tree)
{
	LockPage(index->rel, tree.root, ExclusiveLock);
}

/* Takes a tree's lock if that needs no wait, and returns whether it did. */
bool
tide_try_lock_tree(TideIndex *index, TideTree tree)
{
	return ConditionalLockPage(index->rel, tree.root, ExclusiveLock);
}

/* Releases one hold on a tree's lock.  After an error, the abort does so. */
void
tide_unlock_tree(TideIndex *index, TideTree tree)
{
	UnlockPage(index->rel, tree.root, ExclusiveLock);
}

/*
 * Takes the shedding lock if that needs no wait, and returns whether it did.  Any
 * number of scans may hold it, and they take it before any tree's lock.
 *
 * A scan that sheds changes the index without a writer's lock on the table, which
 * would hold up DDL.  This lock lets tide_verify() keep it out all the same.  It
 * is on the number of the metapage, which no command of the server locks.
 */
bool
tide_try_begin_shedding(TideIndex *index)
{
	return ConditionalLockPage(index->rel, TIDE_META_BLOCK, RowExclusiveLock);
}

void
tide_end_shedding(TideIndex *index)
{
	UnlockPage(index->rel, TIDE_META_BLOCK, RowExclusiveLock);
}

/*
 * Waits for the scans that are shedding, and makes others leave their dead entries
 * until tide_allow_shedding() or an abort.  The caller holds no tree's or buffer's
 * lock.
 */
void
tide_forbid_shedding(TideIndex *index)
{
	LockPage(index->rel, TIDE_META_BLOCK, ShareLock);
}

void
tide_allow_shedding(TideIndex *index)
{
	UnlockPage(index->rel, TIDE_META_BLOCK, ShareLock);
}
