/*
 * kernel.h
 *	  The inner loops over one column of a block.
 */
#ifndef TIDE_KERNEL_H
#define TIDE_KERNEL_H

#include "core/lanes.h"

/* The kernels in use */
extern const TideKernels *tide_kernels;

extern void tide_kernels_choose(bool allow_simd);
extern void tide_pack(const uint64 *values, int shift, int width, int rows, uint32 *words);

#endif /* TIDE_KERNEL_H */
