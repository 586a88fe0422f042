"""Times whole statements on the server and on DuckDB, and compares their results.

A time runs from sending a statement, planning included, until its whole result is ready.
"""

import statistics
import sys
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import zip_longest
from typing import Any, Callable, Sequence

from .database import Database, OverLimit
from .duckdb import DuckDB
from .options import Options
from .peers import TIDE
from .tables import Cell, Row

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


def _fetch(db: Database, sql: str, setup: Sequence[str], limit: float) -> tuple[float, list[Any]]:
    with db.limited(limit), db.undone(setup):
        return db.timed(sql), db.cursor.fetchall()


def on_server(db: Database, sql: str, limit: float, rounds: int,
              setup: Sequence[str] = ()) -> Outcome:
    """Time a statement.  The setup statements precede each run, and are rolled back after it."""
    return _time(partial(_fetch, db, sql, setup), limit, rounds)


def on_duckdb(duck: DuckDB, options: Options, forms: dict[str, str]) -> dict[str, Outcome]:
    """Time each form.  One that is well behind an earlier one runs once, or is stopped."""
    outcomes = {}
    best = options.limit
    for form, sql in forms.items():
        limit = min(options.limit, max(LOSER_SECONDS, 2 * best))
        outcomes[form] = _time(partial(duck.timed, sql), limit, options.rounds,
                               min(REPEATED_BELOW, CLOSE * best))
        best = min(best, outcomes[form].seconds)
    return outcomes


def fastest(outcomes: dict[str, Outcome]) -> str:
    return min(outcomes, key=lambda name: (outcomes[name].answer is None, outcomes[name].seconds))


def check(what: str, outcomes: dict[str, Outcome]) -> None:
    """End the run unless all who finished gave the same rows."""
    answers = [(name, each.answer) for name, each in outcomes.items() if each.answer is not None]
    for name, theirs in answers[1:]:
        reference, ours = answers[0]
        for expected, got in zip_longest(ours, theirs):
            if got != expected:
                sys.exit(f"Answers differ for {what}: {reference} has {expected}"
                         f" and {name} has {got}")


def compared(label: str, outcomes: dict[str, Outcome], forms: dict[str, Outcome],
             plan: str) -> tuple[Row, list[Row]]:
    """Check the server's outcomes and DuckDB's.  Return their row, and a row for each form."""
    check(label, outcomes | {f"DuckDB's {form}": each for form, each in forms.items()})
    row = Row(label, {name: each.cell() for name, each in outcomes.items()}, TIDE.name,
              {"tide's plan": Cell(note=plan)})
    if forms:
        best = fastest(forms)
        row.cells["DuckDB"] = forms[best].cell()
        row.aside["DuckDB's form"] = Cell(note=best)
    return row, [Row(f"{label}: {form}", {TIDE.name: row.cells[TIDE.name], "DuckDB": each.cell()},
                     TIDE.name) for form, each in forms.items()]
