"""Loads one set, and shows tide's plans, size and times beside GiST's."""

import os
from dataclasses import replace
from datetime import datetime

from harness.costs import build_seconds, bytes_a_row, cost_row, insert_row, wal_a_row
from harness.csvfile.load import MEASURED_ROWS, read_file
from harness.csvfile.request import shown
from harness.database import Database
from harness.dataset import Dataset, Origin, load, origins, store
from harness.options import Options, read_demo_options
from harness.peers import GIST, TIDE, index_of, using
from harness.probes import spread
from harness.race import Contender, race
from harness.scoreboard import OVERLAP, Scoreboard, microseconds
from harness.sections.query import basic_questions
from harness.specimens import Workshop
from harness.tables import Row, Table

# Generated trips cost 3, and 0.50 a minute.
FARE = "round(3 + extract(epoch FROM upper(during) - lower(during)) / 120, 2)"


def load_set(db: Database, options: Options) -> tuple[Dataset, str]:
    """Return the set, and a table of its rows in end order as (key, measure, during)."""
    if not options.files:
        data = load(db, next(origins(db, options)))
        return data, store(db, f"SELECT key::text, {FARE} AS measure, during FROM {data.end_order}")
    path = options.files[0]
    request = replace(options.request(path), measure=os.environ.get("MEASURE", ""))
    return load(db, Origin(path.name, *read_file(db, request))), store(db, MEASURED_ROWS)


def a_tenth(data: Dataset) -> tuple[datetime, datetime]:
    """Return the tenth of history that follows its middle, in whole seconds."""
    middle = (data.first + (data.last - data.first) / 2).replace(microsecond=0, tzinfo=None)
    return middle, (middle + (data.last - data.first) / 10).replace(microsecond=0)


def as_trips(table: str) -> list[str]:
    """Return statements that give a table and its index names that a user might choose."""
    return [f"ALTER TABLE {table} RENAME TO trips",
            f"ALTER INDEX {index_of(table)} RENAME TO trips_during_idx"]


def show_plan(db: Database, query: str) -> None:
    print(f"    {query};")
    for line, in db.rows(f"EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF,"
                         f" BUFFERS OFF) {query}"):
        print(f"      {line}")
    print()


def show_plans(db: Database, data: Dataset, table: str) -> None:
    """Print a query of each kind with its plan."""
    middle, later = a_tenth(data)
    long = db.value(f"SELECT coalesce(percentile_disc(0.999) WITHIN GROUP"
                    f" (ORDER BY upper(during) - lower(during)), '1 h')::text FROM {table}")
    print("### Plans\n\n    CREATE INDEX trips_during_idx ON trips USING tide (during);\n")
    with db.undone(as_trips(table)):
        for query in (f"SELECT * FROM trips WHERE during @> timestamptz '{middle}'",
                      f"SELECT count(*) FROM trips WHERE during && '[{middle}, {later}]'",
                      f"SELECT * FROM trips WHERE during #> interval '{long}'"):
            show_plan(db, query)


def show_report(db: Database, options: Options, data: Dataset, source: str) -> None:
    """Show totals from an index that carries their columns, beside a GiST that does too."""
    has_key, has_measure = db.row(f"SELECT count(key) > 0, count(measure) > 0 FROM {source}")
    print("### A report from carried columns\n")
    if not has_key and not has_measure:
        print("The file has neither a key nor a column of numbers to carry.\n")
        return
    carried = ", ".join(["key"] * has_key + ["measure"] * has_measure)
    total = "sum(measure)" if has_measure else "sum(upper(during) - lower(during))"
    group = "key" if has_key else "date_trunc('day', lower(during)) AS day"
    report = (f"SELECT {group}, count(*), {total} FROM {{table}} WHERE {OVERLAP}"
              " GROUP BY 1 ORDER BY 3 DESC NULLS LAST, 1 LIMIT 5")
    shop = Workshop(db, options, "key text, measure numeric, during tstzrange")
    peers = [using(name, f"{name.lower()} (during) INCLUDE ({carried})")
             for name in (TIDE.name, GIST.name)]
    built = {peer: shop.built(source, peer) for peer in peers}

    if not options.files:
        print("The key is a trip's zone, and the measure its fare.\n")
    print(f"    CREATE INDEX trips_during_idx ON trips USING tide (during) INCLUDE ({carried});\n")
    query = report.format(table="trips", span="'[{}, {}]'".format(*a_tenth(data)))
    with db.undone(as_trips(built[peers[0]].table)):
        show_plan(db, query)
        for name, count, amount in db.rows(f"SELECT a::text, b, c::text FROM ({query}) r(a, b, c)"):
            print(f"      {shown(name) if name else '':<26} {count:>8} {amount or '':>20}")
        print()

    checksum = f"SELECT sum(hashtext(r::text)) FROM ({report}) r"
    outcomes = race(db, options, {peer.name: Contender(specimen.table, checksum)
                                  for peer, specimen in built.items() if specimen.complete},
                    spread(data.first, data.last, 0.1))
    print(Table("The report's costs", f"Both indexes are built, and include {carried}.", [
        cost_row("bytes a row", built, bytes_a_row),
        Row("report over 10% of history, µs",
            {name: microseconds(outcome) for name, outcome in outcomes.items()}, TIDE.name)
    ]).markdown())


def main() -> None:
    options = read_demo_options()
    db = Database()
    data, measured = load_set(db, options)
    print(f"\n## {data.name}, on PostgreSQL {db.value('SHOW server_version')}\n")
    print(f"{data.description}\nInserting them in end order under tide and under GiST...\n")
    if data.rows < 10_000:
        print("With so few rows the figures are mostly fixed costs and noise.\n")

    shop = Workshop(db, options)
    peers = [TIDE, GIST]
    grown = shop.grown(data.end_order, peers)
    show_plans(db, data, grown[TIDE].table)
    built = {peer: shop.built(data.end_order, peer) for peer in peers}
    print(Table("Sizes and writes", "A figure in brackets is a multiple of tide's.", [
        cost_row("bytes a row, grown by inserts", grown, bytes_a_row),
        cost_row("bytes a row, built", built, bytes_a_row),
        insert_row("insert µs a row, above the heap's", grown),
        cost_row("WAL bytes a row, above the heap's", grown, wal_a_row),
        cost_row("CREATE INDEX, s", built, build_seconds)]).markdown())

    board = Scoreboard(shop, "Queries", "auto")
    for question in basic_questions(data):
        board.ask(question, shop.forms(data.end_order, peers))
    print(board.times.markdown())
    show_report(db, options, data, measured)
    print("Both indexes gave the same answers. `make bench` compares more.")


if __name__ == "__main__":
    main()
