"""Transactions that each insert one row that ends now, from 1, 2 and 8 pgbench clients.

The tables start with a tenth of ROWS.  The peers take turns in runs of one second, and the
median counts.  With fsync off, no wait for the disk hides the index's share of the work.
"""

import statistics

from ..clients import run_clients
from ..dataset import as_rows, store
from ..generators import TAXI_MEAN_DURATION, log_normal, microsecond
from ..peers import BTREE, GIST, TIDE, chosen, index_of
from ..specimens import Workshop
from ..tables import Cell, Row, Table

CLIENTS = (1, 2, 8)


def _throughput(table: str, clients: int) -> float:
    script = (f"INSERT INTO {table} VALUES (:client_id, 0,"
              f" tstzrange(now() - {log_normal(TAXI_MEAN_DURATION)} * interval '1 s', now()));")
    return run_clients(script, clients, 1).rate


def measure(shop: Workshop) -> list[Table]:
    source = store(shop.db, as_rows(microsecond(shop.options.rows // 10)))
    grown = shop.grown(source, [TIDE, *chosen(shop.options, btree=BTREE, gist=GIST)])
    table = Table("Single-row transactions a second", "The btree is on upper(during).")
    for clients in CLIENTS:
        rounds = [[_throughput(specimen.table, clients) for specimen in grown.values()]
                  for _ in range(shop.options.rounds)]
        table.rows.append(Row(
            f"{clients} client(s)",
            {peer.name: Cell(statistics.median(rates)) for peer, rates in zip(grown, zip(*rounds))},
            (BTREE if BTREE in grown else TIDE).name))
    shop.db.run("SELECT tide_verify(%s)", index_of(grown[TIDE].table))
    return [table]
