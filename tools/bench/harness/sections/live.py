"""Tables that are updated all day: dead entries, SERIALIZABLE, and maintenance beside writers.

Sizes are shares of ROWS, and pgbench's runs shorten with it.  GiST is the reference throughout.
"""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import datetime, timedelta, timezone
from typing import Iterator

from ..answers import check_answers
from ..clients import run_clients
from ..database import Database, fresh_name
from ..options import Options
from ..peers import GIST, TIDE, Peer, chosen, excluding, index_of, using
from ..probes import Probe
from ..race import Contender, race
from ..scoreboard import STAB, counting, fetching, microseconds
from ..specimens import Workshop
from ..tables import Cell, Row, Table

EPOCH = datetime(2020, 1, 1, tzinfo=timezone.utc)
DAY = 86400
YEAR = 365 * DAY
BUSY_ENTITIES = 5
LEFT_OPEN = 100
CLIENTS = 8
ROOMS = 100
LOCK_SAMPLES = 200

CEB = using("ceb", "ceb (during)")
EXCLUDING = (excluding(TIDE.name, "tide"), excluding(GIST.name, "gist"))
KEYED = (using(TIDE.name, "tide (key, during)"), using(GIST.name, "gist (key, during)"))


def _at(second: object) -> str:
    """Return SQL for the moment so many seconds after EPOCH."""
    return f"to_timestamp({EPOCH.timestamp():.0f}::float8 + ({second}))"


def _open_rows(count: int) -> str:
    return f"SELECT i, i, tstzrange({_at('i')}, NULL) FROM generate_series(1, {count}) i"


def _seconds(options: Options, at_full_size: int) -> int:
    return max(1, round(at_full_size * min(1, options.rows / 1_000_000)))


def _row(label: str, cells: dict[str, Cell]) -> Row:
    return Row(label, cells, GIST.name)


@contextmanager
def _tables(shop: Workshop, ours: Peer, gist: Peer, rows: str) -> Iterator[dict[str, str]]:
    """Yield a table by the name of each peer, whose index has grown by inserts of the rows."""
    tables = {}
    for peer in (ours, *chosen(shop.options, gist=gist)):
        table = tables[peer.name] = fresh_name("live")
        shop.db.run(f"CREATE TABLE {table} (key int, payload int, during tstzrange)")
        shop.db.run(peer.create(table))
        shop.db.run(f"SELECT setseed(0.5); INSERT INTO {table} {rows}")
    yield tables
    shop.db.run("SELECT tide_verify(%s)", index_of(tables[ours.name]))
    shop.db.run(f"DROP TABLE {', '.join(tables.values())}")


def _check(db: Database, tables: dict[str, str], condition: str, alike: bool = False) -> None:
    """Compare each index's answer with a sequential scan's, and those of alike tables too."""
    answers: dict[str, list[int | None]] = {}
    for name, table in tables.items():
        if not alike:
            answers.clear()
        for way, disabled in (("sequential scan", ("indexscan", "bitmapscan")),
                              ("index", ("seqscan",))):
            with db.undone([f"SET LOCAL enable_{scan} = off" for scan in disabled]):
                answers[f"{name}'s {way}"] = [db.value(fetching(condition).format(table=table))]
        check_answers(condition, answers)


def _churn(shop: Workshop, label: str, peers: tuple[Peer, Peer], change: str) -> list[Row]:
    """Time a change, which is PL/pgSQL with the field {table} and the variables i and moment."""
    db, count = shop.db, shop.options.rows // 50
    tenth = count // 10

    def cost(table: str, first: int) -> Cell:
        return Cell(db.timed(f"""
            DO $$ DECLARE moment timestamptz; BEGIN
                FOR i IN {first} .. {first + tenth - 1} LOOP
                    moment := {_at(f'{count} + i')};
                    {change.format(table=table)};
                    COMMIT;
                END LOOP;
            END $$""") / tenth * 1e6)

    with _tables(shop, *peers, _open_rows(count)) as tables:
        db.run(f"ANALYZE {', '.join(tables.values())}")
        tenths = [{name: cost(table, first) for name, table in tables.items()}
                  for first in range(1, 10 * tenth + 1, tenth)]
        _check(db, tables, f"key = 1 AND during && tstzrange({_at(count * 1.5)}, NULL)", alike=True)
    return [_row(f"{label}, first tenth", tenths[0]), _row(f"{label}, last tenth", tenths[-1])]


def _versions(shop: Workshop) -> Table:
    count, entity = shop.options.rows // 50, f"1 + i % {BUSY_ENTITIES}"
    return Table(
        "Versions with no VACUUM, µs each",
        f"{count:,} entities under EXCLUDE (key WITH =, during WITH &&) and {count:,} changes, each"
        f" a transaction. A new version closes the open row of one of {BUSY_ENTITIES} entities and"
        " inserts the next. An update moves the start of the same row each time.",
        _churn(shop, "a new version", EXCLUDING, f"""
            UPDATE {{table}} SET during = tstzrange(lower(during), moment)
            WHERE key = {entity} AND during @> moment;
            INSERT INTO {{table}} VALUES ({entity}, i, tstzrange(moment, NULL))""")
        + _churn(shop, "an update of one row", EXCLUDING, """
            UPDATE {table} SET payload = i, during = tstzrange(moment, NULL)
            WHERE key = 1 AND during @> moment"""), plotted=True)


def _open_stabs(shop: Workshop) -> Table:
    db, count = shop.db, shop.options.rows // 10
    result = Table("A repeated stab for the open rows, µs",
                   f"{count:,} rows were opened and all but {LEFT_OPEN} closed, with no VACUUM."
                   " The planner chooses the plan.", plotted=True)
    moment = EPOCH + timedelta(seconds=2 * count)
    for label, analyze in (("never analyzed", False), ("analyzed", True)):
        # Each question has new tables, lest it profit from the entries that another one shed.
        for what, query in (("count", counting(STAB)), ("fetch", fetching(STAB))):
            with _tables(shop, TIDE, GIST, _open_rows(count)) as tables:
                for table in tables.values():
                    db.run(f"UPDATE {table} SET during = tstzrange(lower(during), lower(during)"
                           f" + interval '1 min') WHERE key % {count // LEFT_OPEN} <> 0"
                           f" OR key > {count - count % LEFT_OPEN}")
                    if analyze:
                        db.run(f"ANALYZE {table}")
                outcomes = race(db, shop.options,
                                {name: Contender(table, query) for name, table in tables.items()},
                                [Probe(moment, moment, 0)] * 20)
            row = _row(f"{what}, {label}", {})
            for name, outcome in outcomes.items():
                row.cells[name] = microseconds(outcome)
                row.aside[f"{name}'s plan"] = Cell(note=outcome.plan)
            result.rows.append(row)
    return result


def _predicate_locks(db: Database, query: str) -> float:
    """Return the mean locks of a transaction that runs a query with :room and :second in it."""
    draw, counts = random.Random(1), []
    for _ in range(LOCK_SAMPLES):
        with db.undone(["SET TRANSACTION ISOLATION LEVEL SERIALIZABLE"]):
            db.run(query.replace(":room", str(draw.randint(1, ROOMS)))
                   .replace(":second", str(draw.randrange(YEAR))))
            counts.append(db.value("SELECT count(*) FROM pg_locks"
                                   " WHERE mode = 'SIReadLock' AND pid = pg_backend_pid()"))
    return float(sum(counts) / len(counts))


def _serializable(shop: Workshop) -> Table:
    count, seconds = shop.options.rows // 10, _seconds(shop.options, 3)
    result = Table("SERIALIZABLE transactions that fail, %",
                   f"For {seconds} s, {CLIENTS} clients each count the bookings in a random hour of"
                   f" a year, wait 1 ms and book that hour. The table starts with {count:,}"
                   f" bookings of {ROOMS} rooms, vacuumed and analyzed. Locks are the predicate"
                   " locks of one transaction at the start, on the index and the table.",
                   plotted=True)
    bookings = f"""
        SELECT 1 + floor(random() * {ROOMS}), i, tstzrange({_at('second')}, {_at('second + 3600')})
        FROM generate_series(1, {count}) i, LATERAL (SELECT i::int8 * {YEAR} / {count}) s(second)"""
    hour = f"tstzrange({_at(':second::int')}, {_at(':second::int + 3600')})"
    for label, peers, room in (("one room, index on (key, during)", KEYED, "key = :room AND"),
                               ("all rooms, index on (during)", (TIDE, GIST), "")):
        row = _row(label, {})
        with _tables(shop, *peers, bookings) as tables:
            for name, table in tables.items():
                shop.db.run(f"VACUUM ANALYZE {table}")
                query = f"SELECT count(*) FROM {table} WHERE {room} during && {hour}"
                row.aside[f"{name}'s locks"] = Cell(_predicate_locks(shop.db, query))
                traffic = run_clients(f"""
                    \\set room random(1, {ROOMS})
                    \\set second random(0, {YEAR})
                    BEGIN ISOLATION LEVEL SERIALIZABLE;
                    {query};
                    \\sleep 1 ms
                    INSERT INTO {table} VALUES (:room, 1, {hour});
                    COMMIT;""", CLIENTS, seconds)
                tried = traffic.committed + traffic.failed
                row.cells[name] = Cell(100 * traffic.failed / tried)
                row.aside[f"{name}'s transactions"] = Cell(tried)
            _check(shop.db, tables, f"during && tstzrange({_at(DAY)}, {_at(30 * DAY)})")
        result.rows.append(row)
    return result


def _late_inserts(db: Database, table: str, latest: int) -> tuple[list[float], float]:
    """Vacuum a table, and return the seconds of each insert made meanwhile, and VACUUM's."""
    draw = random.Random(1)

    def insert() -> float:
        second = draw.randrange(latest)
        return db.timed(f"INSERT INTO {table}"
                        f" VALUES (0, 1, tstzrange({_at(second)}, {_at(second + 60)}))")

    insert()
    other = Database()
    with closing(other.connection), ThreadPoolExecutor(1) as pool:
        vacuum = pool.submit(other.timed, f"VACUUM (INDEX_CLEANUP ON) {table}")
        waits = [insert()]
        while not vacuum.done():
            waits.append(insert())
        return waits, vacuum.result()


def _compaction(shop: Workshop) -> Table:
    db, count = shop.db, shop.options.rows * 9 // 10
    # A backfill alone makes one tree.  The rows before it give that tree finished neighbours.
    backfill = f"""
        SELECT i, i, tstzrange({_at('i')}, {_at('i + 1 + random() * 120')})
        FROM (SELECT generate_series({count + 1}, {4 * count}, 27)
              UNION ALL SELECT generate_series({count}, 1, -1)) starts(i)"""
    longest, vacuum, inserts = (_row(label, {}) for label in
                                ("longest insert, ms", "VACUUM, ms", "inserts meanwhile"))
    with _tables(shop, CEB, GIST, backfill) as tables:
        for name, table in tables.items():
            waits, seconds = _late_inserts(db, table, count // 2)
            longest.cells[name] = Cell(max(waits) * 1e3)
            vacuum.cells[name] = Cell(seconds * 1e3)
            inserts.cells[name] = Cell(len(waits))
        compacted = db.value("SELECT count(*) FROM tide_trees(%s) WHERE compacted",
                             index_of(tables[CEB.name]))
        _check(db, tables, f"during && tstzrange({_at(count // 4)}, {_at(count // 3)})")
    return Table("Late inserts during compaction",
                 f"{count // 9:,} rows arrive in order, then {count:,} older ones, newest first."
                 " One client inserts into the backfill's older half while VACUUM runs, which"
                 f" left ceb with {compacted} compacted tree(s). GiST has nothing to compact.",
                 [longest, vacuum, inserts])


@contextmanager
def _autovacuum(db: Database) -> Iterator[None]:
    """Run autovacuum with a naptime of a second, as a run is shorter than the default minute."""
    settings = {"autovacuum": "on", "autovacuum_naptime": "1s"}
    for name, value in settings.items():
        db.run(f"ALTER SYSTEM SET {name} = %s", value)
    db.run("SELECT pg_reload_conf()")
    try:
        yield
    finally:
        for name in settings:
            db.run(f"ALTER SYSTEM RESET {name}")
        db.run("SELECT pg_reload_conf()")


def _mixed(shop: Workshop) -> Table:
    db, count, seconds = shop.db, shop.options.rows // 50, _seconds(shop.options, 12)
    rate, size, rows, vacuums = (_row(label, {}) for label in (
        "transactions a second", "index at the end, kB", "index bytes a live row", "autovacuums"))
    with _tables(shop, *EXCLUDING, _open_rows(count)) as tables:
        for table in tables.values():
            db.run(f"ALTER TABLE {table} SET (autovacuum_enabled = off); ANALYZE {table}")
        for name, table in tables.items():
            db.run(f"ALTER TABLE {table} RESET (autovacuum_enabled)")
            with _autovacuum(db):
                # No two clients write the same entity, so none waits for another's row.
                traffic = run_clients(f"""
                    \\set own 1 + :client_id + {CLIENTS} * random(0, {count // CLIENTS - 1})
                    \\set other random(1, {count})
                    \\set ago random(0, {seconds * 1000})
                    BEGIN;
                    SELECT payload FROM {table} WHERE key = :other AND during @> now();
                    SELECT payload FROM {table}
                    WHERE key = :other AND during @> now() - :ago * interval '1 ms';
                    UPDATE {table} SET during = tstzrange(lower(during), now())
                    WHERE key = :own AND during @> now();
                    INSERT INTO {table} VALUES (:own, :ago, tstzrange(now(), NULL));
                    COMMIT;""", CLIENTS, seconds)
                size.cells[name] = Cell(db.size(index_of(table)) // 1024)
            # This also cancels a worker, which would otherwise run into the next peer's turn.
            db.run(f"ALTER TABLE {table} SET (autovacuum_enabled = off)")
            rate.cells[name] = Cell(traffic.rate)
            rows.cells[name] = Cell(db.size(index_of(table)) / (count + traffic.committed))
            vacuums.cells[name] = Cell(
                db.value("SELECT pg_stat_get_autovacuum_count(%s::regclass)", table))
        _check(db, tables, "during @> now()")
    return Table("Reads and writes under autovacuum",
                 f"For {seconds} s, {CLIENTS} clients each read an entity's present and past row"
                 f" and write a new version of another, among {count:,} under EXCLUDE. Autovacuum"
                 " has its defaults, except that autovacuum_naptime is 1 s: at the default of a"
                 " minute it might never visit.", [rate, size, rows, vacuums])


def measure(shop: Workshop) -> list[Table]:
    shop.db.run("CREATE EXTENSION IF NOT EXISTS btree_gist")
    return [part(shop) for part in (_versions, _open_stabs, _serializable, _compaction, _mixed)]
