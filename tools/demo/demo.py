"""Loads one set, and shows tide's plans, size and times beside GiST's."""

from harness.costs import build_seconds, bytes_a_row, cost_row, insert_row, wal_a_row
from harness.database import Database
from harness.dataset import Dataset, load, origins
from harness.options import read_demo_options
from harness.peers import GIST, TIDE, index_of
from harness.scoreboard import Scoreboard
from harness.sections.query import basic_questions
from harness.specimens import Workshop
from harness.tables import Table


def show_plans(db: Database, data: Dataset, table: str) -> None:
    """Print a query of each kind with its plan, under names that a user might choose."""
    middle = (data.first + (data.last - data.first) / 2).replace(microsecond=0, tzinfo=None)
    later = (middle + (data.last - data.first) / 10).replace(microsecond=0)
    long = db.value(f"SELECT coalesce(percentile_disc(0.999) WITHIN GROUP"
                    f" (ORDER BY upper(during) - lower(during)), '1 h')::text FROM {table}")
    print("### Plans\n\n    CREATE INDEX trips_during_idx ON trips USING tide (during);\n")
    with db.undone([f"ALTER TABLE {table} RENAME TO trips",
                    f"ALTER INDEX {index_of(table)} RENAME TO trips_during_idx"]):
        for query in (f"SELECT * FROM trips WHERE during @> timestamptz '{middle}'",
                      f"SELECT count(*) FROM trips WHERE during && '[{middle}, {later}]'",
                      f"SELECT * FROM trips WHERE during #> interval '{long}'"):
            print(f"    {query};")
            for line, in db.rows(f"EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF,"
                                 f" BUFFERS OFF) {query}"):
                print(f"      {line}")
            print()


def main() -> None:
    options = read_demo_options()
    db = Database()
    data = load(db, next(origins(db, options)))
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
    print("Both indexes gave the same answers. `make bench` compares more.")


if __name__ == "__main__":
    main()
