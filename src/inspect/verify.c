/*
 * verify.c
 *	  tide_verify(), and its checks of the invariants in src/tree/README.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "access/xlogrecovery.h"
#include "miscadmin.h"
#include "utils/snapmgr.h"

#include "inspect/verify_heap.h"

PG_FUNCTION_INFO_V1(tide_verify);

static void
require(const TideVerifier *verifier, const TideNode *node, bool holds, const char *problem)
{
	if (!holds)
		tide_verify_fault(verifier, node->block, problem);
}

/* A block's carried columns must be just what packing them would give.  Returns their size. */
static size_t
check_cells(TideVerifier *verifier, const TideNode *node, int number)
{
	const TideBlock *block = tide_leaf_block(node->page, number);
	const char *stored = tide_leaf_carried(node->page, block);
	int ncarried = verifier->target.index.ncarried;
	TideEntry entries[TIDE_BLOCK_ENTRIES];
	const char *cargo[TIDE_BLOCK_ENTRIES];
	size_t room = node->page + TIDE_SPECIAL - stored;
	PGAlignedBlock expected;
	TideBatch batch;
	size_t size;

	if (ncarried == 0)
		return 0;
	tide_leaf_open_batch(node->page, number, tide_mask_first(block->count), &batch);
	(void) tide_batch_cargo(&batch, ncarried, TIDE_ALL_CARRIED, batch.matches, verifier->hold,
							cargo);
	for (int i = 0; i < block->count; i++)
		entries[i].cargo = cargo[i];
	size = tide_cells_pack(entries, block->count, ncarried, expected.data, room);
	require(verifier, node, size <= room && memcmp(stored, expected.data, size) == 0,
			"A carried column's header does not describe its values.");
	return size;
}

/* Each block must be just what encoding its entries would give, and in order. */
static void
check_blocks(TideVerifier *verifier, const TideNode *node)
{
	int nkeys = verifier->target.index.nkeys;
	TideEntry *entries = verifier->entries;
	size_t payload = TIDE_SPECIAL;
	int count = 0;

	for (int b = 0; b < tide_opaque(node->page)->nblocks; b++)
	{
		const TideBlock *block = tide_leaf_block(node->page, b);
		TideBlock expected;

		payload -= check_cells(verifier, node, b);
		tide_block_decode(block, node->page + block->payload, nkeys, entries + count);
		payload -= tide_block_plan(&expected, entries + count, block->count);
		expected.payload = (uint16) payload;
		require(verifier, node, memcmp(block, &expected, TIDE_BLOCK_HEADER_SIZE(nkeys)) == 0,
				"A block's header does not describe its entries.");
		count += block->count;
	}
	require(verifier, node,
			payload == tide_header(node->page)->pd_upper ||
				(verifier->target.index.ncarried > 0 && tide_leaf_tail_count(node->page) > 0),
			"The blocks do not fill the leaf's used space.");

	for (int i = 1; i < count; i++)
		require(verifier, node, tide_entry_compare(&entries[i - 1], &entries[i]) < 0,
				"The packed entries are out of order.");
}

static void
check_entries(TideVerifier *verifier, const TideNode *node)
{
	const TideIndex *index = &verifier->target.index;
	int count = tide_leaf_read(node->page, verifier->entries, verifier->hold);

	for (int i = 0; i < count; i++)
	{
		const TideEntry *entry = &verifier->entries[i];
		TidePosition position = tide_entry_position(entry);
		TidePosition top = tide_policy_position(index->policy, entry);

		require(verifier, node,
				tide_entry_is_valid(entry, index->nkeys) && OffsetNumberIsValid(entry->heap_offset),
				"An entry is not that of any row.");
		require(verifier, node, i == 0 || tide_entry_compare(entry - 1, entry) < 0,
				"An entry occurs twice.");
		require(verifier, node, tide_fences_have(&node->fences, &position),
				"An entry is outside the fences.");
		require(verifier, node,
				index->policy == TIDE_FITTED ? top.key[0] == node->route->fences.low.key[0] :
											   tide_fences_have(&node->route->fences, &top),
				"An entry is in the wrong bottom tree.");
		if (verifier->by_tid)
			tide_sort_put(verifier->by_tid, entry);
	}
}

static void
check_promise(const TideVerifier *verifier, const TideNode *node)
{
	const TidePromise *promise = &tide_opaque(node->page)->promise;
	TideSummary promised = {.duration = promise->duration, .flags = promise->flags};

	if (tide_leaf_is_sealed(node->page))
		return;
	require(verifier, node,
			!node->slot->summary.sealed && tide_summary_covers(&node->slot->summary, &promised),
			"The leaf promises more than its parent's summary.");
	require(verifier, node,
			verifier->target.index.policy == TIDE_FITTED ||
				tide_span_covers(tide_top_keys(&node->route->fences), promise->top_key),
			"The leaf promises top keys of another tree.");
}

/* The lowest slots of the top tree: one for each form, and more for closed and reversed rows. */
static void
check_tree_slot(const TideVerifier *verifier, const TideNode *node, int at)
{
	const TideSlot *slot = &tide_slots(node->page)[at];
	TideFences fences = tide_branch_fences(node->page, at);
	TidePosition next = tide_top_position(slot->low.key[0] + 1, 0);
	TideSlot unplanted = tide_unplanted_slot(tide_top_position(slot->low.key[0], slot->low.at));

	require(verifier, node,
			tide_position_compare(&slot->low, &unplanted.low) == 0 &&
				(slot->low.key[0] == TIDE_FORM_CLOSED ||
				 (slot->low.key[0] < TIDE_FORM_CLOSED &&
				  tide_position_compare(&fences.high, &next) == 0) ||
				 (verifier->target.columns.axis->is_pair && slot->low.key[0] == TIDE_FORM_EMPTY &&
				  fences.high.key[0] == TIDE_FORM_EMPTY)),
			"The top tree does not divide the kinds of ranges.");
	if (tide_slot_is_planted(slot))
		require(verifier, node, (slot->tree & ~TIDE_COMPACTED) < verifier->meta.next_tree,
				"A tree has a number that was not given out.");
	else
		require(verifier, node, memcmp(slot, &unplanted, sizeof(TideSlot)) == 0,
				"A slot without a tree has a summary.");
}

static void
check_branch(const TideVerifier *verifier, const TideNode *node)
{
	const TideOpaque *opaque = tide_opaque(node->page);
	const TideSlot *slots = tide_slots(node->page);
	int count = tide_branch_count(node->page);

	require(verifier, node,
			tide_position_compare(&slots[0].low, &node->fences.low) == 0 &&
				tide_fences_have(&node->fences, &slots[count - 1].low),
			"The slots do not span the fences.");
	for (int i = 0; i < count; i++)
	{
		if (opaque->tree == TIDE_TOP_TREE && opaque->level == 1)
			check_tree_slot(verifier, node, i);
		else
			require(verifier, node, slots[i].tree == opaque->tree, "A slot names another tree.");
	}
}

static void
check_sums(const TideVerifier *verifier, const TideNode *node)
{
	const TideIndex *index = &verifier->target.index;
	TideSums sums[TIDE_MAX_SUMMED];

	if (node->slot && node->sums)
		require(verifier, node,
				node->slot->summary.sealed && tide_node_sums(index, node->page, sums) &&
					memcmp(sums, node->sums, index->nsummed * sizeof(TideSums)) == 0,
				"The parent's sums do not describe the page.");
}

static void
check_node(TideSurvey *survey, const TideNode *node)
{
	TideVerifier *verifier = (TideVerifier *) survey;
	TideSummary own = node->contents;

	require(verifier, node, !tide_block_set_has(&verifier->reached, node->block),
			"Two links lead to the page.");
	tide_block_set_add(&verifier->reached, node->block);
	require(verifier, node,
			memcmp(&tide_opaque(node->page)->fences, &node->fences, sizeof(TideFences)) == 0,
			"The page's fences are not its parent's.");

	if (tide_page_is_leaf(node->page))
	{
		check_blocks(verifier, node);
		check_entries(verifier, node);
		check_promise(verifier, node);
	}
	else
	{
		check_branch(verifier, node);
		tide_branch_summarize(node->page, &own);
	}
	require(verifier, node, node->slot == NULL || tide_summary_covers(&node->slot->summary, &own),
			"The parent's summary does not describe the page.");
	check_sums(verifier, node);
}

static void
report_misplaced(TideSurvey *survey, BlockNumber block)
{
	tide_verify_fault((TideVerifier *) survey, block,
					  "The page is not the node that its parent names.");
}

/* Only a compaction that was cut short leaves pages in use that nothing links to. */
static void
check_unreached(TideVerifier *verifier)
{
	for (BlockNumber block = TIDE_TOP_BLOCK; block < verifier->reached.nblocks; block++)
	{
		Buffer buffer;
		bool unused;

		if (tide_block_set_has(&verifier->reached, block))
			continue;
		CHECK_FOR_INTERRUPTS();
		buffer = tide_read(&verifier->target.index, block, BUFFER_LOCK_SHARE);
		unused = tide_page_is_unused(BufferGetPage(buffer));
		UnlockReleaseBuffer(buffer);
		if (!unused && !verifier->meta.orphans)
			tide_verify_fault(verifier, block, "The page is in use, but nothing links to it.");
	}
}

Datum
tide_verify(PG_FUNCTION_ARGS)
{
	TideVerifier verifier = {.survey = {.index = &verifier.target.index,
										.visit = check_node,
										.misplaced = report_misplaced}};
	TideIndex *index = &verifier.target.index;
	bool standby = RecoveryInProgress();
	Snapshot snapshot;
	TideSort by_tid;

	tide_target_open(&verifier.target, PG_GETARG_OID(0), TIDE_MUST_OWN,
					 standby ? AccessShareLock : ShareLock, AccessShareLock);

	/* The table's lock keeps out writers and VACUUM, but not scans. */
	tide_forbid_shedding(index);
	if (standby)
		verifier.replayed = GetXLogReplayRecPtr(NULL);

	/* The transaction's snapshot could be older than the index. */
	snapshot = RegisterSnapshot(GetLatestSnapshot());

	verifier.meta = tide_copy_meta(index);
	verifier.reached = tide_block_set(RelationGetNumberOfBlocks(index->rel));
	verifier.entries = palloc(sizeof(TideEntry) * TIDE_LEAF_ENTRIES);
	verifier.hold = index->ncarried > 0 ? palloc(TIDE_LEAF_CARGO) : NULL;
	if (PG_GETARG_BOOL(1))
	{
		verifier.by_tid = &by_tid;
		tide_sort_begin(&by_tid, tide_shape(index), TIDE_BY_TID, maintenance_work_mem / 2, NULL);
	}

	tide_survey(&verifier.survey);
	check_unreached(&verifier);
	if (verifier.by_tid)
	{
		tide_verify_heap(&verifier, snapshot);
		tide_sort_end(&by_tid);
	}

	UnregisterSnapshot(snapshot);
	tide_allow_shedding(index);
	tide_target_close(&verifier.target);
	PG_RETURN_VOID();
}
