"""What an index costs to keep: size, insert time, WAL and build time.

The module specimens says how they are measured.  No query runs on the indexes grown in file
order, so a slow peer gets only a quarter of the time limit there.
"""

from ..costs import build_seconds, bytes_a_row, cost_row, insert_row, wal_a_row
from ..dataset import Dataset
from ..peers import BTREE, chosen, range_peers
from ..specimens import Workshop
from ..tables import Table

FILE_ORDER_SHARE = 0.25


def measure(shop: Workshop, data: Dataset) -> list[Table]:
    peers = range_peers(shop.options, data.rows) + chosen(shop.options, btree=BTREE)
    orders = {"end order": shop.grown(data.end_order, peers)}
    limits = f"{shop.options.limit:g} s"
    if data.file_order != data.end_order:
        orders["file order"] = shop.grown(data.file_order, peers, FILE_ORDER_SHARE)
        limits += f" ({shop.options.limit * FILE_ORDER_SHARE:g} s in file order)"
    built = {peer: shop.built(data.end_order, peer) for peer in peers}

    table = Table(f"{data.name}: writes",
                  "Insert time and WAL are those above the bare heap's. The btree is on"
                  f" upper(during). A peer is stopped if it would need over {limits}.",
                  plotted=True)
    for order, grown in orders.items():
        table.rows += [cost_row(f"bytes a row, grown in {order}", grown, bytes_a_row),
                       insert_row(f"insert µs a row, {order}", grown),
                       cost_row(f"WAL bytes a row, {order}", grown, wal_a_row)]
    table.rows += [cost_row("bytes a row, built", built, bytes_a_row),
                   cost_row("serial build, s", built, build_seconds)]
    return [table]
