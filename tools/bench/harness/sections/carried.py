"""What INCLUDE columns cost, beside a btree that covers the same ones."""

from .. import usage
from ..costs import build_seconds, bytes_a_row, cost_row, insert_row, wal_a_row
from ..dataset import Dataset
from ..peers import chosen, index_of, using
from ..specimens import Workshop
from ..tables import Cell, Row, Table

BARE = using("tide without INCLUDE", "tide (t0, t1)")


def measure(shared: Workshop, data: Dataset) -> list[Table]:
    shop = Workshop(shared.db, shared.options, usage.COLUMNS)
    peers = [usage.TIDE, *chosen(shop.options, btree=usage.BTREE), BARE]
    sources = {"end order": usage.store_usage(shop.db, data.end_order)}
    if data.file_order != data.end_order:
        sources["file order"] = usage.store_usage(shop.db, data.file_order)

    costs = Table(f"{data.name}: carried columns",
                  f"The indexes are on a start and an end, and include {usage.CARRIED}."
                  " Insert time and WAL are those above the bare heap's.", plotted=True)
    for order, source in sources.items():
        grown = shop.grown(source, peers)
        built = {peer: shop.built(source, peer) for peer in peers}
        costs.rows += [cost_row(f"bytes a row, grown in {order}", grown, bytes_a_row),
                       insert_row(f"insert µs a row, {order}", grown),
                       cost_row(f"WAL bytes a row, {order}", grown, wal_a_row),
                       cost_row(f"bytes a row, built from {order}", built, bytes_a_row),
                       cost_row(f"serial build, s, {order}", built, build_seconds)]

    specimen = shop.built(sources["end order"], usage.TIDE)
    columns = shop.db.rows("SELECT name, bytes_per_row FROM tide_column_stats(%s)",
                           index_of(specimen.table)) if specimen.complete else []
    shop.discard()
    shop.db.run(f"DROP TABLE {', '.join(sources.values())}")
    return [costs, Table(f"{data.name}: each carried column", "In the built index.",
                         [Row(name, {"bytes a row": Cell(size)}) for name, size in columns])]
