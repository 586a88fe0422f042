"""Grows each method's index by inserts, and reports its shape and the page I/O that it took.

The rows arrive by COPY, which confines the heap to a ring of an eighth of the buffer pool, so
that it cannot push the index out.  pg_stat_statements gives the pages that the COPY read and
dirtied.  The table is unlogged and the background writer is off, so a page is written exactly
once for each time that it was dirtied.  The same COPY into a bare heap is subtracted.
"""

from dataclasses import dataclass

from ..database import Database
from ..tables import Cell
from . import ritree
from .stream import Stream

TABLE = "intervals"


@dataclass(frozen=True)
class Method:
    """What follows USING for each of the method's indexes, by the index's name."""

    name: str
    indexes: dict[str, str]


TIDE = Method("TIDE", {"by_duration": "tide (during)"})
TIDE_PAPER = Method("TIDE, paper split", {"by_duration": "tide (during) WITH (split = paper)"})
CEB = Method("CEB", {"by_center": "ceb (during)"})
SEB = Method("SEB", {"by_start": "ceb (during) WITH (top_key = start)"})
RI_TREE = Method("RI-tree", {name: f"btree {key}" for name, key in ritree.INDEXES.items()})
METHODS = (TIDE, TIDE_PAPER, CEB, SEB, RI_TREE)
BARE_HEAP = Method("heap", {})


def _page_io(db: Database, sql: str, *values: object) -> tuple[int, int]:
    db.run("SELECT pg_stat_statements_reset()")
    db.run(sql, *values)
    reads, writes = db.row("""
        SELECT sum(shared_blks_read), sum(shared_blks_dirtied) FROM pg_stat_statements
        WHERE query NOT LIKE '%pg_stat_statements%'""")
    return int(reads), int(writes)


def grow(db: Database, stream: Stream, method: Method) -> tuple[int, int]:
    """Make TABLE anew with the method's indexes.  Return the pages read and written.

    FREEZE leaves the heap all-visible, so that later queries need not visit it.
    """
    integer = stream.integer_type
    db.run(f"DROP TABLE IF EXISTS {TABLE}")
    db.run(f"BEGIN; CREATE UNLOGGED TABLE {TABLE}"
           f" (during tstzrange, node {integer}, lo {integer}, hi {integer})")
    for name, definition in method.indexes.items():
        db.run(f"CREATE INDEX {name} ON {TABLE} USING {definition}")
    pages = _page_io(db, f"COPY {TABLE} FROM %s (FORMAT binary, FREEZE)", stream.path)
    db.run("COMMIT")
    return pages


def settle(db: Database, method: Method) -> dict[str, Cell]:
    """Compact CEB, seal every node by a VACUUM, and return the shape that results."""
    cells = {}
    if method == RI_TREE:
        db.run(f"VACUUM (ANALYZE) {TABLE}")
        nodes, leaves = db.row("""
            SELECT sum(leaf_pages + internal_pages)::int8, sum(leaf_pages)::int8
            FROM unnest(%s) i, pgstatindex(i)""", list(method.indexes))
    else:
        index, = method.indexes
        count_trees = f"SELECT count(*) FROM tide_trees('{index}') WHERE kind = 'closed'"
        cells["bottom trees before compaction"] = Cell(db.value(count_trees))
        if method == CEB:
            pages = _page_io(db, "SELECT tide_compact(%s)", index)
            cells["compaction: page I/O"] = Cell(sum(pages))
        db.run(f"VACUUM (ANALYZE) {TABLE}")
        cells["bottom trees"] = Cell(db.value(count_trees))
        nodes, leaves = db.row(
            "SELECT leaves + branches + top_nodes, leaves FROM tide_stats(%s)", index)
    megabytes = int(db.value("SHOW block_size")) / 2 ** 20
    return {"size of the nodes, MB": Cell(nodes * megabytes),
            "size of the file, MB": Cell(sum(map(db.size, method.indexes)) / 2 ** 20),
            "data nodes": Cell(leaves), "all nodes": Cell(nodes), **cells}
