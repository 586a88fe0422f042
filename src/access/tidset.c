/*
 * tidset.c
 *	  Gathering any number of TIDs, to get them back a heap block at a time.
 *
 * The server's TID bitmap will not do, as it forgets offsets when it runs out of
 * memory.  Here the TIDs wait in an array, which is all that a small set needs.
 * A full array is emptied into a plain bitmap of as many of the table's last
 * blocks as memory allows, and into a tuplesort for the other blocks.  The array
 * and the sort each get a quarter of work_mem, and the bitmap half.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"

#include "access/tidset.h"
#include "compat.h"
#include "core/tidsort.h"

#define FIRST_CAPACITY 256
#define LAST_CAPACITY (1 << 20)

/*
 * A group is so many consecutive offsets of one block, with a bit for each.  The
 * sort holds groups as bigints: the TID divided by the size, and then the bits.
 */
#define GROUP_SIZE 16
#define GROUPS_PER_BLOCK (TIDE_BLOCK_TIDS / GROUP_SIZE + 1)

struct TideTidSet
{
	Relation table;
	MemoryContext context;
	bool reading;

	TideTid *tids; /* followed by as much room for sorting */
	int count;
	int capacity;
	int next;

	bool overflowed;
	uint16 *bitmap; /* the groups of nblocks blocks from first_block on */
	BlockNumber first_block;
	BlockNumber nblocks;
	BlockNumber blocks_read;

	Tuplesortstate *sort; /* NULL until it is needed */
	uint64 group;		  /* what is left of the group last read from it */
};

/* Makes an empty set, which stays in the current memory context as it grows. */
TideTidSet *
tide_tidset_create(Relation table)
{
	TideTidSet *set = palloc(sizeof(TideTidSet));

	*set = (TideTidSet){.table = table,
						.context = CurrentMemoryContext,
						.tids = palloc(sizeof(TideTid) * 2 * FIRST_CAPACITY),
						.capacity = FIRST_CAPACITY};
	return set;
}

/* Releases the set's memory and its temporary file, if any. */
void
tide_tidset_free(TideTidSet *set)
{
	if (set->sort)
		tuplesort_end(set->sort);
	if (set->bitmap)
		pfree(set->bitmap);
	pfree(set->tids);
	pfree(set);
}

/* The last blocks are chosen as those most likely not to have been vacuumed. */
static void
create_bitmap(TideTidSet *set)
{
	const Size block_bytes = GROUPS_PER_BLOCK * sizeof(uint16);
	Size room = Min((Size) work_mem * 1024 / 2, MaxAllocSize) / block_bytes;
	BlockNumber table_blocks;

	/* Another kind of table may have greater offsets. */
	if (set->table->rd_tableam != GetHeapamTableAmRoutine())
		return;
	table_blocks = RelationGetNumberOfBlocks(set->table);
	set->nblocks = (BlockNumber) Min(table_blocks, room);
	set->first_block = table_blocks - set->nblocks;
	set->bitmap = MemoryContextAllocZero(set->context, set->nblocks * block_bytes);
}

static void
sort_group(TideTidSet *set, uint64 group)
{
	if (set->sort == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(set->context);

		set->sort = tuplesort_begin_datum(INT8OID, Int8LessOperator, InvalidOid, false,
										  work_mem / 4, NULL, TUPLESORT_NONE);
		MemoryContextSwitchTo(caller);
	}
	tuplesort_putdatum(set->sort, Int64GetDatum((int64) group), false);
}

/* Moves the array's TIDs to the bitmap and the sort. */
static void
empty_array(TideTidSet *set)
{
	int left = 0;
	uint64 group = 0;

	if (!set->overflowed)
		create_bitmap(set);
	set->overflowed = true;

	for (int i = 0; i < set->count; i++)
	{
		TideTid tid = set->tids[i];
		BlockNumber place = TIDE_TID_BLOCK(tid) - set->first_block;
		int offset = TIDE_TID_OFFSET(tid);

		if (place < set->nblocks && offset <= TIDE_BLOCK_TIDS)
			set->bitmap[(Size) place * GROUPS_PER_BLOCK + offset / GROUP_SIZE] |=
				1 << offset % GROUP_SIZE;
		else
			set->tids[left++] = tid;
	}
	set->count = 0;

	/* Neighbours that share a group are sorted as one value. */
	tide_tids_sort(set->tids, set->tids + set->capacity, left);
	for (int i = 0; i < left; i++)
	{
		uint64 number = set->tids[i] / GROUP_SIZE;

		group |= number << GROUP_SIZE | UINT64CONST(1) << set->tids[i] % GROUP_SIZE;
		if (i + 1 == left || set->tids[i + 1] / GROUP_SIZE != number)
		{
			sort_group(set, group);
			group = 0;
		}
	}
}

/*
 * Adds TIDs that are not yet in the set and have passed tide_check_tids().  This
 * may write a temporary file, so the caller should hold no buffer lock.
 */
void
tide_tidset_add(TideTidSet *set, const TideTid *tids, int count)
{
	Assert(!set->reading);
	while (count > 0)
	{
		int portion = Min(count, set->capacity - set->count);
		Size doubled = sizeof(TideTid) * 2 * 2 * set->capacity;

		memcpy(set->tids + set->count, tids, portion * sizeof(TideTid));
		set->count += portion;
		tids += portion;
		count -= portion;
		if (count == 0)
			break;

		if (set->capacity < LAST_CAPACITY && doubled <= (Size) work_mem * 1024 / 4)
		{
			set->tids = repalloc(set->tids, doubled);
			set->capacity *= 2;
		}
		else
			empty_array(set);
	}
}

static int
next_from_array(TideTidSet *set, TideTid *tids)
{
	int count = 0;

	while (set->next < set->count && count < TIDE_BLOCK_TIDS &&
		   (count == 0 || TIDE_TID_BLOCK(set->tids[set->next]) == TIDE_TID_BLOCK(tids[0])))
		tids[count++] = set->tids[set->next++];
	return count;
}

static int
next_from_sort(TideTidSet *set, TideTid *tids)
{
	int count = 0;

	while (set->sort && count < TIDE_BLOCK_TIDS)
	{
		TideTid tid;

		if ((uint16) set->group == 0)
		{
			Datum value;
			bool isnull;

			if (!tide_tuplesort_getdatum(set->sort, &value, &isnull))
			{
				tuplesort_end(set->sort);
				set->sort = NULL;
				break;
			}
			set->group = (uint64) DatumGetInt64(value);
		}

		tid = (set->group >> GROUP_SIZE) * GROUP_SIZE + pg_rightmost_one_pos64(set->group);
		if (count > 0 && TIDE_TID_BLOCK(tid) != TIDE_TID_BLOCK(tids[0]))
			break;
		tids[count++] = tid;
		set->group &= set->group - 1;
	}
	return count;
}

static int
next_from_bitmap(TideTidSet *set, TideTid *tids)
{
	int count = 0;

	for (; count == 0 && set->blocks_read < set->nblocks; set->blocks_read++)
	{
		const uint16 *groups = set->bitmap + (Size) set->blocks_read * GROUPS_PER_BLOCK;

		for (int g = 0; g < GROUPS_PER_BLOCK; g++)
			for (uint32 rest = groups[g]; rest != 0; rest &= rest - 1)
				tids[count++] = TIDE_TID(set->first_block + set->blocks_read,
										 g * GROUP_SIZE + pg_rightmost_one_pos32(rest));
	}
	return count;
}

/*
 * Copies out the TIDs of one more block, at most TIDE_BLOCK_TIDS, and returns
 * their number, or 0 at the end.  No heap block comes twice.  Once this has been
 * called, nothing can be added.
 */
int
tide_tidset_next(TideTidSet *set, TideTid *tids)
{
	int count;

	CHECK_FOR_INTERRUPTS();
	if (!set->reading)
	{
		if (set->overflowed)
			empty_array(set);
		else
			tide_tids_sort(set->tids, set->tids + set->capacity, set->count);
		if (set->sort)
			tuplesort_performsort(set->sort);
		set->reading = true;
	}

	if (!set->overflowed)
		return next_from_array(set, tids);
	count = next_from_sort(set, tids);
	return count > 0 ? count : next_from_bitmap(set, tids);
}
