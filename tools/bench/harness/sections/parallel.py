"""The gain of a parallel build and of a parallel index scan, with a process on each core.

The scan fetches the rows of half of history.  The planner would rather read so many in
another way, so here an index scan is forced.  It is timed from the client, because a query in
a PL/pgSQL loop gets no workers.  Serial and parallel runs take turns, and the best counts.
"""

import os
from typing import Callable

from ..answers import check_answers
from ..dataset import Dataset
from ..peers import BTREE, TIDE, Peer, chosen
from ..plans import plan_of
from ..probes import spread
from ..scoreboard import OVERLAP, fetching
from ..specimens import Workshop
from ..tables import Cell, Row, Table

WORKERS = max(1, min(3, (os.cpu_count() or 2) - 1))
FORCED = ["SET LOCAL enable_seqscan = off", "SET LOCAL enable_bitmapscan = off",
          "SET LOCAL parallel_setup_cost = 0", "SET LOCAL min_parallel_index_scan_size = 0",
          "SET LOCAL min_parallel_table_scan_size = 0"]


def _gain(label: str, rounds: int, seconds: Callable[[int], float]) -> Row:
    pairs = [(seconds(0), seconds(WORKERS)) for _ in range(rounds)]
    serial, parallel = (min(times) for times in zip(*pairs))
    return Row(label, {"parallel": Cell(parallel * 1e3), "serial": Cell(serial * 1e3)}, "parallel")


def _build(shop: Workshop, table: str, peer: Peer) -> Row:
    def seconds(workers: int) -> float:
        with shop.db.undone([f"SET LOCAL max_parallel_maintenance_workers = {workers}", *FORCED]):
            return shop.db.timed(peer.definition.format(table=table, index="second_index"))

    return _gain(f"{peer.name} build", shop.options.rounds, seconds)


def _scan(shop: Workshop, table: str, data: Dataset) -> Row:
    span = spread(data.first, data.last, 0.5, 1)[0].span()
    query = fetching(OVERLAP).format(table=table, span=f"tstzrange '{span}'")
    answers, plans = {}, {}

    def seconds(workers: int) -> float:
        with shop.db.undone([f"SET LOCAL max_parallel_workers_per_gather = {workers}", *FORCED]):
            plans[workers] = plan_of(shop.db, query)
            elapsed = shop.db.timed(query)
            answers[f"{workers} workers"] = [shop.db.cursor.fetchall()[0][0]]
        check_answers(query, answers)
        return elapsed

    row = _gain("tide scan of 50% of history", 2 * shop.options.rounds, seconds)
    row.aside["plans"] = Cell(note=f"{plans[WORKERS]}; {plans[0]}")
    return row


def measure(shop: Workshop, data: Dataset) -> list[Table]:
    table = shop.built(data.end_order, TIDE).table
    rows = [_build(shop, table, peer) for peer in [TIDE, *chosen(shop.options, btree=BTREE)]]
    return [Table(f"{data.name}: parallel work, ms", f"The leader and {WORKERS} worker(s).",
                  [*rows, _scan(shop, table, data)])]
