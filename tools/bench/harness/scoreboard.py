"""Races queries over every form of every peer, and tabulates the times and the plans."""

import math
from dataclasses import dataclass, field

from .peers import Peer
from .probes import Probe
from .race import PILOT_LIMIT, Contender, Outcome, race
from .specimens import Workshop
from .tables import Cell, Row, Table

STAB = "during @> {moment}"
OVERLAP = "during && {span}"


@dataclass(frozen=True)
class Question:
    """A query as a Contender has it, and the peers that spell it otherwise."""

    label: str
    query: str
    probes: list[Probe]
    spellings: dict[str, str] = field(default_factory=dict)


def counting(condition: str) -> str:
    return f"SELECT count(*) FROM {{table}} WHERE {condition}"


def fetching(condition: str) -> str:
    """Return a query that reads the matching rows from the heap.

    Its answer holds their number in the low 32 bits, and a checksum above them.
    """
    return (f"SELECT coalesce(sum(payload) % 1000003, 0) << 32 | count(*) FROM {{table}}"
            f" WHERE {condition}")


def mean_rows(answers: list[int | None]) -> Cell:
    """Return the mean number of rows behind the answers of counting or fetching queries."""
    counts = [(answer or 0) % 2 ** 32 for answer in answers]
    return Cell(sum(counts) / len(counts) if counts else None)


def microseconds(outcome: Outcome) -> Cell:
    if math.isinf(outcome.seconds):
        return Cell(note=f"over {PILOT_LIMIT:g} s")
    return Cell(outcome.seconds * 1e6)


class Scoreboard:
    """Two tables under one plan_cache_mode.  The first peer is tide, and the reference."""

    def __init__(self, shop: Workshop, title: str, mode: str) -> None:
        self.shop = shop
        self.mode = mode
        title += "" if mode == "auto" else f" under {mode}"
        self.times = Table(f"{title}, µs", "Prepared statements. tide is grown by inserts; each"
                           " other peer has the better of its grown and built forms.", plotted=True)
        self.plans = Table(f"{title}, plans", "A plan marked * is made anew at each execution.")

    def ask(self, question: Question, forms: dict[Peer, dict[str, str]]) -> None:
        """Add a row to both tables."""
        contenders = {
            f"{peer.name}, {form}": Contender(
                table, question.spellings.get(peer.name, question.query),
                [f"SET LOCAL plan_cache_mode = {self.mode}", *peer.help])
            for peer, tables in forms.items() for form, table in tables.items()}
        outcomes = race(self.shop.db, self.shop.options, contenders, question.probes)

        ours = next(iter(forms))
        columns = {}
        for peer, tables in forms.items():
            candidates = {form: outcomes[f"{peer.name}, {form}"] for form in tables}
            if peer == ours:
                for form, column in (("grown", peer.name), ("built", f"{peer.name}, built")):
                    columns[column] = {form: candidates[form]} if form in candidates else {}
            else:
                columns[peer.name] = candidates

        times, plans = Row(question.label, {}, ours.name), Row(question.label, {})
        for column, candidates in columns.items():
            times.cells[column] = plans.cells[column] = Cell(note="no index in time")
            if candidates:
                form, best = min(candidates.items(), key=lambda item: item[1].seconds)
                times.cells[column] = microseconds(best)
                plans.cells[column] = Cell(note=best.plan + "*" * best.replanned
                                           + f", {form}" * (len(candidates) > 1))
                if best.answers:
                    times.aside["rows"] = mean_rows(best.answers)
        self.times.rows.append(times)
        self.plans.rows.append(plans)

    def tables(self) -> list[Table]:
        return [self.times, self.plans]
