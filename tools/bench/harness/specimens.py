"""Tables that each hold a set's rows under one peer's index, and what it cost to make them.

Every peer has a table of its own, so the planner never sees two peers at once.

An index is grown by INSERT ... SELECT in twenty slices.  The peers and a bare heap take turns
slice by slice, so that a change in the machine's speed hits all alike.  Those that are cheap
enough for noise to matter go through several rounds, and each slice counts with its best
time.  The heap's time and WAL for the same slices are subtracted.  A peer is stopped at its
time limit, or as soon as it is plain that it would get there; its figures are then those of
the rows that it did take.

Finished tables are vacuumed and analysed off the clock, which also summarises BRIN.
"""

from dataclasses import dataclass, field

from .database import Database, OverLimit, fresh_name
from .dataset import COLUMNS
from .options import Options
from .peers import HEAP, SPGIST, Peer, index_of

SLICES = 20
PATIENCE = 5.0
NOISY_BELOW = 10e-6
A_DAY = 86400


@dataclass(frozen=True)
class Specimen:
    """An indexed table.  The costs are the index's own, and are totals over its rows."""

    table: str
    rows: int
    complete: bool
    index_bytes: int
    seconds: float
    heap_seconds: float = 0
    wal_bytes: int = 0


@dataclass
class _Growth:
    """One round of one peer, with an entry for each slice that it has taken."""

    table: str
    rows: int = 0
    seconds: list[float] = field(default_factory=list)
    wal_bytes: list[int] = field(default_factory=list)
    stopped: bool = False


def slices(db: Database, source: str) -> list[str]:
    """Return queries that together read a table in its order."""
    pages = db.size(source) // int(db.value("SHOW block_size"))
    step = pages // SLICES + 1
    return [f"SELECT * FROM {source} WHERE ctid >= '({page},0)' AND ctid < '({page + step},0)'"
            for page in range(0, pages, step)]


def empty_table(db: Database, peer: Peer, columns: str = COLUMNS) -> str:
    """Create a table with the peer's index and no rows."""
    table = fresh_name("t")
    db.run(f"CREATE TABLE {table} ({columns}); {peer.create(table)}")
    return table


class Workshop:
    """Makes specimens on demand and keeps them, so that sections share the slow ones."""

    def __init__(self, db: Database, options: Options, columns: str = COLUMNS) -> None:
        self.db = db
        self.columns = columns
        self.options = options
        self._grown: dict[tuple[str, Peer], Specimen] = {}
        self._built: dict[tuple[str, Peer], Specimen] = {}

    def grown(self, source: str, peers: list[Peer], share: float = 1) -> dict[Peer, Specimen]:
        """Return the peers' indexes grown by inserts, within this share of the time limit."""
        missing = [peer for peer in peers if (source, peer) not in self._grown]
        if missing:
            self._grow(source, missing, self.options.limit * share)
        return {peer: self._grown[source, peer] for peer in peers}

    def built(self, source: str, peer: Peer) -> Specimen:
        """Return the peer's index as a serial CREATE INDEX leaves it."""
        if (source, peer) not in self._built:
            self._built[source, peer] = self._build(source, peer)
        return self._built[source, peer]

    def forms(self, source: str, peers: list[Peer]) -> dict[Peer, dict[str, str]]:
        """Return each peer's tables, grown and built, that were finished in time."""
        return {peer: {form: specimen.table
                       for form, specimen in (("grown", grown), ("built", self.built(source, peer)))
                       if specimen.complete}
                for peer, grown in self.grown(source, peers).items()}

    def discard(self) -> None:
        """Drop every specimen."""
        for kept in (self._grown, self._built):
            for specimen in kept.values():
                self.db.run(f"DROP TABLE IF EXISTS {specimen.table}")
            kept.clear()

    def _insert(self, growth: _Growth, query: str, total_slices: int, limit: float) -> None:
        position = self.db.value("SELECT pg_current_wal_insert_lsn()")
        try:
            with self.db.limited(limit - sum(growth.seconds)):
                seconds = self.db.timed(f"INSERT INTO {growth.table} {query}")
                growth.rows += self.db.cursor.rowcount
        except OverLimit:
            growth.stopped = True
            return
        growth.seconds.append(seconds)
        growth.wal_bytes.append(
            int(self.db.value("SELECT pg_current_wal_insert_lsn() - %s", position)))
        spent, done = sum(growth.seconds), len(growth.seconds)
        growth.stopped = (done < total_slices and spent > PATIENCE
                          and spent * total_slices / done > limit)

    def _round(self, queries: list[str], peers: list[Peer], limit: float) -> dict[Peer, _Growth]:
        # After a checkpoint here, none falls among the inserts to add full-page images.
        self.db.run("CHECKPOINT")
        growths = {peer: _Growth(empty_table(self.db, peer, self.columns))
                   for peer in [HEAP, *peers]}
        for query in queries:
            for peer, growth in growths.items():
                if not growth.stopped:
                    self._insert(growth, query, len(queries), A_DAY if peer == HEAP else limit)
        return growths

    def _grow(self, source: str, peers: list[Peer], limit: float) -> None:
        queries = slices(self.db, source)
        growths = self._round(queries, peers, limit)
        noisy = [peer for peer in peers if not growths[peer].stopped
                 and sum(growths[peer].seconds) < NOISY_BELOW * growths[peer].rows]
        for _ in range(self.options.rounds - 1 if noisy else 0):
            for peer, again in self._round(queries, noisy, limit).items():
                best = growths[peer].seconds
                best[:len(again.seconds)] = [min(pair) for pair in zip(best, again.seconds)]
                self.db.run(f"DROP TABLE {again.table}")

        heap = growths.pop(HEAP)
        self.db.run(f"DROP TABLE {heap.table}")
        for peer, growth in growths.items():
            if not growth.stopped:
                self.db.run(f"VACUUM (ANALYZE) {growth.table}")
            done = len(growth.seconds)
            heap_seconds = sum(heap.seconds[:done])
            self._grown[source, peer] = Specimen(
                growth.table, growth.rows, not growth.stopped, self.db.size(index_of(growth.table)),
                sum(growth.seconds) - heap_seconds, heap_seconds,
                sum(growth.wal_bytes) - sum(heap.wal_bytes[:done]))

    def _build(self, source: str, peer: Peer) -> Specimen:
        table = empty_table(self.db, HEAP, self.columns)
        unfinished = Specimen(table, 0, False, 0, 0)
        # SP-GiST builds by inserting row after row, so there is no need to wait for it twice.
        if peer == SPGIST and not self.grown(source, [peer])[peer].complete:
            return unfinished
        rows = self.db.run(f"INSERT INTO {table} TABLE {source}")
        self.db.run(f"VACUUM {table}")
        times: list[float] = []
        try:
            while len(times) < self.options.rounds and sum(times) < 2:
                self.db.run(f"ALTER TABLE {table} DROP CONSTRAINT IF EXISTS {index_of(table)};"
                            f" DROP INDEX IF EXISTS {index_of(table)}")
                with self.db.limited(self.options.limit):
                    times.append(self.db.timed(peer.create(table)))
        except OverLimit:
            return unfinished
        self.db.run(f"ANALYZE {table}")
        return Specimen(table, rows, True, self.db.size(index_of(table)), min(times))
