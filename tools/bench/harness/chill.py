"""Times queries from empty caches.

Before each, the server is restarted and the files of the table and its indexes are dropped from
the system's cache.  The query is the first of its connection, so it loads the catalog too.
"""

import os
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

from .answers import check_answers
from .database import Database
from .plans import plan_of
from .tables import Cell, Row

RELATIONS = """(SELECT %(table)s::regclass::oid UNION ALL
                SELECT indexrelid FROM pg_index WHERE indrelid = %(table)s::regclass) r (id)"""


@dataclass(frozen=True)
class Outcome:
    answer: int
    seconds: float
    reads: int
    plan: str


def _chill(table: str) -> None:
    db = Database()
    data = Path(db.value("SHOW data_directory"))
    db.cursor.execute(f"SELECT pg_relation_filepath(id) FROM {RELATIONS}", {"table": table})
    files = [file for (path,) in db.cursor.fetchall() for ending in ("", "[._]*")
             for file in data.glob(path + ending)]
    db.connection.close()
    subprocess.run(["bash", "-c", "cluster_restart"], check=True)
    for file in files:
        with file.open("rb") as opened:
            # The system drops only clean pages.
            os.fsync(opened.fileno())
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _blocks_read(db: Database, table: str) -> int:
    db.run("SELECT pg_stat_force_next_flush()")
    db.cursor.execute("SELECT sum(pg_stat_get_blocks_fetched(id) - pg_stat_get_blocks_hit(id))"
                      f" FROM {RELATIONS}", {"table": table})
    return int(db.cursor.fetchall()[0][0])


def _run(table: str, setup: Sequence[str], sql: str) -> Outcome:
    _chill(table)
    db = Database()
    before = _blocks_read(db, table)
    with db.undone(setup):
        began = time.perf_counter()
        answer = db.value(sql)
        seconds = time.perf_counter() - began
        plan = plan_of(db, sql)
    reads = _blocks_read(db, table) - before
    db.connection.close()
    return Outcome(answer, seconds, reads, plan)


def cold_row(label: str, table: str, setups: dict[str, list[str]], queries: list[str]) -> Row:
    """Run each query after each setup, in turns.  The first setup is the reference."""
    outcomes: dict[str, list[Outcome]] = {name: [] for name in setups}
    for sql in queries:
        for name, setup in setups.items():
            outcomes[name].append(_run(table, setup, sql))
    check_answers(label, {name: [run.answer for run in runs] for name, runs in outcomes.items()})
    return Row(label,
               {name: Cell(statistics.median(run.seconds for run in runs) * 1e3,
                           f"{statistics.median_low(run.reads for run in runs):,} reads,"
                           f" {statistics.mode(run.plan for run in runs)}")
                for name, runs in outcomes.items()}, next(iter(setups)))
