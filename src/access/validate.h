/*
 * validate.h
 *	  Checking an operator class.
 */
#ifndef TIDE_ACCESS_VALIDATE_H
#define TIDE_ACCESS_VALIDATE_H

extern bool tide_validate(Oid opclass);

#endif /* TIDE_ACCESS_VALIDATE_H */
