/*
 * radix.h
 *	  Sorting coordinates.
 */
#ifndef TIDE_RADIX_H
#define TIDE_RADIX_H

extern void tide_radix_sort(uint64 *values, uint64 *scratch, size_t count);

#endif /* TIDE_RADIX_H */
