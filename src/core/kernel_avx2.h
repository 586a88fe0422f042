/*
 * kernel_avx2.h
 *	  Kernels for x86-64 processors with AVX2.
 */
#ifndef TIDE_CORE_KERNEL_AVX2_H
#define TIDE_CORE_KERNEL_AVX2_H

#include "core/lanes.h"

extern const TideKernels *tide_kernels_avx2(void);

#endif /* TIDE_CORE_KERNEL_AVX2_H */
