"""What a client sees: default settings, unprepared queries, and a warm cache.

A time is the median over the probes, and includes the round trip, parsing and planning.
"""

import statistics
import time
from datetime import timedelta

from ..answers import check_answers
from ..database import Database
from ..dataset import Dataset, load, origins
from ..options import read_options
from ..peers import GIST, TIDE
from ..probes import Probe, spread
from ..report import Report
from ..scoreboard import OVERLAP, STAB, counting, fetching
from ..specimens import Workshop
from ..tables import Cell, Row, Table

PROBES = 100
MONTH = timedelta(days=30)


def _row(db: Database, label: str, query: str, tables: dict[str, str], probes: list[Probe]) -> Row:
    times: dict[str, list[float]] = {name: [] for name in tables}
    answers: dict[str, list[int | None]] = {name: [] for name in tables}
    for probe in probes:
        for name, table in tables.items():
            sql = query.format(table=table, span=f"'{probe.span()}'",
                               moment=f"timestamptz '{probe.start}'")
            db.run(sql)
            began = time.perf_counter()
            answers[name].append(db.value(sql))
            times[name].append(time.perf_counter() - began)
    check_answers(query, answers)
    cells = {name: Cell(statistics.median(seconds) * 1e3) for name, seconds in times.items()}
    return Row(label, cells, TIDE.name)


def _measure(shop: Workshop, data: Dataset) -> Table:
    tables = {peer.name: shop.built(data.end_order, peer).table for peer in (TIDE, GIST)}
    month = min(MONTH / max(data.last - data.first, MONTH), 0.5)
    result = Table(f"{data.name}: from a client, ms", "Both indexes are built.")
    for label, query, share in (("stab, fetching rows", fetching(STAB), 0),
                                ("count over a month", counting(OVERLAP), month)):
        probes = spread(data.first, data.last, share, PROBES)
        result.rows.append(_row(shop.db, label, query, tables, probes))
    return result


def main() -> None:
    options = read_options()
    shop = Workshop(Database(), options)
    report = Report(shop.db, "client", options.out)
    for origin in origins(shop.db, options):
        data = load(shop.db, origin)
        report.begin_set(data.name, data.description)
        report.add(_measure(shop, data))
        shop.discard()


if __name__ == "__main__":
    main()
