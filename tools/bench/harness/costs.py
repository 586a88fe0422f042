"""Rows of a table that say what specimens cost."""

from typing import Callable

from .peers import Peer
from .specimens import Specimen
from .tables import Cell, Row

Measure = Callable[[Specimen], float]


def bytes_a_row(specimen: Specimen) -> float:
    return specimen.index_bytes / specimen.rows


def insert_overhead(specimen: Specimen) -> float:
    return specimen.seconds / specimen.rows * 1e6


def wal_a_row(specimen: Specimen) -> float:
    return specimen.wal_bytes / specimen.rows


def build_seconds(specimen: Specimen) -> float:
    return specimen.seconds


def cost_row(label: str, specimens: dict[Peer, Specimen], measure: Measure) -> Row:
    """Return one measure of each specimen, as multiples of the first one's."""
    row = Row(label, {}, next(iter(specimens)).name)
    for peer, specimen in specimens.items():
        if specimen.rows:
            cell = Cell(measure(specimen), "" if specimen.complete
                        else f"stopped at {specimen.rows:,} rows")
        else:
            cell = Cell(note="over the time limit")
        row.cells[peer.name] = cell
    return row


def insert_row(label: str, specimens: dict[Peer, Specimen]) -> Row:
    """Return the µs a row that each index adds to an insert, beside the bare heap's own."""
    row = cost_row(label, specimens, insert_overhead)
    first = next(iter(specimens.values()))
    row.aside["bare heap"] = Cell(first.heap_seconds / first.rows * 1e6 if first.rows else None)
    return row
