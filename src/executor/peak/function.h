/*
 * function.h
 *	  The aggregate tide_peak, of a range or of a start and an end.
 */
#ifndef TIDE_EXECUTOR_PEAK_FUNCTION_H
#define TIDE_EXECUTOR_PEAK_FUNCTION_H

extern bool tide_is_peak(Oid aggregate);

#endif /* TIDE_EXECUTOR_PEAK_FUNCTION_H */
