/*
 * probe.h
 *	  What the fuzzers share.
 *
 * An input is a Prelude followed by a block, header first and carried columns last, or by a page
 * without its free space: header, special space, then the rest.
 */
#ifndef PROBE_H
#define PROBE_H

#include "sample.h"

typedef struct Prelude
{
	TideShape shape;
	uint8 simd;
	uint16 seed; /* of the queries and edits */
} Prelude;

#define REQUIRE(condition) ((condition) ? (void) 0 : probe_fail(__FILE__, __LINE__, #condition))

extern int LLVMFuzzerTestOneInput(const uint8 *data, size_t size);

extern void probe_fail(const char *file, int line, const char *condition) __attribute__((noreturn));
extern TideShape probe_begin(const uint8 **data, size_t *size);
extern void probe_take(void *out, size_t wanted, const uint8 **data, size_t *size);
extern void probe_matches(TideBatch *batch);
extern void probe_cargo(const TideBatch *batch, int ncarried);

#endif /* PROBE_H */
