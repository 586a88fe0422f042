/*
 * policy.h
 *	  The top-key policies, which are all that tells TIDE, CEB and SEB apart.
 */
#ifndef TIDE_POLICY_H
#define TIDE_POLICY_H

#include "core/box.h"

/*
 * Under TIDE_FITTED the top key only routes new rows, as boundaries move and
 * rows do not.  Under the others every row stays within its tree's top keys.
 * These numbers are stored on disk.
 */
typedef enum TidePolicy
{
	TIDE_FITTED, /* by duration */
	TIDE_PAPER,	 /* by duration, cut by the paper's Algorithm 1 */
	TIDE_CENTER, /* CEB */
	TIDE_START,	 /* SEB */
	TIDE_NPOLICIES
} TidePolicy;

/*
 * Under every policy, reversed rows are divided by length at fixed powers of 256.
 * Otherwise a few with a placeholder for an end would loosen the bounds of all.
 */
#define TIDE_REVERSED_TREES 8

/* The trees of the forms before the closed one */
#define TIDE_MAX_FIXED_TREES (TIDE_FORM_CLOSED - 1 + TIDE_REVERSED_TREES)

/* The least length that one of these trees takes. */
static inline uint64
tide_reversed_low(int tree)
{
	return tree == 0 ? 0 : UINT64CONST(1) << (tree * BITS_PER_BYTE);
}

static inline TidePosition
tide_top_position(TideForm form, uint64 top_key)
{
	return (TidePosition){{form, 0}, top_key, 0};
}

/* Where an entry belongs in the top tree. */
static inline TidePosition
tide_policy_position(TidePolicy policy, const TideEntry *entry)
{
	TideForm form = tide_flags_form(entry->flags);

	if (form != TIDE_FORM_CLOSED)
		return tide_top_position(form, entry->duration);
	if (policy == TIDE_CENTER)
		return tide_top_position(form, tide_entry_start(entry) + entry->duration / 2);
	return tide_top_position(form,
							 policy == TIDE_START ? tide_entry_start(entry) : entry->duration);
}

/* The top keys between a bottom tree's fences in the top tree. */
static inline TideSpan
tide_top_keys(const TideFences *fences)
{
	return (TideSpan){fences->low.at,
					  fences->high.key[0] == fences->low.key[0] ? fences->high.at - 1 : TIDE_MAX};
}

/* Narrows the bounds of the entries between two fences of the top tree. */
static inline void
tide_policy_narrow(TidePolicy policy, const TideFences *fences, TideRect *bounds)
{
	TideSpan keys = tide_top_keys(fences);
	uint64 half = bounds->duration.max / 2;

	if (fences->low.key[0] != TIDE_FORM_CLOSED)
		return;

	if (policy == TIDE_PAPER)
		bounds->duration = tide_span_intersect(bounds->duration, keys);
	else if (policy == TIDE_START)
		bounds->start = tide_span_intersect(bounds->start, keys);
	else if (policy == TIDE_CENTER)
	{
		bounds->start =
			tide_span_intersect(bounds->start, (TideSpan){tide_subtract(keys.min, half), keys.max});
		bounds->end =
			tide_span_intersect(bounds->end, (TideSpan){keys.min, tide_add(keys.max, half + 1)});
	}
}

#endif /* TIDE_POLICY_H */
