/*
 * windows.c
 *	  Adding up the rows that overlap each of many windows, in one scan.
 *
 * A row misses a window by starting after it or by ending before it, never both.  So a
 * window's total is that of the starts up to its end, less that of the ends before its
 * start.  The edges of all windows cut time into slots.  One scan adds each row to the slot
 * of its start and to that of its end, and running totals of those answer every window.
 *
 * A join probes the index until that has cost a good part of such a scan, and then reads
 * ahead as many of its other side's rows as there is memory for.  Both see one snapshot.
 */
#include "postgres.h"

#include "access/xact.h"
#include "executor/executor.h"
#include "lib/qunique.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/memutils.h"

#include "column/pair.h"
#include "condition/strategy.h"
#include "core/radix.h"
#include "executor/aggregate/windows.h"
#include "executor/formula/kernels.h"
#include "executor/formula/run.h"

/* In about nanoseconds: a row's part in the scan, and what a probe does */
#define ROW_WORK 10.0
#define PAGE_WORK 400.0
#define ENTRY_WORK 2.0
#define FETCH_WORK 40.0

/* The share of the scan's cost that is spent on probes before the plan's estimate is believed */
#define TRUSTED_SHARE 0.05

/* Reversed rows are tested one by one, so there must be few. */
#define MAX_REVERSED 64

#define NBOUNDED 2 /* brackets: inclusive and exclusive */

/* The first rows of totals; those of the slots follow */
enum
{
	UNUSED_ROW, /* for a side that has no bound */
	ENDLESS_ROW,
	FIRST_REVERSED_ROW,
	FIRST_SLOT_ROW = FIRST_REVERSED_ROW + MAX_REVERSED
};

/* In order once they are all noted.  A slot has the bounds above one edge, up to the next. */
typedef struct Edges
{
	uint64 *at;
	size_t count;
	size_t capacity;
} Edges;

struct TideWindows
{
	TideSink sink;
	TideGroups *groups;
	MemoryContext memory;
	TideQuery query;
	double table_rows;
	size_t stride; /* of a row: the totals, and then how many entries they are of */

	bool has_given_up;
	double probes;		/* that went to the index */
	double work_before; /* that the probing sink had done when these began */

	/* Of the windows in hand; all zeros at first */
	Edges edges[2]; /* for starts, and for ends */
	double noted;
	uint64 earliest; /* one more than this is the least end that any window takes */
	bool is_scanned;
	char *rows;
	uint32 nrows;
	uint32 first_slot[2][2][NBOUNDED]; /* by side, whether the other is unbounded, and bracket */
	int nreversed;
	TideEntry reversed[MAX_REVERSED];
	int places[TIDE_MAX_MEASURES]; /* one more than the scale and the places of decimals */
};

static bool
is_same_for_all(const TideFormula *formula, bool may_fail)
{
	return formula == NULL ||
		   (!contain_var_clause(formula->expr) && (may_fail || formula->term->is_harmless));
}

/*
 * Returns NULL if the node's conditions or measures do not suit.  The scan meets rows that
 * overlap no window.  The server's own would filter those too, but not measure them.
 */
TideWindows *
tide_windows_create(TideGroups *groups)
{
	const TideAggPlan *plan = groups->plan;
	TideSource *source = groups->source;
	TideWindows *windows;

	/* Reading every row would lock every row. */
	if (plan->npasses > 1 || plan->rechecks || groups->nkeys > 0 || IsolationIsSerializable())
		return NULL;
	for (const TideMeter *meter = groups->meters; meter < groups->meters + plan->nmeasures; meter++)
		if (!meter->way->can_subtract || !is_same_for_all(meter->operand, false) ||
			!is_same_for_all(meter->filter, false))
			return NULL;
	for (int i = 0; i < list_length(groups->filters); i++)
		if (!is_same_for_all(list_nth(groups->filters, i), true))
			return NULL;
	for (int i = 0; i < plan->nconditions; i++)
		if (plan->conditions[i].varies &&
			!tide_is_time_column(&source->columns, plan->conditions[i].column - 1))
			return NULL;

	windows = palloc0(sizeof(TideWindows));
	windows->groups = groups;
	windows->stride = groups->row_size + sizeof(int64);
	windows->memory =
		AllocSetContextCreate(CurrentMemoryContext, "tide windows", ALLOCSET_SMALL_SIZES);
	for (int i = 0; i < source->ntables; i++)
	{
		Relation index = source->tables[i].index;

		windows->table_rows +=
			Max(index->rd_rel->reltuples, RelationGetNumberOfBlocks(index) * (BLCKSZ / 16.0));
	}
	tide_query_create(&windows->query);
	return windows;
}

static void
drop_windows(TideWindows *windows)
{
	MemoryContextReset(windows->memory);
	memset(windows->edges, 0, sizeof(TideWindows) - offsetof(TideWindows, edges));
}

/* Starts afresh, as the node does. */
void
tide_windows_forget(TideWindows *windows)
{
	drop_windows(windows);
	windows->has_given_up = false;
	windows->probes = 0;
}

static double
probing_work(const TideWindows *windows)
{
	const TideSink *sink = &windows->groups->sink;

	return PAGE_WORK * (double) sink->pages + ENTRY_WORK * (double) sink->examined +
		   FETCH_WORK * (double) sink->heap_fetches - windows->work_before;
}

/* Has probing cost so much that a scan would pay?  If so, windows can be noted for one. */
bool
tide_windows_are_due(TideWindows *windows)
{
	double cost = ROW_WORK * windows->table_rows;
	double work = probing_work(windows);

	if (windows->probes == 0)
		windows->work_before += work;
	if (windows->has_given_up || windows->probes == 0 ||
		(work <= cost && (work <= TRUSTED_SHARE * cost ||
						  work * windows->groups->plan->outer_rows <= 2 * cost * windows->probes)))
		return false;
	drop_windows(windows);
	windows->earliest = TIDE_MAX;
	return true;
}

static inline int
count_brackets(const TideWindows *windows)
{
	return windows->groups->source->columns.axis->is_pair ? 1 : NBOUNDED;
}

/* The box of the conditions as just evaluated, if no row can fail that by both of its bounds. */
static const TideBox *
overlap_box(TideWindows *windows)
{
	TideSource *source = windows->groups->source;
	const int needed = TIDE_NONEMPTY_FLAGS | (TIDE_ALL_FLAGS & ~TIDE_FORM_FLAGS);
	int nbrackets = count_brackets(windows);
	const TideBox *box;
	int nkeys = 0;

	for (int i = 0; i < source->plan->nconditions; i++)
	{
		if (source->plan->conditions[i].varies &&
			IsA(list_nth(source->conditions, i), ScalarArrayOpExpr))
			return NULL;
		if (source->plan->conditions[i].varies)
			source->chosen[nkeys++] = source->keys[i];
	}
	tide_query_set_keys(&windows->query, &source->columns, source->chosen, nkeys);
	box = &windows->query.tests[0].box;
	if (windows->query.ntests != 1 || (box->flags & needed) != needed ||
		!tide_span_covers(box->duration, TIDE_SPAN_ALL) ||
		(nbrackets > 1 && (box->flags & TIDE_FORM_FLAGS & ~TIDE_NONEMPTY_FLAGS)))
		return NULL;

	/* Only between two inclusive bounds can a row end where it starts. */
	for (int i = 0; i < nbrackets * nbrackets; i++)
	{
		TideSpan start = box->start[i / NBOUNDED];
		TideSpan end = box->end[i % NBOUNDED];

		if (start.min > 0 || end.max < TIDE_MAX || end.min > tide_add(start.max, 1 + (i > 0)))
			return NULL;
	}
	return box;
}

static void
add_edge(TideWindows *windows, Edges *edges, uint64 at)
{
	if (edges->count > 0 && edges->at[edges->count - 1] == at)
		return;
	if (edges->count == edges->capacity)
	{
		edges->capacity = Max(2 * edges->capacity, 64);
		edges->at = edges->at ?
						repalloc_huge(edges->at, edges->capacity * sizeof(uint64)) :
						MemoryContextAlloc(windows->memory, edges->capacity * sizeof(uint64));
	}
	edges->at[edges->count++] = at;
}

/* Notes the window of the conditions as just evaluated.  Returns whether there is room for more. */
bool
tide_windows_note(TideWindows *windows)
{
	const TideBox *box = overlap_box(windows);
	size_t per_edge = 2 * (sizeof(uint64) + windows->stride);

	windows->noted += box != NULL;
	for (int bracket = 0; box && bracket < count_brackets(windows); bracket++)
	{
		add_edge(windows, &windows->edges[0], box->start[bracket].max);
		add_edge(windows, &windows->edges[1], tide_subtract(box->end[bracket].min, 1));
		windows->earliest = Min(windows->earliest, tide_subtract(box->end[bracket].min, 1));
	}
	return (windows->edges[0].count + windows->edges[1].count) * per_edge <
		   Min(get_hash_memory_limit(), MaxAllocSize);
}

/* The number of the edges that lie below a coordinate, given that so many do and so many may. */
static inline size_t
slot_of(const uint64 *edges, size_t first, size_t count, uint64 at)
{
	for (; count > 0; count /= 2)
		first += edges[first + count / 2] < at ? count - count / 2 : 0;
	return first;
}

static uint32
add_rows(TideWindows *windows, size_t count)
{
	size_t size = (windows->nrows + count) * windows->stride;

	windows->rows = windows->rows ? repalloc_huge(windows->rows, size) :
									MemoryContextAlloc(windows->memory, size);
	memset(windows->rows + windows->nrows * windows->stride, 0, count * windows->stride);
	windows->nrows += count;
	return windows->nrows - count;
}

static inline uint32
first_slot(TideWindows *windows, int side, bool other_is_unbounded, TideBracket bracket)
{
	uint32 *first = &windows->first_slot[side][other_is_unbounded][bracket];

	if (unlikely(*first == 0))
		*first = add_rows(windows, windows->edges[side].count + 1);
	return *first;
}

/* Finds the rows for one side of closed entries with the same brackets.  True if they share one. */
static bool
place_closed(TideWindows *windows, TideBatch *batch, int side, TideStretch stretch, uint32 *numbers)
{
	const Edges *edges = &windows->edges[side];
	TideSpan span = side == 0 ? batch->bounds.start : batch->bounds.end;
	uint32 first = first_slot(windows, side, false,
							  (side == 0 ? tide_flags_lower : tide_flags_upper)(batch->flags));
	size_t least = slot_of(edges->at, 0, edges->count, span.min);
	size_t count = slot_of(edges->at, least, edges->count - least, span.max) - least;
	const uint64 *bounds;

	numbers[0] = first + least;
	if (count == 0)
		return true;
	bounds = tide_batch_column(batch, side == 0 ? TIDE_COLUMN_START : TIDE_COLUMN_END);

	/* All lanes take each step of their searches together, so that no branch depends on them. */
	for (int i = stretch.first; i < stretch.end; i++)
		numbers[i] = least;
	for (; count > 0; count /= 2)
		for (int i = stretch.first; i < stretch.end; i++)
			numbers[i] += (edges->at[numbers[i] + count / 2] < bounds[i]) * (count - count / 2);
	for (int i = stretch.first; i < stretch.end; i++)
		numbers[i] += first;
	return false;
}

static uint32
place_entry(TideWindows *windows, const TideEntry *entry, int side)
{
	TidePair pair = tide_entry_pair(entry);
	TideBracket bracket =
		side == 0 ? tide_flags_lower(entry->flags) : tide_flags_upper(entry->flags);

	if (!(entry->flags & TIDE_NONEMPTY_FLAGS))
	{
		windows->sink.stopped |= side == 0 && windows->nreversed == MAX_REVERSED;
		if (side == 1 || windows->sink.stopped)
			return UNUSED_ROW;
		windows->reversed[windows->nreversed] = *entry;
		return FIRST_REVERSED_ROW + windows->nreversed++;
	}
	if (pair.isnull[side] || bracket == TIDE_UNBOUNDED)
		return side == 0 && pair.isnull[1] ? ENDLESS_ROW : UNUSED_ROW;
	return first_slot(windows, side, pair.isnull[!side], bracket) +
		   slot_of(windows->edges[side].at, 0, windows->edges[side].count, pair.at[side]);
}

/* Totals can be subtracted only if they are of words, and all decimals show the same places. */
static bool
can_subtract(TideWindows *windows, int measure, TideMask lanes)
{
	TideFormula *operand = windows->groups->meters[measure].operand;
	const TideVector *vector =
		operand ? tide_run(&windows->groups->program, operand->term, lanes) : NULL;
	int *places = &windows->places[measure];
	TideSelection selection;
	int differing = 0;

	if (vector == NULL || operand->term->kind != TIDE_DECIMAL)
		return vector == NULL || tide_mask_is_empty(tide_mask_and(vector->unsure, lanes));
	tide_select(&selection, tide_plain_lanes(vector, lanes));
	if (*places == 0 && selection.count > 0)
		*places = 1 + (vector->scale << BITS_PER_BYTE | vector->shown[selection.lanes[0]]);
	for (int k = 0; k < selection.count; k++)
		differing |=
			(*places - 1) ^ (vector->scale << BITS_PER_BYTE | vector->shown[selection.lanes[k]]);
	return differing == 0 && tide_mask_is_empty(tide_mask_and(vector->unsure, lanes));
}

static void
add_side(TideWindows *windows, TideBatch *batch, int side, TideMask lanes,
		 const TideMask *of_measures)
{
	TideGroups *groups = windows->groups;
	uint32 numbers[TIDE_BLOCK_ENTRIES];
	TideTargets targets = {.stride = windows->stride, .numbers = numbers};
	TideSelection selection;
	bool is_one = false;

	tide_select(&selection, lanes);
	if (tide_batch_is_uniform(batch))
		is_one = place_closed(windows, batch, side, tide_stretch(lanes), numbers);
	else
	{
		for (int k = 0; k < selection.count; k++)
		{
			TideEntry entry = tide_batch_entry(batch, selection.lanes[k]);

			numbers[selection.lanes[k]] = place_entry(windows, &entry, side);
		}
	}

	targets.rows = windows->rows;
	if (is_one)
		targets = (TideTargets){.rows = windows->rows + numbers[0] * windows->stride};
	if (is_one)
		*(int64 *) (targets.rows + groups->row_size) += selection.count;
	for (int k = 0; k < selection.count && !is_one; k++)
		(*(int64 *) (targets.rows + numbers[selection.lanes[k]] * targets.stride +
					 groups->row_size))++;
	for (int i = 0; i < groups->plan->nmeasures; i++)
		if (!tide_mask_is_empty(of_measures[i]))
			tide_add_lanes(&groups->program, &groups->meters[i], of_measures[i], targets);
}

static inline bool
counts_rows(const TideMeter *meter)
{
	return meter->operand == NULL && meter->filter == NULL;
}

static void
take_batch(TideSink *sink, TideBatch *batch)
{
	TideWindows *windows = (TideWindows *) sink;
	TideGroups *groups = windows->groups;
	TideProgram *program = &groups->program;
	MemoryContext caller = MemoryContextSwitchTo(program->context->ecxt_per_tuple_memory);
	TideMask of_measures[TIDE_MAX_MEASURES];
	TideMask lanes;

	tide_program_take_batch(program, groups->source->current->scan, batch);
	lanes = tide_groups_filter(groups, batch->matches);
	for (int i = 0; i < groups->plan->nmeasures; i++)
	{
		const TideFormula *filter = groups->meters[i].filter;

		of_measures[i] = TIDE_NO_LANES;
		if (tide_mask_is_empty(lanes) || counts_rows(&groups->meters[i]))
			continue;
		of_measures[i] =
			filter ? tide_true_lanes(tide_run(program, filter->term, lanes), lanes) : lanes;
		sink->stopped |= !can_subtract(windows, i, of_measures[i]) ||
						 (filter && !tide_mask_is_empty(tide_mask_and(
										tide_run(program, filter->term, lanes)->unsure, lanes)));
	}
	for (int side = 0; side < 2 && !sink->stopped && !tide_mask_is_empty(lanes); side++)
		add_side(windows, batch, side, lanes, of_measures);
	MemoryContextSwitchTo(caller);
	ResetExprContext(program->context);
	tide_groups_limit_memory(groups);
}

/* Adds or subtracts one of the rows. */
static void
combine(const TideWindows *windows, char *row, int64 *count, uint32 number, int sign)
{
	const TideGroups *groups = windows->groups;
	char *other = windows->rows + number * windows->stride;

	for (const TideMeter *meter = groups->meters; meter < groups->meters + groups->plan->nmeasures;
		 meter++)
		tide_total_combine(meter, tide_total_in(meter, row), tide_total_in(meter, other), sign);
	*count += sign * *(int64 *) (other + groups->row_size);
}

static int
compare_edges(const void *a, const void *b)
{
	return *(const uint64 *) a != *(const uint64 *) b;
}

/* The condition of the rows that may overlap some window. */
static ScanKeyData
hull_key(const TideWindows *windows)
{
	const TideColumns *columns = &windows->groups->source->columns;
	TideCondition *condition = tide_condition_create(1);
	TideBox box;

	tide_box_init(&box);
	if (!columns->axis->is_pair)
		tide_box_only(&box, TIDE_NONEMPTY_FLAGS);
	for (int bracket = 0; bracket < NBOUNDED; bracket++)
	{
		box.start[bracket].max = windows->edges[0].at[windows->edges[0].count - 1];
		box.end[bracket].min = windows->earliest;
	}
	tide_condition_add(condition, &box);
	return (ScanKeyData){.sk_attno = (AttrNumber) (columns->range + 1),
						 .sk_strategy = TIDE_STRATEGY_CONDITION,
						 .sk_argument = PointerGetDatum(condition)};
}

static void
make_running_totals(TideWindows *windows)
{
	for (int i = 0; i < 2 * 2 * NBOUNDED; i++)
	{
		uint32 first = windows->first_slot[i / 4][i / 2 % 2][i % 2];

		for (uint32 number = first; first > 0 && number < first + windows->edges[i / 4].count;
			 number++)
		{
			char *next = windows->rows + (number + 1) * windows->stride;

			combine(windows, next, (int64 *) (next + windows->groups->row_size), number, 1);
		}
	}
}

/* Scans the index for the windows that have been noted, if they are enough to pay for that. */
void
tide_windows_scan(TideWindows *windows)
{
	TideGroups *groups = windows->groups;
	MemoryContext caller;
	ScanKeyData hull;

	if (windows->noted == 0 || 2 * probing_work(windows) / windows->probes * windows->noted <
								   ROW_WORK * windows->table_rows)
		return;
	caller = MemoryContextSwitchTo(windows->memory);
	for (Edges *edges = windows->edges; edges < windows->edges + 2; edges++)
	{
		uint64 *scratch = palloc(edges->count * sizeof(uint64));

		tide_radix_sort(edges->at, scratch, edges->count);
		edges->count = qunique(edges->at, edges->count, sizeof(uint64), compare_edges);
		pfree(scratch);
	}
	hull = hull_key(windows);
	MemoryContextSwitchTo(caller);

	(void) add_rows(windows, FIRST_SLOT_ROW);
	windows->sink = (TideSink){.batch = take_batch, .is_dense = true};
	(void) tide_source_feed(groups->source, 0, &hull, &windows->sink);
	windows->has_given_up = windows->sink.stopped;
	windows->is_scanned = !windows->has_given_up;
	if (windows->is_scanned)
		make_running_totals(windows);
	else
		drop_windows(windows);
}

/* Finds the slot that ends at an edge.  One that was not noted has none. */
static bool
find_edge(const Edges *edges, uint64 at, uint32 *slot)
{
	*slot = (uint32) slot_of(edges->at, 0, edges->count, at);
	return *slot < edges->count && edges->at[*slot] == at;
}

static void
add_overlapping(TideWindows *windows, const TideBox *box, uint32 (*slots)[NBOUNDED], char *row,
				int64 *count)
{
	bool startless = !tide_span_is_empty(box->start[TIDE_UNBOUNDED]);
	bool open = !tide_span_is_empty(box->end[TIDE_UNBOUNDED]);

	for (int bracket = 0; bracket < count_brackets(windows); bracket++)
	{
		for (int unbounded = 0; unbounded < 2; unbounded++)
		{
			uint32 starts = !unbounded || open ? windows->first_slot[0][unbounded][bracket] : 0;
			uint32 ends = !unbounded || startless ? windows->first_slot[1][unbounded][bracket] : 0;

			if (starts > 0)
				combine(windows, row, count, starts + slots[0][bracket], 1);
			if (ends > 0 && unbounded)
				combine(windows, row, count, ends + (uint32) windows->edges[1].count, 1);
			if (ends > 0 && box->end[bracket].min > 0)
				combine(windows, row, count, ends + slots[1][bracket], -1);
		}
	}
	if (startless && open)
		combine(windows, row, count, ENDLESS_ROW, 1);
	for (int i = 0; i < windows->nreversed; i++)
		if (tide_box_has(box, &windows->reversed[i]))
			combine(windows, row, count, FIRST_REVERSED_ROW + i, 1);
}

/*
 * Gives the node's one group the totals for the conditions as just evaluated, and finds how
 * many rows match.  Returns false if the caller must probe the index instead.
 */
bool
tide_windows_answer(TideWindows *windows, int64 *count)
{
	TideGroups *groups = windows->groups;
	const TideBox *box = windows->is_scanned ? overlap_box(windows) : NULL;
	uint32 slots[2][NBOUNDED] = {0};
	char *row;

	for (int bracket = 0; box && bracket < count_brackets(windows); bracket++)
		if (!find_edge(&windows->edges[0], box->start[bracket].max, &slots[0][bracket]) ||
			!find_edge(&windows->edges[1], tide_subtract(box->end[bracket].min, 1),
					   &slots[1][bracket]))
			box = NULL;
	windows->probes += box == NULL;
	if (box == NULL)
		return false;

	*count = 0;
	row = tide_groups_only_row(groups);
	add_overlapping(windows, box, slots, row, count);
	for (const TideMeter *meter = groups->meters; meter < groups->meters + groups->plan->nmeasures;
		 meter++)
		if (counts_rows(meter))
			tide_total_in(meter, row)->count = *count;
	if (*count == 0)
		tide_groups_clear(groups);
	return true;
}
