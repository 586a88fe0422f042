"""Finds a file's separator, title, header and columns from its first lines."""

import itertools
import re
from contextlib import suppress
from dataclasses import dataclass

from .columns import Columns, choose, names_the_times
from .request import Refusal, Request
from .text import Record, lines_of, records
from .times import ABSENT, is_time

SEPARATORS = ",;\t|"
SAMPLE_LINES = 200


@dataclass(frozen=True)
class Layout:
    """The rows begin after `skip` lines, and have `width` cells.  The header may be empty."""

    separator: str
    skip: int
    header: list[str]
    width: int
    columns: Columns
    remarks: list[str]


def _sample(request: Request, lines: list[str], separator: str) -> list[Record]:
    sample = []
    # The sample may end inside quotes.  A real fault is reported when the rows are read.
    with suppress(Refusal):
        for record in records(request.path, lines, separator):
            sample.append(record)
    return sample


def _fitness(sample: list[Record]) -> tuple[int, int]:
    """Rank a separator by the times that it sets free, then by the lines that it splits."""
    split = [cells for _, cells in sample[:30] if len(cells) > 1]
    return sum(is_time(cell) for cells in split for cell in cells), len(split)


def _used(cells: list[str]) -> int:
    return max(i for i, cell in enumerate(cells, 1) if cell)


def _is_data(cells: list[str]) -> bool:
    """Say whether a record is meant as a row, be it a faulty one."""
    return len(cells) > 1 and (any(map(is_time, cells)) or all(
        cell.lower() in ABSENT or re.match(r"\d", cell) for cell in cells[:2]))


def _top(request: Request, sample: list[Record]) -> tuple[int, bool]:
    """Return how many records are a title, and whether a header follows them."""
    for i, (_, cells) in enumerate(sample):
        if names_the_times(request, cells):
            return i, True
        if len(cells) > 1 and is_time(cells[0]) and is_time(cells[1]):
            break
    first = next((i for i, (_, cells) in enumerate(sample) if _is_data(cells)), len(sample))
    least = max(2, _used(sample[first][1])) if sample[first:] else 2
    for i, (_, cells) in enumerate(sample[:first]):
        if _used(cells) >= least:
            return i, True
    if first and _used(sample[first - 1][1]) > 1:
        return first - 1, True
    return first, False


def find_layout(request: Request) -> Layout:
    with lines_of(request.path) as file:
        lines = list(itertools.islice(file, SAMPLE_LINES))
    if not any(map(str.strip, lines)):
        raise Refusal(request.path, "the file is empty")
    samples = {separator: _sample(request, lines, separator) for separator in SEPARATORS}
    separator = max(samples, key=lambda separator: _fitness(samples[separator]))
    sample = samples[separator]
    titles, has_header = _top(request, sample)
    body = sample[titles + has_header:]
    if not body:
        # If a quote cut the sample short, this says where.
        list(records(request.path, lines, separator))
        raise Refusal(request.path, "there are no rows below the header" if has_header else
                      "found no rows with a start and an end, separated by a comma, a semicolon,"
                      " a tab or a bar")

    rows = [cells for _, cells in body]
    header = sample[titles][1] if has_header else []
    # Spreadsheets pad rows with empty cells.
    width = max(_used(header), min(3, len(header))) if header else len(rows[0])
    if not header and width > 3:
        width = max(3, *map(_used, rows))
    header = header[:width]
    columns = choose(request, header, rows, width)
    remarks = [columns.describe(header)]
    if titles:
        remarks.append(f"the text above line {sample[titles][0]} was skipped as a title")
    return Layout(separator, body[0][0] - 1, header, width, columns, remarks)
