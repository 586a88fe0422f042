/*
 * check.c
 *	  Runs the property tests and prints TAP.  The argument is the seed.
 */
#include "postgres.h"

#include "core/kernel_avx2.h"

#include "check.h"

static uint64 seed;
static int ntests;
static int nfailed;
static bool failed;

void
check_fail(const char *file, int line, const char *condition)
{
	printf("# %s:%d: expected %s\n", file, line, condition);
	failed = true;
}

static void
report(const char *name, const char *suffix, bool passed)
{
	printf("%s %d - %s%s\n", passed ? "ok" : "not ok", ++ntests, name, suffix);
	fflush(stdout);
	nfailed += !passed;
}

static bool
holds(Property property, int trials)
{
	failed = false;
	for (int trial = 0; trial < trials && !failed; trial++)
	{
		sample_seed(seed << 32 | trial);
		property(trial);
		if (failed)
			printf("# in trial %d of seed " UINT64_FORMAT "\n", trial, seed);
	}
	return !failed;
}

void
check(const char *name, Property property, int trials)
{
	report(name, "", holds(property, trials));
}

/* Skips the named test, and returns false, if there are only portable kernels. */
bool
check_has_simd(const char *name)
{
	if (tide_kernels_avx2() == NULL)
		report(name, " # SKIP the processor has no AVX2", true);
	return tide_kernels_avx2() != NULL;
}

void
check_each_kernel(const char *name, Property property, int trials)
{
	tide_kernels_choose(false);
	report(name, " (portable)", holds(property, trials));
	tide_kernels_choose(true);
	if (check_has_simd(name))
		report(name, " (avx2)", holds(property, trials));
}

/* Tests that the random cases reached what they were meant to. */
void
check_covered(const char *name, bool covered)
{
	report("the cases include ", name, covered);
}

int
main(int argc, char **argv)
{
	seed = argc > 1 ? strtoull(argv[1], NULL, 10) : 1;

	test_block();
	test_cells();
	test_kernel();
	test_box();
	test_query();
	test_leaf();
	test_tidsort();
	test_radix();
	test_fit();
	test_rank();

	printf("1..%d\n", ntests);
	return nfailed > 0;
}
