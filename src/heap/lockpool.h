/*
 * lockpool.h
 *	  How full the server's pool of predicate locks is.
 */
#ifndef TIDE_HEAP_LOCKPOOL_H
#define TIDE_HEAP_LOCKPOOL_H

/* The shares of the pool's two tables that are in use, from 0 to 1 */
typedef struct TidePoolUse
{
	double targets; /* one for each thing that anybody has locked */
	double locks;	/* one for each target and holder */
} TidePoolUse;

extern TidePoolUse tide_pool_use(void);

#endif /* TIDE_HEAP_LOCKPOOL_H */
