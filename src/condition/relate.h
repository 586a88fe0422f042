/*
 * relate.h
 *	  Conditions that relate a start to its end.
 */
#ifndef TIDE_CONDITION_RELATE_H
#define TIDE_CONDITION_RELATE_H

#include "condition/datatype.h"
#include "condition/unwrap.h"

extern TideCondition *tide_length_condition(const TideAxis *axis, const TideQuestion *question,
											TideValue value);
extern TideCondition *tide_constructed_condition(const TideAxis *axis, const TideQuestion *question,
												 const TideCondition *of_range);

#endif /* TIDE_CONDITION_RELATE_H */
