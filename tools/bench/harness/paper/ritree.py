"""The relational interval tree of Kriegel, Pötke and Seidl.

Its backbone is a virtual binary tree over the integers 1 .. 2^h - 1.  A closed interval
[lo, hi] is registered at its fork node, the highest one that it covers, and two btrees order
the rows by (node, lo) and by (node, hi).  A query walks the backbone by arithmetic alone, down
to the lowest level that holds a row.  At the nodes left of it, it scans for a large enough hi;
at those right of it, for a small enough lo; and the nodes within it are one range scan.
"""

from dataclasses import dataclass

INDEXES = {"by_lo": "(node, lo)", "by_hi": "(node, hi)"}

QUERY = """
    SELECT (SELECT count(*) FROM {table} WHERE node = ANY ($3::{type}[]) AND hi >= $1::{type})
         + (SELECT count(*) FROM {table} WHERE node = ANY ($4::{type}[]) AND lo <= $2::{type})
         + (SELECT count(*) FROM {table} WHERE node BETWEEN $1::{type} AND $2::{type})"""

# The highest bit in which lo - 1 and hi differ gives the fork node's level.
_LEVEL = f"(width_bucket((lo - 1) # hi, '{{{','.join(str(2 ** n) for n in range(63))}}}') - 1)"
FORK_NODE = f"(hi >> {_LEVEL} << {_LEVEL})"


@dataclass(frozen=True)
class Backbone:
    """The root, and the step between a node of the lowest level in use and its parent."""

    root: int
    least_step: int

    def _path(self, target: int) -> set[int]:
        node = step = self.root
        path = {node}
        while node != target and step > self.least_step:
            step //= 2
            node += step if target > node else -step
            path.add(node)
        return path

    def arguments(self, lo: int, hi: int) -> list[object]:
        """Return the parameters of QUERY for the closed interval [lo, hi]."""
        return [lo, hi, sorted(node for node in self._path(lo) if node < lo),
                sorted(node for node in self._path(hi) if node > hi)]
