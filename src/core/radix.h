/*
 * radix.h
 *	  Sorting coordinates.
 */
#ifndef TIDE_RADIX_H
#define TIDE_RADIX_H

/* For a few values. */
static inline void
tide_insertion_sort(uint64 *values, size_t count)
{
	for (size_t i = 1; i < count; i++)
	{
		uint64 value = values[i];
		size_t at = i;

		for (; at > 0 && values[at - 1] > value; at--)
			values[at] = values[at - 1];
		values[at] = value;
	}
}

extern void tide_radix_sort(uint64 *values, uint64 *scratch, size_t count);

#endif /* TIDE_RADIX_H */
