"""One table of microsecond clocks, grown under a tide index to 1%, 10% and 100% of SCALE_ROWS.

Rows are generated straight into the table, except for the last 1% of SCALE_ROWS before each
size.  Those are staged, and inserted slice by slice in turns with a bare heap; the median
difference is the insert cost at that size.  The table is then vacuumed and queried, a few
answers are checked against a sequential scan, and a second index is built and dropped.

This module is a program, since it needs a cluster with a small buffer pool.
"""

import statistics
from datetime import timedelta

from ..answers import check_answers, scanned_counts
from ..database import Database
from ..dataset import store
from ..generators import TAXI_RATE, microsecond, moment
from ..memory import time_and_peak
from ..options import read_options
from ..pages import traffic
from ..peers import HEAP, TIDE, index_of
from ..probes import spread
from ..report import Report
from ..scoreboard import mean_rows
from ..specimens import empty_table, slices
from ..tables import Cell, Row, Table

PAPER_ROWS = 3_198_336_346
QUERIES = 50
CHECKED = 2
SIZE, HEAP_INSERT, INSERT, BUILD = ("bytes a row, grown", "bare heap's insert µs a row",
                                    "insert µs a row above the heap's", "serial build µs a row")


def _rows(first: int, count: int) -> str:
    return f"SELECT key, key AS payload, tstzrange(t0, t1) FROM ({microsecond(count, first)}) rows"


def _inserts(db: Database, table: str, first: int, count: int) -> dict[str, Cell]:
    staged = store(db, _rows(first, count))
    heap = empty_table(db, HEAP)
    bare, extra = [], []
    for query in slices(db, staged):
        bare_seconds = db.timed(f"INSERT INTO {heap} {query}")
        rows = db.cursor.rowcount
        bare.append(bare_seconds / rows * 1e6)
        extra.append(db.timed(f"INSERT INTO {table} {query}") / rows * 1e6 - bare[-1])
    db.run(f"DROP TABLE {staged}, {heap}")
    return {HEAP_INSERT: Cell(statistics.median(bare)), INSERT: Cell(statistics.median(extra))}


def _queries(db: Database, table: str, rows: int) -> dict[str, Cell]:
    first = db.value(f"SELECT {moment('0')}")
    history = timedelta(seconds=rows / TAXI_RATE)
    cells: dict[str, Cell] = {}
    checks, answers = [], []
    for label, aggregate, share in (("stab", "count(payload)", 0),
                                    ("0.1% range", "count(payload)", 0.001),
                                    ("10% count", "count(*)", 0.1)):
        spans = [probe.span() for probe in spread(first, first + history, share, QUERIES)]
        seen = traffic(db, [index_of(table)],
                       f"SELECT {aggregate} FROM {table} WHERE during && $1::tstzrange",
                       [[span] for span in spans])
        cells |= {f"{label}: rows": mean_rows(seen.answers),
                  f"{label}: index pages": Cell(seen.accesses),
                  f"{label}: plan": Cell(note=seen.plan)}
        checks += spans[:CHECKED]
        answers += seen.answers[:CHECKED]
    check_answers(f"{rows:,} rows",
                  {"a sequential scan": scanned_counts(db, table, checks), "tide": answers})
    return cells


def _build(db: Database, table: str, rows: int) -> dict[str, Cell]:
    seconds, peak = time_and_peak(TIDE.definition.format(table=table, index="second_index"))
    size = db.size("second_index")
    db.run("DROP INDEX second_index")
    return {"bytes a row, built": Cell(size / rows), "serial build, s": Cell(seconds),
            BUILD: Cell(seconds / rows * 1e6),
            "peak build memory, MB": Cell(None if peak is None else peak / 2 ** 20)}


def _projection(top: dict[str, Cell]) -> Table:
    def scaled(labels: list[str], unit: float) -> dict[str, Cell]:
        total = sum(top[label].value or 0 for label in labels) * PAPER_ROWS
        return {"projected": Cell(total / unit)}

    return Table("Projection to the paper's 3.2 billion rows",
                 "Not measured: the costs a row at the top size, multiplied out.",
                 [Row("index size, GB", scaled([SIZE], 2 ** 30)),
                  Row("load by inserts, heap included, minutes",
                      scaled([HEAP_INSERT, INSERT], 60e6)),
                  Row("of which the index, minutes", scaled([INSERT], 60e6)),
                  Row("serial build, minutes", scaled([BUILD], 60e6))])


def main() -> None:
    options = read_options()
    db = Database()
    report = Report(db, "scale", options.out)
    table = empty_table(db, TIDE)
    step = options.scale_rows // 100
    columns: dict[str, dict[str, Cell]] = {}
    rows = 0
    for size in (step, 10 * step, 100 * step):
        db.run(f"INSERT INTO {table} {_rows(rows, size - step - rows)}")
        cells = _inserts(db, table, size - step, step)
        rows = size
        db.run(f"VACUUM (ANALYZE) {table}")
        index_bytes = db.size(index_of(table))
        cells |= {"index size, MB": Cell(index_bytes / 2 ** 20), SIZE: Cell(index_bytes / rows)}
        cells |= _queries(db, table, rows) | _build(db, table, rows)
        columns[f"{rows:,} rows"] = cells
    db.run(f"DROP TABLE {table}")
    report.add(Table("Scale", "Microsecond clocks at the paper's TAXI rate, in end order.",
                     [Row(label, {size: column[label] for size, column in columns.items()})
                      for label in cells]), _projection(cells))


if __name__ == "__main__":
    main()
