/*
 * indexscan.h
 *	  Running the Index Scan nodes of our indexes a heap block at a time.
 */
#ifndef TIDE_INDEXSCAN_H
#define TIDE_INDEXSCAN_H

extern void tide_index_scans_init(void);

#endif /* TIDE_INDEXSCAN_H */
