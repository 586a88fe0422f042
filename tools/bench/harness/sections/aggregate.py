"""Temporal aggregates and joins: tide beside DuckDB, and beside GiST with a btree on upper().

The module statements says how they are timed.
"""

from .. import duckdb
from ..dataset import Dataset
from ..joins import bucket_width, draw_probes
from ..peers import GIST, TIDE, Peer, chosen
from ..plans import plan_of
from ..specimens import Workshop
from ..statements import compared, on_duckdb, on_server
from ..tables import Row, Table
from .aggregate_queries import DURATION, PEAK, PER_DAY, Work, overlaps, timeline

GIST_AND_BTREE = Peer("GiST, btree", GIST.definition
                      + "; CREATE INDEX IF NOT EXISTS {index}_end ON {table} (upper(during))")
PEER_SECONDS = 10.0


def _ask(shop: Workshop, work: Work, tables: dict[Peer, str], probes: str,
         duck: duckdb.DuckDB | None) -> tuple[Row, list[Row]]:
    """Return a work's row of times, and a row for each of DuckDB's forms."""
    db, options = shop.db, shop.options
    outcomes = {}
    for peer, table in tables.items():
        query = work.query if peer == TIDE else work.plain or work.query
        limit = options.limit if peer == TIDE else min(options.limit, PEER_SECONDS)
        outcomes[peer.name] = on_server(db, query.format(table=table, probes=probes), limit,
                                        options.rounds)
    forms = on_duckdb(duck, options, work.duckdb) if duck else {}
    return compared(work.label, outcomes, forms, plan_of(
        db, work.query.format(table=tables[TIDE], probes=probes), probes=probes))


def measure(shop: Workshop, data: Dataset) -> list[Table]:
    """Time the aggregates and joins over a whole set."""
    db, title = shop.db, f"{data.name}: aggregates, ms"
    ours = shop.grown(data.end_order, [TIDE])[TIDE]
    if not ours.complete:
        return [Table(title, "tide's table was not loaded within LIMIT.")]
    built = {peer: shop.built(data.end_order, peer)
             for peer in chosen(shop.options, gist=GIST_AND_BTREE)}
    tables = {TIDE: ours.table} | {peer: each.table for peer, each in built.items()
                                   if each.complete}
    probes = draw_probes(
        db, data, f"SELECT payload, during FROM {ours.table} WHERE upper(during) > lower(during)",
        f"FROM {ours.table} s WHERE s.during && p.during")
    times = Table(title, probes.note())
    if len(tables) <= len(built):
        times.note += " GiST was not built within LIMIT."
    forms = Table(f"{data.name}: each of DuckDB's forms, ms", "")
    with duckdb.started(shop.options) as duck:
        if duck:
            duck.copy_ranges(db, data.end_order, "spans")
            duck.copy_ranges(db, probes.table, "probes")
            times.note += f" DuckDB is {duck.version()}."
        for work in (timeline(data.first, data.last), PEAK, PER_DAY, DURATION,
                     *overlaps(data.first, data.last, bucket_width(db, data))):
            row, form_rows = _ask(shop, work, tables, probes.table, duck)
            times.rows.append(row)
            forms.rows += form_rows
    db.run(f"DROP TABLE {probes.table}")
    return [times, forms] if forms.rows else [times]
