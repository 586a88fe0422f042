"""A set in the paper's terms: closed rows of at least a second, in whole seconds and end order.

It is kept as a file for COPY.  Each row has its range and the RI-tree's three columns, so that
every method loads the very same heap.
"""

import sys
from dataclasses import dataclass
from datetime import datetime, timedelta

from ..database import Database
from ..dataset import Origin, store
from .ritree import FORK_NODE, Backbone

SECOND = timedelta(seconds=1)


@dataclass(frozen=True)
class Stream:
    """All rows lie between origin and now; first and last leave out bogus clocks."""

    name: str
    description: str
    path: str
    integer_type: str
    origin: datetime
    now: datetime
    first: datetime
    last: datetime
    backbone: Backbone

    def tick(self, moment: datetime) -> int:
        """Return the RI-tree's integer for the second that begins at this moment."""
        return (moment - self.origin) // SECOND + 1


def prepare(db: Database, source: Origin) -> Stream:
    """Write the set's file, in place of the previous set's."""
    raw = store(db, f"""
        SELECT * FROM (SELECT floor(date_part('epoch', t0))::int8 AS s,
                              floor(date_part('epoch', t1))::int8 AS e
                       FROM ({source.query} OFFSET 0) given OFFSET 0) seconds
        WHERE s < e""")
    rows, low, high, mean, longest = db.row(
        f"SELECT count(*), min(s), max(e), avg(e - s)::float8, max(e - s) FROM {raw}")
    if not rows:
        sys.exit(f"{source.name}: no row is closed and at least a second long")
    origin, now, first, last = db.row(f"""
        SELECT to_timestamp(%s), to_timestamp(%s),
               to_timestamp(percentile_disc(0.001) WITHIN GROUP (ORDER BY s)),
               to_timestamp(percentile_disc(0.999) WITHIN GROUP (ORDER BY e))
        FROM {raw} TABLESAMPLE BERNOULLI (%s) REPEATABLE (1)""", low, high, min(100, 1e7 / rows))

    integer_type = "int4" if high - low < 2 ** 31 else "int8"
    ticks = f"SELECT s, e, s - ({low}) + 1 AS lo, e - ({low}) AS hi FROM {raw}"
    path = db.value("SHOW data_directory") + "/stream.copy"
    db.run(f"""
        COPY (SELECT tstzrange(to_timestamp(s), to_timestamp(e)), {FORK_NODE}::{integer_type},
                     lo::{integer_type}, hi::{integer_type} FROM ({ticks} ORDER BY e, ctid) ticks)
        TO %s (FORMAT binary)""", path)
    levels = db.value(f"SELECT bit_or({FORK_NODE}) FROM ({ticks}) ticks")
    db.run(f"DROP TABLE {raw}")

    history = max(1, (last - first) // SECOND)
    facts = (f"{rows:,} closed rows over {history / 86400:,.1f} days; mean duration {mean:,.0f} s"
             f" ({mean / history:.4%} of history), longest {longest:,} s"
             f" ({longest / (high - low):.1%} of the whole extent)")
    backbone = Backbone(1 << (high - low).bit_length() - 1, levels & -levels)
    return Stream(source.name, "; ".join([facts, *source.remarks]) + ".", path, integer_type,
                  origin, now, first, last, backbone)
