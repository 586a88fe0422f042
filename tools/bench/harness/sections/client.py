"""What a client sees: default settings, unprepared queries, and a warm or a cold cache.

A time is the median over the probes, and includes the round trip, parsing and planning.  For a
cold one the server is restarted and the table's and index's files are dropped from the system's
cache; the query is then the first of its connection, so it loads the catalog too.
"""

import os
import statistics
import subprocess
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from ..answers import check_answers
from ..database import Database
from ..dataset import Dataset, load, origins
from ..options import read_options
from ..peers import GIST, TIDE, index_of
from ..probes import Probe, spread
from ..report import Report
from ..scoreboard import OVERLAP, STAB, counting, fetching
from ..specimens import Workshop
from ..tables import Cell, Row, Table

WARM_PROBES = 100
COLD_PROBES = 5
MONTH = timedelta(days=30)


def _files(db: Database, table: str) -> list[Path]:
    paths = db.row("SELECT current_setting('data_directory'), pg_relation_filepath(%s),"
                   " pg_relation_filepath(%s)", table, index_of(table))
    return [file for path in paths[1:] for ending in ("", "[._]*")
            for file in Path(paths[0]).glob(path + ending)]


def _chill(db: Database, files: list[Path]) -> Database:
    db.connection.close()
    subprocess.run(["bash", "-c", "cluster_restart"], check=True)
    for file in files:
        with file.open("rb") as opened:
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return Database()


def _row(db: Database, label: str, query: str, tables: dict[str, str], probes: list[Probe],
         cold: bool) -> tuple[Database, Row]:
    times: dict[str, list[float]] = {name: [] for name in tables}
    answers: dict[str, list[int | None]] = {name: [] for name in tables}
    for probe in probes:
        for name, table in tables.items():
            sql = query.format(table=table, span=f"'{probe.span()}'",
                               moment=f"timestamptz '{probe.start}'")
            if cold:
                db = _chill(db, _files(db, table))
            else:
                db.run(sql)
            began = time.perf_counter()
            answers[name].append(db.value(sql))
            times[name].append(time.perf_counter() - began)
    check_answers(query, answers)
    cells = {name: Cell(statistics.median(seconds) * 1e3) for name, seconds in times.items()}
    return db, Row(f"{label}, {'cold' if cold else 'warm'}", cells, TIDE.name)


def _measure(shop: Workshop, data: Dataset) -> Table:
    tables = {peer.name: shop.built(data.end_order, peer).table for peer in (TIDE, GIST)}
    month = min(MONTH / max(data.last - data.first, MONTH), 0.5)
    result = Table(f"{data.name}: from a client, ms", "Both indexes are built.")
    for label, query, share in (("stab, fetching rows", fetching(STAB), 0),
                                ("count over a month", counting(OVERLAP), month)):
        for cold in (False, True):
            probes = spread(data.first, data.last, share, COLD_PROBES if cold else WARM_PROBES)
            shop.db, row = _row(shop.db, label, query, tables, probes, cold)
            result.rows.append(row)
    return result


def main() -> None:
    options = read_options()
    report = Report(Database(), "client", options.out)
    for one in ([replace(options, files=[file], sets=[]) for file in options.files]
                + [replace(options, files=[], sets=[name]) for name in options.sets]):
        # A restart ends the connection, so each set is loaded through a new one.
        shop = Workshop(Database(), options)
        data = load(shop.db, next(origins(shop.db, one)))
        report.begin_set(data.name, data.description)
        report.add(_measure(shop, data))
        shop.discard()


if __name__ == "__main__":
    main()
