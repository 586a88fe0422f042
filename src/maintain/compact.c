/*
 * compact.c
 *	  CEB's compaction: merging runs of finished bottom trees into one.
 *
 * The run's entries are loaded into a new tree with no lock held, so that may
 * take as long as the cost delay demands.  Whoever adds or removes an entry
 * meanwhile first unseals its tree's slot in the top tree, and nobody but us can
 * seal that again.  If the slots are as they were, so are the trees.  Only to
 * check that, and to put the new tree in their place with one WAL record, are
 * the trees locked.  Then their pages are freed.  A reader that finds its
 * tree gone goes back to the top tree.  If we are cut short, either the new
 * tree or the old ones are left as orphans; the metapage warns of that, and
 * the next sweep frees them before VACUUM lets any TID be reused.
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "miscadmin.h"
#include "postmaster/autovacuum.h"
#include "storage/indexfsm.h"

#include "compat.h"
#include "maintain/compact.h"
#include "maintain/sweep.h"
#include "storage/sort.h"
#include "tree/load.h"
#include "tree/walk.h"

/* A compacted tree this large is not merged again, which bounds how often a row is copied. */
#define SETTLED_ROWS 65536

/* After this many rows, a copy looks whether its run has changed. */
#define CHECK_ROWS 16384

/* Where writers have spoilt a copy, runs are tried again with this many times fewer trees. */
#define RETRY_DIVISOR 4

/* Neighbouring slots of one branch of the top tree */
typedef struct Run
{
	const TideSlot *slots;
	int nslots;
	int ntrees;
	TidePosition high;
} Run;

/* Adds up the sealed trees of closed ranges under a branch of the locked top tree. */
static void
summarize_closed(TideIndex *index, BlockNumber block, int level, TideSummary *all)
{
	char *page = palloc(BLCKSZ);

	CHECK_FOR_INTERRUPTS();
	tide_copy_node(index, TIDE_TOP_TREE, block, level, page);
	level = tide_opaque(page)->level;
	for (int i = 0; i < tide_branch_count(page); i++)
	{
		const TideSlot *slot = &tide_slots(page)[i];

		if (slot->summary.sealed && slot->low.key[0] == TIDE_FORM_CLOSED)
			tide_summary_merge(all, &slot->summary);
		else if (level > 1)
			summarize_closed(index, slot->child, level - 1, all);
	}
	pfree(page);
}

/*
 * A row that arrives in order ends now or later, and starts no earlier than
 * any before it, so its centre is at least the midpoint of the two.
 */
static uint64
least_future_center(TideIndex *index)
{
	TideSummary all;

	tide_summary_init(&all);
	tide_lock_tree(index, TIDE_TOP);
	summarize_closed(index, TIDE_TOP_BLOCK, TIDE_ANY_LEVEL, &all);
	tide_unlock_tree(index, TIDE_TOP);
	return all.count == 0 ? 0 : all.start.min + (all.end.max - all.start.min) / 2;
}

static bool
can_join(const char *page, int at, uint64 least_center)
{
	const TideSlot *slot = &tide_slots(page)[at];
	TideFences fences = tide_branch_fences(page, at);

	return slot->low.key[0] == TIDE_FORM_CLOSED && tide_top_keys(&fences).max < least_center &&
		   slot->summary.sealed &&
		   !((slot->tree & TIDE_COMPACTED) && slot->summary.count >= SETTLED_ROWS);
}

static TideRoute
run_route(const Run *run, int at)
{
	return tide_slot_route(&run->slots[at],
						   (TideFences){run->slots[at].low,
										at + 1 < run->nslots ? run->slots[at + 1].low : run->high});
}

/*
 * Finds the run in the top tree, whose lock the caller holds.  Returns false
 * if an insert or a split has changed it since it was copied.
 */
static bool
find_run(TideIndex *index, const Run *run, TidePath *path)
{
	PGAlignedBlock page;
	int at;
	TideFences last;

	tide_path_find(index, TIDE_TOP, &run->slots[0].low, 1, path);
	at = tide_path_last(path)->slot;
	if (at + run->nslots > tide_path_last(path)->nslots)
		return false;

	tide_copy_node(index, TIDE_TOP_TREE, tide_path_last(path)->block, 1, page.data);
	last = tide_branch_fences(page.data, at + run->nslots - 1);
	return memcmp(tide_slots(page.data) + at, run->slots, run->nslots * sizeof(TideSlot)) == 0 &&
		   tide_position_compare(&last.high, &run->high) == 0;
}

/* Lets a copy that is in vain stop early.  The caller holds no lock. */
static bool
is_unchanged(TideIndex *index, const Run *run)
{
	TidePath path;
	bool found;

	tide_lock_tree(index, TIDE_TOP);
	found = find_run(index, run, &path);
	tide_unlock_tree(index, TIDE_TOP);
	return found;
}

static int
sort_memory(void)
{
	if (MyBackendType == B_AUTOVAC_WORKER && autovacuum_work_mem != -1)
		return autovacuum_work_mem;
	return maintenance_work_mem;
}

/*
 * Reads the run's entries as a scan would, and adds up its trees' late rows.
 * Returns false if the run has changed.
 */
static bool
read_run(TideIndex *index, const Run *run, TideSort *sort, uint64 *late_rows)
{
	TideEntry *entries = palloc(sizeof(TideEntry) * TIDE_LEAF_ENTRIES);
	char *hold = palloc(index->ncarried > 0 ? TIDE_LEAF_CARGO : 0);
	bool unchanged = is_unchanged(index, run);
	uint64 rows = 0;
	TideWalk walk;

	tide_walk_init(&walk, index);
	for (int i = 0; i < run->nslots && unchanged; i++)
	{
		TideRoute route = run_route(run, i);

		if (!tide_slot_is_planted(&run->slots[i]))
			continue;
		tide_walk_start_tree(&walk, &route);
		while (unchanged && tide_walk_leaf(&walk))
		{
			int count;

			*late_rows += tide_leaf_late_rows(BufferGetPage(walk.buffer));
			count = tide_walk_entries(&walk, entries, hold);
			for (int e = 0; e < count && unchanged; e++)
			{
				tide_sort_put(sort, &entries[e]);
				unchanged = ++rows % CHECK_ROWS != 0 || is_unchanged(index, run);
			}
			tide_vacuum_delay_point();
		}
	}
	tide_walk_free(&walk);
	pfree(hold);
	pfree(entries);
	return unchanged && is_unchanged(index, run);
}

/* Writes the run's entries as a new tree.  Returns false if it gave up, as the run changed. */
static bool
write_tree(TideIndex *index, const Run *run, TideSort *sort, TideSlot *merged)
{
	TideLoader *loader = tide_load_begin(index, tide_new_tree_id(index) | TIDE_COMPACTED);
	bool unchanged = true;
	TideEntry entry;

	for (uint64 rows = 1; unchanged && tide_sort_get(sort, &entry); rows++)
	{
		tide_load_add(loader, &entry);
		if (rows % TIDE_BLOCK_ENTRIES == 0)
			tide_vacuum_delay_point();
		unchanged = rows % CHECK_ROWS != 0 || is_unchanged(index, run);
	}
	*merged = tide_load_finish(loader);
	merged->low = run->slots[0].low;
	return unchanged;
}

/* Frees a subtree that the top tree does not name, parents first.  The caller holds no lock. */
static void
free_subtree(TideIndex *index, uint32 tree, BlockNumber block, int level)
{
	char *copy = palloc(BLCKSZ);
	TideEdit edit;
	char *image;

	tide_vacuum_delay_point();
	tide_edit_begin(&edit, index);
	image = tide_edit_node(&edit, tree, block, level);
	memcpy(copy, image, BLCKSZ);
	tide_free_page(index, image);
	tide_edit_commit(&edit);

	for (int i = 0; !tide_page_is_leaf(copy) && i < tide_branch_count(copy); i++)
	{
		tide_prefetch_children(index, copy, i, false);
		free_subtree(index, tree, tide_slots(copy)[i].child, tide_opaque(copy)->level - 1);
	}
	pfree(copy);
}

static void
for_each_tree(TideIndex *index, const Run *run, void (*action)(TideIndex *, TideTree))
{
	for (int i = 0; i < run->nslots; i++)
		if (tide_slot_is_planted(&run->slots[i]))
			action(index, run_route(run, i).tree);
}

static void
free_tree(TideIndex *index, TideTree tree)
{
	if (tree.id == TIDE_TOP_TREE)
		tide_corrupted(index->rel, tree.root, "A slot names no bottom tree.");
	free_subtree(index, tree.id, tree.root, TIDE_ANY_LEVEL);
}

/*
 * Puts a new tree in the run's place, unless the run has changed.  The trees'
 * locks keep out a writer that has found its route but unsealed nothing yet.
 * They are at most one branch's slots, and are held for a few pages of the top
 * tree, however large the trees are.
 */
static bool
replace_run(TideIndex *index, const Run *run, const TideSlot *merged, uint64 late_rows)
{
	TidePath path;
	bool found;

	for_each_tree(index, run, tide_lock_tree);
	tide_lock_tree(index, TIDE_TOP);
	found = find_run(index, run, &path);
	if (found)
	{
		TideEdit edit;

		/* Unsealed, the branch will be looked at for merging with its neighbours. */
		if (path.depth > 1)
		{
			TidePath above;

			tide_path_find(index, TIDE_TOP, &merged->low, 2, &above);
			tide_path_unseal(index, &above, TIDE_SPAN_NONE, 0);
		}

		tide_edit_begin(&edit, index);
		tide_branch_splice(tide_path_edit(&edit, &path), tide_path_last(&path)->slot, run->nslots,
						   merged, 1);
		tide_opaque(tide_edit_meta(&edit))->late_rows += late_rows;
		tide_edit_commit(&edit);
	}
	tide_unlock_tree(index, TIDE_TOP);
	for_each_tree(index, run, tide_unlock_tree);
	return found;
}

/* Returns whether the run was merged, which it is unless a writer changes it. */
static bool
compact_run(TideIndex *index, const Run *run)
{
	TideSort sort;
	TideSlot merged;
	uint64 late_rows = 0;
	bool unchanged;

	tide_sort_begin(&sort, tide_shape(index), TIDE_BY_POSITION, sort_memory(), NULL);
	if (!read_run(index, run, &sort, &late_rows))
	{
		tide_sort_end(&sort);
		return false;
	}
	tide_sort_perform(&sort);

	tide_set_orphans(index, true);
	unchanged = write_tree(index, run, &sort, &merged);
	tide_sort_end(&sort);

	unchanged = unchanged && replace_run(index, run, &merged, late_rows);
	if (unchanged)
		for_each_tree(index, run, free_tree);
	else
		free_tree(index, (TideTree){merged.tree, merged.child});
	tide_set_orphans(index, false);

	/* Let the next run take the pages that this one gave up. */
	IndexFreeSpaceMapVacuum(index->rel);
	return unchanged;
}

/*
 * Leaves out the compacted trees at the start of a run that outweigh the rest,
 * so that the work stays in proportion to the rows that are new.
 */
static void
trim_run(Run *run)
{
	uint64 rest = 0;

	for (int i = 0; i < run->nslots; i++)
		rest += run->slots[i].summary.count;
	while (run->nslots > 0)
	{
		rest -= run->slots->summary.count;
		if (tide_slot_is_planted(run->slots) &&
			(!(run->slots->tree & TIDE_COMPACTED) || run->slots->summary.count <= rest))
			break;
		run->ntrees -= tide_slot_is_planted(run->slots);
		run->slots++;
		run->nslots--;
	}
}

/*
 * Compacts the runs of at most "max_trees" in a copy of one branch of the top
 * tree, and adds to *merged.  Returns false if a writer spoilt any.
 */
static bool
compact_branch(TideIndex *index, const char *page, uint64 least_center, int max_trees,
			   uint64 *merged)
{
	int nslots = tide_branch_count(page);
	bool complete = true;

	for (int at = 0; at < nslots;)
	{
		Run run = {.slots = &tide_slots(page)[at]};
		bool has_new_tree = false;

		for (; at < nslots && run.ntrees < max_trees && can_join(page, at, least_center); at++)
		{
			const TideSlot *slot = &run.slots[run.nslots++];

			run.high = tide_branch_fences(page, at).high;
			run.ntrees += tide_slot_is_planted(slot);
			has_new_tree |= tide_slot_is_planted(slot) && !(slot->tree & TIDE_COMPACTED);
		}
		if (run.nslots == 0)
			at++;

		trim_run(&run);
		if (run.ntrees > 1 && has_new_tree)
		{
			if (compact_run(index, &run))
				*merged += run.ntrees - 1;
			else
				complete = false;
		}
		tide_vacuum_delay_point();
	}
	return complete;
}

/*
 * Compacts a CEB index that has just been swept and sealed, and returns by how
 * many the bottom trees have become fewer.  The caller then seals it again.  It
 * holds the table's lock that maintain.h asks for, and no tree's or buffer's.  A
 * run that writers keep changing is left for the next time.
 */
uint64
tide_compact_trees(TideIndex *index)
{
	TidePosition position = tide_top_position(TIDE_FORM_CLOSED, 0);
	uint64 least_center = least_future_center(index);
	uint64 merged = 0;
	char *page = palloc(BLCKSZ);

	Assert(index->policy == TIDE_CENTER);
	while (position.key[0] == TIDE_FORM_CLOSED && position.at < least_center)
	{
		/* A fresh copy shows the changed trees unsealed, so the next runs go around them. */
		for (int max_trees = TIDE_MAX_SLOTS; max_trees > 1; max_trees /= RETRY_DIVISOR)
		{
			tide_top_copy(index, &position, page);
			if (compact_branch(index, page, least_center, max_trees, &merged))
				break;
		}
		position = tide_opaque(page)->fences.high;
	}
	pfree(page);
	return merged;
}
