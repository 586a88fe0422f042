"""Reports on carried columns over the later half of history: tide beside DuckDB.

The module statements says how they are timed.  DuckDB runs every form of a report on the first
of its layouts, and the fastest form on the others too.
"""

from dataclasses import replace
from datetime import datetime, timedelta

from .. import duckdb, usage
from ..database import Database
from ..dataset import Dataset
from ..generators import TAXI_RATE, microsecond, moment
from ..joins import bucket_width, draw_probes
from ..options import Options
from ..peers import index_of
from ..plans import plan_of
from ..specimens import Workshop
from ..statements import Outcome, check, compared, fastest, on_duckdb, on_server
from ..tables import Cell, Row, Table
from .aggregate_queries import Work
from .report_queries import joins, scans

TIDE, NO_INDEX = usage.TIDE.name, "no index"

# Each layout is a database in memory: its options, and how it gets its rows from the first.
FIRST_LAYOUT = "ENUM in end order"
STRINGS = "SELECT * REPLACE (kind::text AS kind) FROM {first}"
LAYOUTS = {"strings in end order": ("", STRINGS),
           "compressed strings in end order": ("(COMPRESS)", STRINGS),
           "ENUM in start order": ("", "FROM {first} ORDER BY t0")}


def _load(duck: duckdb.DuckDB, db: Database, table: str, probes: str = "") -> None:
    """Make DuckDB's layouts.  As in copy_ranges(), times have no zone and may be infinite."""
    duck.run(f"""ATTACH ':memory:' AS "{FIRST_LAYOUT}" """)
    first = f'"{FIRST_LAYOUT}".usage'
    duck.copy(db, f"""
        SELECT t0 AT TIME ZONE 'UTC', coalesce(t1, 'infinity') AT TIME ZONE 'UTC', {usage.CARRIED}
        FROM {table} WHERE t0 IS NOT NULL""", first,
              f"t0 timestamp, t1 timestamp, client int, kind enum({usage.KINDS}),"
              " amount decimal(10, 2), units int")
    for layout, (options, query) in LAYOUTS.items():
        duck.run(f"""ATTACH ':memory:' AS "{layout}" {options};
                     CREATE TABLE "{layout}".usage AS {query.format(first=first)};
                     CHECKPOINT "{layout}" """)
    if probes:
        for layout in (FIRST_LAYOUT, *LAYOUTS):
            duck.copy(db, f"SELECT t0 AT TIME ZONE 'UTC', t1 AT TIME ZONE 'UTC' FROM {probes}",
                      f'"{layout}".probes', "t0 timestamp, t1 timestamp")


def _duckdb_forms(duck: duckdb.DuckDB, options: Options, work: Work) -> dict[str, Outcome]:
    duck.run(f'USE "{FIRST_LAYOUT}"')
    forms = on_duckdb(duck, options, work.duckdb)
    best = fastest(forms)
    outcomes = {f"{form}; {FIRST_LAYOUT}": each for form, each in forms.items()}
    for layout in LAYOUTS:
        duck.run(f'USE "{layout}"')
        outcomes |= on_duckdb(duck, options, {f"{best}; {layout}": work.duckdb[best]})
    return outcomes


def _ask(shop: Workshop, work: Work, table: str, duck: duckdb.DuckDB | None,
         probes: str = "") -> tuple[Row, list[Row]]:
    """Return a report's row of times, and a row for each of DuckDB's forms.

    Only the joins are given probes.  They are not tried without the index, as that takes hours.
    """
    db, options = shop.db, shop.options
    sql = work.query.format(table=table, probes=probes)
    outcomes = {TIDE: on_server(db, sql, options.limit, options.rounds)}
    if not probes:
        outcomes[NO_INDEX] = on_server(db, sql, options.limit, options.rounds,
                                       [f"DROP INDEX {index_of(table)}"])
    return compared(work.label, outcomes, _duckdb_forms(duck, options, work) if duck else {},
                    plan_of(db, sql, probes=probes))


def _middle(first: datetime, last: datetime) -> datetime:
    return (first + (last - first) / 2).replace(microsecond=0)


def measure(shared: Workshop, data: Dataset) -> list[Table]:
    """Time the reports on a set's vacuumed rows, and those without a join again after updates."""
    db, title = shared.db, f"{data.name}: reports, ms"
    # The inserts are not timed, so one round of them will do.
    maker = Workshop(db, replace(shared.options, rounds=1), usage.COLUMNS)
    source = usage.store_usage(db, data.end_order)
    ours = maker.grown(source, [usage.TIDE])[usage.TIDE]
    db.run(f"DROP TABLE {source}")
    if not ours.complete:
        maker.discard()
        return [Table(title, "tide's table was not loaded within LIMIT.")]

    a, b = _middle(data.first, data.last), data.last
    probes = draw_probes(
        db, data, f"SELECT payload, lower(during) AS t0, upper(during) AS t1 FROM {data.end_order}"
                  f" WHERE lower(during) >= '{a}' AND upper(during) > lower(during)",
        f"FROM {ours.table} s WHERE s.t0 < p.t1 AND (s.t1 > p.t0 OR s.t1 IS NULL)")
    times = Table(title, f"From {a:%Y-%m-%d} to {b:%Y-%m-%d}. {probes.note()}")
    forms = Table(f"{data.name}: each of DuckDB's forms of the reports, ms", "")
    with duckdb.started(shared.options) as duck:
        if duck:
            _load(duck, db, ours.table, probes.table)
            times.note += f" DuckDB is {duck.version()}."
        asked = [_ask(shared, work, ours.table, duck) for work in scans(a, b)]
        asked += [_ask(shared, work, ours.table, duck, probes.table)
                  for work in joins(a, b, bucket_width(db, data))]
    for row, form_rows in asked:
        times.rows.append(row)
        forms.rows += form_rows

    updated = db.run(f"UPDATE {ours.table} SET amount = amount + 1 WHERE hashtid(ctid) % 100 = 0")
    stale = Table(f"{data.name}: reports after updates, ms",
                  f"{updated:,} rows, spread over the table, are updated and not vacuumed.",
                  [_ask(shared, work, ours.table, None)[0] for work in scans(a, b)])
    maker.discard()
    db.run(f"DROP TABLE {probes.table}")
    return [times, stale, forms] if forms.rows else [times, stale]


def _ask_parallel(shop: Workshop, work: Work, table: str, duck: duckdb.DuckDB | None) -> Row:
    db, options = shop.db, shop.options
    sql, with_worker = work.query.format(table=table), f"{TIDE}, 1 worker"
    allowed = ["SET LOCAL max_parallel_workers_per_gather = 1"]
    outcomes = {with_worker: on_server(db, sql, options.limit, options.rounds, allowed),
                f"{TIDE}, no worker": on_server(db, sql, options.limit, options.rounds)}
    with db.undone(allowed):
        aside = {"plan with a worker": Cell(note=plan_of(db, sql))}
    if duck:
        # To save time, the form and layout that are fastest on two threads stand for one too.
        duck.run("SET threads = 2")
        forms = _duckdb_forms(duck, options, work)
        best = fastest(forms)
        form, layout = best.split("; ")
        duck.run(f'SET threads = 1; USE "{layout}"')
        outcomes["DuckDB, 2 threads"] = forms[best]
        outcomes |= on_duckdb(duck, options, {"DuckDB, 1 thread": work.duckdb[form]})
        aside["DuckDB's form"] = Cell(note=best)
        check(work.label, forms)
    check(work.label, outcomes)
    return Row(work.label, {name: each.cell() for name, each in outcomes.items()}, with_worker,
               aside)


def measure_parallel(shop: Workshop) -> list[Table]:
    """Time the reports without a join on REPORT_ROWS generated rows, on one core and on two."""
    db, rows = shop.db, shop.options.report_rows
    table = usage.store_usage(db, f"""(SELECT NULL::int AS key, tstzrange(t0, t1) AS during
                                       FROM ({microsecond(rows)}) drawn) keyless""")
    db.run(f"{usage.TIDE.create(table)}; ANALYZE {table}")
    first = db.value(f"SELECT {moment('0')}")
    last = first + timedelta(seconds=rows / TAXI_RATE)
    result = Table("Reports with a worker, ms",
                   f"{rows:,} rows of microsecond clocks. The index is built.")
    with duckdb.started(shop.options) as duck:
        if duck:
            duck.run("SET threads = 2")
            _load(duck, db, table)
        result.rows = [_ask_parallel(shop, work, table, duck)
                       for work in scans(_middle(first, last), last)]
    db.run(f"DROP TABLE {table}")
    return [result]
