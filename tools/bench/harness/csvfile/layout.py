"""Finds a file's separator, title, header and columns from its first lines."""

import itertools
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generator

from .columns import Columns, choose, name_of, names_the_times
from .measure import Measure, choose_measure
from .request import Refusal, Request
from .text import Record, Separator, lines_of, records, ruled_columns
from .times import ABSENT, is_bound, is_time

SEPARATORS = "\t,;|"
SAMPLE_LINES = 200


@dataclass(frozen=True)
class Layout:
    """The rows begin after `skip` lines, and have `width` cells.  The header may be empty."""

    separator: Separator
    skip: int
    header: list[str]
    width: int
    columns: Columns
    measure: Measure | None
    remarks: list[str]


def _sample(request: Request, lines: list[str], separator: Separator) -> list[Record]:
    sample = []
    # The sample may end inside quotes.  A real fault is reported when the rows are read.
    with suppress(Refusal):
        for record in records(request.path, lines, separator):
            sample.append(record)
    return sample


def _fitness(sample: list[Record]) -> tuple[int, int, int]:
    """Rank a separator by the bounds that it sets free in rows of one width.

    Then the times count, and then the lines that it splits.
    """
    split = [cells for _, cells in sample if len(cells) > 1][:30]
    bounds: Counter[int] = Counter()
    for cells in split:
        bounds[len(cells)] += min(2, sum(map(is_bound, cells)))
    return (max(bounds.values(), default=0),
            sum(is_time(cell) for cells in split for cell in cells), len(split))


def _separator(request: Request, lines: list[str]) -> Separator:
    fitness = {mark: _fitness(_sample(request, lines, mark)) for mark in SEPARATORS + " "}
    best = max(SEPARATORS, key=lambda mark: fitness[mark])
    if ruled := next(filter(None, map(ruled_columns, lines[1:2])), None):
        if _fitness(_sample(request, lines, ruled)) > fitness[best]:
            return ruled
    # Spaces also part dates from times of day, so they have to do better than all else.
    return " " if fitness[" "][0] > 2 * fitness[best][0] else best


def _used(cells: list[str]) -> int:
    return max(i for i, cell in enumerate(cells, 1) if cell)


def is_comment(cells: list[str]) -> bool:
    """Say whether a record begins as a comment does, or as BED's lines for genome browsers."""
    return re.match(r"#|(track|browser)( |$)", cells[0]) is not None


def _is_data(cells: list[str]) -> bool:
    """Say whether a record is meant as a row, be it a faulty one."""
    has_number = any(re.fullmatch(r"-?\d[\d.,\s]*", cell) for cell in cells[1:])
    return len(cells) > 1 and (has_number or any(map(is_time, cells)) or all(
        cell.lower() in ABSENT or re.match(r"\d", cell) for cell in cells[:2]))


def _top(request: Request, sample: list[Record]) -> tuple[int, bool]:
    """Return how many records are a title, and whether a header follows them."""
    data = {i: cells for i, (_, cells) in enumerate(sample) if _is_data(cells)}
    # A key may begin with "#" too, but then its row is as wide as the others.
    widths = {len(cells) for cells in data.values() if not is_comment(cells)}
    rows = [i for i, cells in data.items() if len(cells) in widths or not widths]
    for i, (_, cells) in enumerate(sample):
        if names_the_times(request, cells) and (cells[0][:1] == "#" or not is_comment(cells)):
            return i, True
        # A title may hold a date or a number, but two such lines are rows.
        if i in rows[1:] or len(cells) > 1 and is_time(cells[0]) and is_time(cells[1]):
            break
    first = rows[0] if rows else len(sample)
    least = max(2, _used(sample[first][1])) if rows else 2
    above = [i for i in range(first) if not is_comment(sample[i][1])]
    for i in above:
        if _used(sample[i][1]) >= least:
            return i, True
    if above and _used(sample[above[-1]][1]) > 1:
        return above[-1], True
    return first, False


def find_layout(request: Request) -> Layout:
    with lines_of(request.path) as file:
        lines = list(itertools.islice(file, SAMPLE_LINES))
    if not any(map(str.strip, lines)):
        raise Refusal(request.path, "the file is empty")
    separator = _separator(request, lines)
    sample = _sample(request, lines, separator)
    titles, has_header = _top(request, sample)
    body = sample[titles + has_header:]
    if not body:
        # If a quote cut the sample short, this says where.
        list(records(request.path, lines, separator))
        raise Refusal(request.path, "there are no rows below the header" if has_header else
                      "found no rows with a start and an end, separated by a comma, a semicolon,"
                      " a tab, a bar or spaces")

    rows = [cells for _, cells in body]
    header = sample[titles][1] if has_header else []
    # Spreadsheets pad rows with empty cells.
    width = max(_used(header), min(3, len(header))) if header else len(rows[0])
    if not header and width > 3:
        width = max(3, *map(_used, rows))
    header = header[:width]
    columns = choose(request, header, rows, width)
    measure = choose_measure(request, header, rows, width, columns)
    if measure and columns.key == (measure.place,) and not request.columns:
        columns = replace(columns, key=())
    remarks = [columns.describe(header)]
    if measure:
        remarks.append(f"the measure is {name_of(header, measure.place)}")
    if has_header:
        remarks.append(f"line {sample[titles][0]} is the header")
    if titles:
        remarks.append(f"the text above line {sample[titles][0]} was skipped as a title")
    return Layout(separator, body[0][0] - 1, header, width, columns, measure, remarks)


def bounds_of(request: Request, layout: Layout) -> Generator[tuple[int, str], None, None]:
    """Yield the text of every start and end in the file, with the number of its line."""
    with lines_of(request.path) as file:
        for line, cells in records(request.path, file, layout.separator):
            if line > layout.skip and cells[:layout.width] != layout.header:
                for place in (layout.columns.start[0], layout.columns.end[0]):
                    if place < len(cells):
                        yield line, cells[place]
