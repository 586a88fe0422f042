"""Temporal aggregates and joins: tide beside DuckDB, and beside GiST with a btree on upper().

A time runs from sending a statement, planning included, until its whole result is ready.
"""

import statistics
import sys
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import zip_longest
from typing import Any, Callable, Sequence

from .. import duckdb
from ..database import Database, OverLimit
from ..dataset import Dataset, store
from ..peers import GIST, TIDE, Peer, chosen
from ..plans import plan_of
from ..specimens import Workshop
from ..tables import Cell, Row, Table
from .aggregate_queries import DURATION, PEAK, PER_DAY, Work, overlaps, timeline

GIST_AND_BTREE = Peer("GiST, btree", GIST.definition
                      + "; CREATE INDEX IF NOT EXISTS {index}_end ON {table} (upper(during))")
PAIRS = 11_000_000
PAIRS_A_ROW = 20
MOST_PROBES = 200_000
PEER_SECONDS = 10.0
LOSER_SECONDS = 3.0
REPEATED_BELOW = 3.0
CLOSE = 1.3

Answer = list[tuple[str, ...]]
Run = Callable[[float], tuple[float, Sequence[Sequence[Any]]]]


@dataclass(frozen=True)
class Outcome:
    """A statement's time and sorted rows.  With no rows, the time is the limit that it hit."""

    seconds: float
    answer: Answer | None

    def cell(self) -> Cell:
        if self.answer is None:
            return Cell(note=f"over {self.seconds * 1000:,.0f}")
        return Cell(self.seconds * 1000)


def _text(value: object) -> str:
    return str(value.replace(tzinfo=None) if isinstance(value, datetime) else value)


def _time(run: Run, limit: float, rounds: int, repeated_below: float = REPEATED_BELOW) -> Outcome:
    """Take the median of the rounds that follow a warm-up.  A slow statement runs only once."""
    try:
        seconds, rows = run(limit)
        if seconds < repeated_below:
            seconds = statistics.median(run(limit)[0] for _ in range(rounds))
    except OverLimit:
        return Outcome(limit, None)
    return Outcome(seconds, sorted(tuple(map(_text, row)) for row in rows))


def _on_server(db: Database, sql: str, limit: float) -> tuple[float, list[Any]]:
    with db.limited(limit):
        return db.timed(sql), db.cursor.fetchall()


def _on_duckdb(shop: Workshop, duck: duckdb.DuckDB, work: Work) -> dict[str, Outcome]:
    """Time each form.  One that is well behind an earlier one runs once, or is stopped."""
    outcomes = {}
    best = shop.options.limit
    for form, sql in work.duckdb.items():
        limit = min(shop.options.limit, max(LOSER_SECONDS, 2 * best))
        outcomes[form] = _time(partial(duck.timed, sql), limit, shop.options.rounds,
                               min(REPEATED_BELOW, CLOSE * best))
        best = min(best, outcomes[form].seconds)
    return outcomes


def _check(what: str, outcomes: dict[str, Outcome]) -> None:
    """End the run unless all who finished gave the same rows."""
    answers = [(name, each.answer) for name, each in outcomes.items() if each.answer is not None]
    for name, theirs in answers[1:]:
        reference, ours = answers[0]
        for expected, got in zip_longest(ours, theirs):
            if got != expected:
                sys.exit(f"Answers differ for {what}: {reference} has {expected}"
                         f" and {name} has {got}")


def _probes(db: Database, table: str, wanted: int) -> tuple[str, int, int]:
    """Sample a table's bounded rows until they overlap about so many of its rows.

    Return a table of them in their own order, their number and the number of pairs.
    """
    sample = store(db, f"""
        SELECT row_number() OVER () AS number, *
        FROM (SELECT payload, during FROM {table} WHERE upper(during) > lower(during)
              ORDER BY hashint4(payload) LIMIT {MOST_PROBES}) drawn""")
    taken = pairs = 0
    while pairs < wanted and (counts := db.rows(f"""
            SELECT (SELECT count(*) FROM {table} s WHERE s.during && p.during) FROM {sample} p
            WHERE number > %s ORDER BY number LIMIT %s""", taken, taken + 100)):
        for count, in counts:
            if pairs < wanted:
                taken, pairs = taken + 1, pairs + count
    probes = store(db, f"SELECT payload, during FROM {sample} WHERE number <= {taken}"
                       " ORDER BY payload")
    db.run(f"DROP TABLE {sample}; ANALYZE {probes}")
    return probes, taken, pairs


def _works(db: Database, data: Dataset, probes: str) -> list[Work]:
    # With buckets of twice the mean length, a row lies in one and a half on average.
    width = db.value(f"""
        SELECT ceil(2 * avg(greatest(0, date_part('epoch', least(upper(during), %s)
                                                           - greatest(lower(during), %s)))))
        FROM {data.end_order} WHERE NOT isempty(during)""", data.last, data.first)
    return [timeline(data.first, data.last), PEAK, PER_DAY, DURATION,
            *overlaps(data.first, data.last, max(1, int(width)))]


def _ask(shop: Workshop, work: Work, tables: dict[Peer, str], probes: str,
         duck: duckdb.DuckDB | None) -> tuple[Row, list[Row]]:
    """Return a work's row of times, and a row for each of DuckDB's forms."""
    db, options = shop.db, shop.options
    outcomes = {}
    for peer, table in tables.items():
        query = work.query if peer == TIDE else work.plain or work.query
        limit = options.limit if peer == TIDE else min(options.limit, PEER_SECONDS)
        outcomes[peer.name] = _time(
            partial(_on_server, db, query.format(table=table, probes=probes)), limit,
            options.rounds)
    forms = _on_duckdb(shop, duck, work) if duck else {}
    _check(work.label, outcomes | {f"DuckDB's {form}": each for form, each in forms.items()})

    row = Row(work.label, {name: each.cell() for name, each in outcomes.items()}, TIDE.name)
    row.aside["tide's plan"] = Cell(note=plan_of(
        db, work.query.format(table=tables[TIDE], probes=probes), probes=probes))
    if forms:
        best = min(forms, key=lambda form: (forms[form].answer is None, forms[form].seconds))
        row.cells["DuckDB"] = forms[best].cell()
        row.aside["DuckDB's form"] = Cell(note=best)
    return row, [Row(f"{work.label}: {form}",
                     {TIDE.name: row.cells[TIDE.name], "DuckDB": each.cell()}, TIDE.name)
                 for form, each in forms.items()]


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
    probes, taken, pairs = _probes(db, ours.table, min(PAIRS, PAIRS_A_ROW * data.rows))
    times = Table(title, f"The joins probe with {taken:,} rows and find {pairs:,} pairs.")
    if len(tables) <= len(built):
        times.note += " GiST was not built within LIMIT."
    forms = Table(f"{data.name}: each of DuckDB's forms, ms", "")
    with duckdb.started(shop.options) as duck:
        if duck:
            duck.copy(db, data.end_order, "spans")
            duck.copy(db, probes, "probes")
            times.note += f" DuckDB is {duck.version()}."
        for work in _works(db, data, probes):
            row, form_rows = _ask(shop, work, tables, probes, duck)
            times.rows.append(row)
            forms.rows += form_rows
    db.run(f"DROP TABLE {probes}")
    return [times, forms] if forms.rows else [times]
