"""What the overlap joins need to know of a set: its probes, and a width for DuckDB's buckets."""

from typing import NamedTuple

from .database import Database
from .dataset import Dataset, store

PAIRS = 11_000_000
PAIRS_A_ROW = 20
MOST_PROBES = 200_000


class Probes(NamedTuple):
    """A table of probes, in the order of the set."""

    table: str
    rows: int
    pairs: int

    def note(self) -> str:
        return f"The overlap joins probe with {self.rows:,} rows and find {self.pairs:,} pairs."


def draw_probes(db: Database, data: Dataset, candidates: str, matches: str) -> Probes:
    """Sample a query's rows, which have a payload, until they make about PAIRS pairs.

    `matches` is the FROM and WHERE of the rows that a probe p is paired with.
    """
    wanted = min(PAIRS, PAIRS_A_ROW * data.rows)
    sample = store(db, f"""
        SELECT row_number() OVER () AS number, *
        FROM ({candidates} ORDER BY hashint4(payload) LIMIT {MOST_PROBES}) drawn""")
    taken = pairs = 0
    while pairs < wanted and (counts := db.rows(f"""
            SELECT (SELECT count(*) {matches}) FROM {sample} p
            WHERE number > {taken} ORDER BY number LIMIT {100 + taken // 2}""")):
        for count, in counts:
            if pairs < wanted:
                taken, pairs = taken + 1, pairs + count
    table = store(db, f"SELECT * FROM {sample} WHERE number <= {taken} ORDER BY payload")
    db.run(f"DROP TABLE {sample}; ALTER TABLE {table} DROP number; ANALYZE {table}")
    return Probes(table, taken, pairs)


def bucket_width(db: Database, data: Dataset) -> int:
    """Return twice the mean length in seconds, so that a row lies in 1.5 buckets on average."""
    return max(1, int(db.value(f"""
        SELECT ceil(2 * avg(greatest(0, date_part('epoch', least(upper(during), %s)
                                                           - greatest(lower(during), %s)))))
        FROM {data.end_order} WHERE NOT isempty(during)""", data.last, data.first)))
