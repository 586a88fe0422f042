"""Interval sets, loaded once into tables from which every peer is fed."""

import sys
from dataclasses import dataclass
from datetime import datetime
from typing import Iterator

from .csvfile.load import read_file
from .database import Database, fresh_name
from .generators import GENERATORS
from .options import Options

# No index holds the payload, so a query for it has to fetch the rows.
COLUMNS = "key int, payload int, during tstzrange"


@dataclass(frozen=True)
class Origin:
    """Where a set comes from: a query for (t0, t1, key) in the order of arrival."""

    name: str
    query: str
    remarks: list[str]


@dataclass(frozen=True)
class Dataset:
    """A loaded set.  Its two tables are one if the rows came in end order.

    History runs from first to last, which leave out a thousandth of the rows on either side:
    a few bogus clocks would otherwise stretch it over years in which nothing happens.
    """

    name: str
    description: str
    rows: int
    file_order: str
    end_order: str
    first: datetime
    last: datetime
    has_keys: bool


def origins(db: Database, options: Options) -> Iterator[Origin]:
    """Yield the sets that the options ask for.  Each must be used before the next is taken."""
    for path in options.files:
        name = path.name.removesuffix(".gz").removesuffix(".zip").removesuffix(".csv")
        yield Origin(name, *read_file(db, options.request(path)))
    for name in options.sets:
        yield Origin(name, GENERATORS[name](options.rows), ["generated"])


def store(db: Database, query: str) -> str:
    """Put a query's rows into a new table, in their order, and return its name."""
    table = fresh_name("source")
    db.run(f"SELECT setseed(0.5); CREATE UNLOGGED TABLE {table} AS {query}")
    db.run(f"VACUUM {table}")
    return table


def as_rows(query: str) -> str:
    """Turn a query for (t0, t1, key) into one for COLUMNS."""
    return (f"SELECT key, (row_number() OVER ())::int AS payload, tstzrange(t0, t1) AS during"
            f" FROM ({query}) arrivals")


def load(db: Database, origin: Origin) -> Dataset:
    """Load a set in its own order and in end order, in which open rows come last."""
    raw = store(db, origin.query)
    rows, open_rows, keys, late = db.row(f"""
        SELECT count(*), count(*) - count(t1), count(key), count(*) FILTER (WHERE ends < before)
        FROM (SELECT *, lag(ends) OVER () AS before
              FROM (SELECT *, coalesce(t1, 'infinity') AS ends FROM {raw}) e) pairs""")
    # Python's calendar is shorter than the server's, and its two ends often stand for "unknown".
    first, last = db.row(f"""
        SELECT percentile_disc(0.001) WITHIN GROUP (ORDER BY t0),
               percentile_disc(0.999) WITHIN GROUP (
                   ORDER BY CASE WHEN t1 < '9999-01-01' THEN t1 ELSE t0 END)
        FROM {raw} TABLESAMPLE BERNOULLI (%s) REPEATABLE (1)
        WHERE coalesce(t0, t1) BETWEEN '0002-01-01' AND '9999-01-01'""", min(100, 1e7 / rows))
    if first is None:
        sys.exit(f"{origin.name}: too few rows start between the years 2 and 9998")
    last = max(first, last)
    file_order = end_order = store(db, as_rows(f"TABLE {raw}"))
    if late:
        end_order = store(db, as_rows(f"TABLE {raw} ORDER BY t1, ctid"))
    db.run(f"DROP TABLE {raw}")
    facts = [f"{rows:,} rows", f"{open_rows:,} open",
             f"{late / rows:.0%} ending before the previous row",
             f"history from {first:%Y-%m-%d} to {last:%Y-%m-%d}"]
    return Dataset(origin.name, "; ".join([", ".join(facts), *origin.remarks]) + ".", rows,
                   file_order, end_order, first, last, keys > 0)
