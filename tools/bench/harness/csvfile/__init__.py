"""Reads a user's file of intervals.  Only the module load needs more than Python itself."""
