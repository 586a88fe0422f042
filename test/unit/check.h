/*
 * check.h
 *	  Properties: functions that try one random case each time they are called.
 */
#ifndef CHECK_H
#define CHECK_H

#include "sample.h"

/* Fails the property, and leaves the function. */
#define EXPECT(condition)                                                                          \
	do                                                                                             \
	{                                                                                              \
		if (!(condition))                                                                          \
		{                                                                                          \
			check_fail(__FILE__, __LINE__, #condition);                                            \
			return;                                                                                \
		}                                                                                          \
	} while (0)

typedef void (*Property)(int trial);

extern void check_fail(const char *file, int line, const char *condition);
extern void check(const char *name, Property property, int trials);
extern void check_each_kernel(const char *name, Property property, int trials);
extern bool check_has_simd(const char *name);
extern void check_covered(const char *name, bool covered);

extern void test_block(void);
extern void test_cells(void);
extern void test_kernel(void);
extern void test_box(void);
extern void test_query(void);
extern void test_leaf(void);
extern void test_tidsort(void);
extern void test_radix(void);
extern void test_fit(void);
extern void test_rank(void);

#endif /* CHECK_H */
