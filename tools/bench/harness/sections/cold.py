"""Tables that are larger than the buffer pool, read from empty caches.

Settings are the defaults, except that autovacuum and parallel query are off.

The cold section has ROWS rows of 700 bytes.  Both indexes are on one table, and the one that is
not to be used is dropped until the rollback.  The large section has SCALE_ROWS narrow rows.

This module is a program, since it restarts its cluster.
"""

from datetime import timedelta

from ..chill import cold_row
from ..database import Database
from ..generators import TAXI_RATE, history, moment, trips
from ..options import Options, read_options
from ..probes import Probe, spread
from ..report import Report
from ..scoreboard import OVERLAP, STAB, counting, fetching
from ..tables import Table

NOTE = ("Medians, with planning. Reads are the blocks of the table and its indexes that were not"
        " in the buffer pool.")
SETUPS = {"tide": ["DROP INDEX by_gist"],
          "tide's bitmap scan": ["DROP INDEX by_gist", *(
              f"SET LOCAL {name} = off" for name in (
                  "enable_seqscan", "enable_indexscan", "enable_indexonlyscan",
                  "tide.enable_count"))],
          "GiST": ["DROP INDEX by_tide"]}
ZONE = "key = 3 AND "
EARLIEST = ("SELECT sum(extract(epoch FROM lower(during)))::int8 + 0 * sum(payload) FROM (SELECT *"
            " FROM {table} WHERE during @> {moment} ORDER BY lower(during) LIMIT 1000) earliest")


def _fill(queries: str, table: str, probes: list[Probe]) -> list[str]:
    return [queries.format(table=table, span=f"'{probe.span()}'",
                           moment=f"timestamptz '{probe.start}'") for probe in probes]


def _load(table: str, select: str, *indexes: str) -> str:
    """Make a vacuumed table, and return its description."""
    db = Database()
    db.run("CREATE EXTENSION IF NOT EXISTS btree_gist; SELECT setseed(0)")
    rows = db.run(f"CREATE UNLOGGED TABLE {table} AS {select}")
    db.run(f"VACUUM (ANALYZE) {table}")
    for index in indexes:
        db.run(f"CREATE INDEX {index}")
    return f"{rows:,} rows in {db.size(table) / 2 ** 20:,.0f} MB"


def _wide(options: Options, table: str, drawn: str, columns: str,
          questions: list[tuple[str, str, int]]) -> Table:
    """Ask questions, each with its window's length in days, and the last again after deletes."""
    size = _load(table, f"""SELECT key, (random() * 1e6)::int AS payload,
                            tstzrange(t0, t1) AS during, repeat('x', 640) AS filler
                            FROM ({drawn}) drawn""",
                 f"by_tide ON {table} USING tide ({columns})",
                 f"by_gist ON {table} USING gist ({columns})")
    first, last = Database().row(f"SELECT min(lower(during)), max(lower(during)) FROM {table}")
    result = Table(f"{table}, cold, ms", f"{size}, indexed on ({columns}). {NOTE}")

    def ask(label: str, query: str, days: int) -> None:
        share = min(timedelta(days=days) / (last - first), 0.5)
        result.rows.append(cold_row(label, table, SETUPS, _fill(
            query, table, spread(first, last, share, options.rounds))))

    for question in questions:
        ask(*question)
    Database().run(f"DELETE FROM {table} WHERE payload % 20 = 0")
    label, query, days = questions[-1]
    ask(f"{label}, after 5% deletes", query, days)
    Database().run(f"DROP TABLE {table}")
    return result


def _report(options: Options) -> Table:
    step = round(1e6 / TAXI_RATE)
    size = _load("fares", f"""
        SELECT timestamptz '2020-01-01 00:00+00' + i * interval '{step} us' AS t0,
               timestamptz '2020-01-01 00:00+00'
                   + (i + (hashint4(i) & 8191)) * interval '{step} us' AS t1,
               hashint4(-i) & 255 AS zone, hashint4(i + 1) & 4095 AS cents
        FROM (SELECT generate_series(1, {options.scale_rows}) AS i) n""",
                 "by_tide ON fares USING tide (t0, t1) INCLUDE (zone, cents)")
    megabytes = Database().size("by_tide") / 2 ** 20
    result = Table("A report, cold, ms", f"{size}, and {megabytes:,.0f} MB of index. {NOTE}")
    setups: dict[str, list[str]] = {"tide": [], "no index": ["DROP INDEX by_tide"]}
    for label, share in (("a tenth of history", 0.1), ("all of history", 1)):
        until = moment(str(round(share * options.scale_rows / TAXI_RATE) + 1))
        result.rows.append(cold_row(f"trips and takings by zone, {label}", "fares", setups, [f"""
            SELECT sum(hashtext(report::text)) FROM (
                SELECT zone, count(*), sum(cents) FROM fares WHERE t0 < {until} GROUP BY zone
            ) report"""] * options.rounds))
    Database().run("DROP TABLE fares")
    return result


def main() -> None:
    options = read_options()
    report = Report(Database(), "cold", options.out)
    if "cold" in options.sections:
        report.add(_wide(options, "history", history(options.rows), "during", [
            ("stab, fetching rows", fetching(STAB), 0),
            ("the earliest 1,000 of a stab", EARLIEST, 0),
            ("count of a stab", counting(STAB), 0)]))
        report.add(_wide(options, "trips", trips(options.rows), "key, during", [
            ("one zone for a month, fetching rows", fetching(ZONE + OVERLAP), 30),
            ("all zones for a week, fetching rows", fetching(OVERLAP), 7),
            ("count of one zone for half a year", counting(ZONE + OVERLAP), 182)]))
    if "large" in options.sections:
        report.add(_report(options))


if __name__ == "__main__":
    main()
