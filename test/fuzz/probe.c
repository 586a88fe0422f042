/*
 * probe.c
 *	  What the fuzzers share.
 */
#include "postgres.h"

#include "core/tidsort.h"

#include "probe.h"

void
probe_fail(const char *file, int line, const char *condition)
{
	fprintf(stderr, "%s:%d: expected %s\n", file, line, condition);
	abort();
}

/* Consumes bytes of the input, which is taken to end in zeros. */
void
probe_take(void *out, size_t wanted, const uint8 **data, size_t *size)
{
	size_t taken = Min(wanted, *size);

	memset(out, 0, wanted);
	memcpy(out, *data, taken);
	*data += taken;
	*size -= taken;
}

/* Consumes the prelude, and returns the index's shape. */
TideShape
probe_begin(const uint8 **data, size_t *size)
{
	Prelude prelude;

	probe_take(&prelude, sizeof(prelude), data, size);
	tide_kernels_choose(prelude.simd % 2);
	sample_seed(prelude.seed);
	prelude.shape.nkeys %= TIDE_MAX_KEYS + 1;
	prelude.shape.ncarried %= TIDE_MAX_CARRIED + 1;
	prelude.shape.nsummed %= Min(prelude.shape.ncarried, TIDE_MAX_SUMMED) + 1;
	return prelude.shape;
}

/* Reads a filtered batch as scans do; both ways must find the same rows. */
void
probe_matches(TideBatch *batch)
{
	TideEntry entries[TIDE_BLOCK_ENTRIES];
	TideTid tids[TIDE_BLOCK_ENTRIES];
	TideTid scratch[TIDE_BLOCK_ENTRIES];
	int count = tide_batch_tids(batch, tids);

	REQUIRE(count > 0 && count <= batch->count && count == tide_mask_count(batch->matches));
	REQUIRE(tide_batch_entries(batch, entries) == count);
	for (int i = 0; i < count; i++)
		REQUIRE(tids[i] == tide_entry_tid(&entries[i]));
	tide_tids_sort(tids, scratch, count);
}

/* Reads some carried columns of a batch's matches, into no more room than scans allow. */
void
probe_cargo(const TideBatch *batch, int ncarried)
{
	int room = TIDE_CARGO_ROOM(ncarried);
	const char *cargo[TIDE_BLOCK_ENTRIES];
	TideMask rest = batch->matches;
	char *hold;

	if (ncarried == 0)
		return;
	hold = malloc(tide_mask_count(rest) * room);
	if (tide_batch_cargo(batch, ncarried, (uint32) sample_bits(32), rest, hold, cargo))
		while (!tide_mask_is_empty(rest))
			REQUIRE(tide_cargo_is_sane(cargo[tide_mask_pop(&rest)], room, ncarried));
	free(hold);
}
