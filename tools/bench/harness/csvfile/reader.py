"""Reads a file's rows, as lines of start,end,key,measure that COPY takes."""

import csv
import itertools
import re
from collections import Counter
from datetime import datetime, timezone
from typing import Iterable, Iterator

from .columns import HINT
from .integers import has_integer_bounds
from .layout import find_layout, is_comment
from .order import settle_order
from .request import Refusal, Request
from .text import lines_of, records
from .times import ABSENT, NOT_STARTED, BadTime, TimeReader, is_bound

BLOCK_LINES = 5000
NO_ROW = ",,,\n"
NO_INTERVAL = "no row has a start before its end"

# Lines that need no rewriting.  Checking a block of them at once keeps large files quick.
_DAY = (r"(?:[1-9]\d\d\d-(?:(?:0[1-9]|1[012])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[012])-(?:29|30)"
        r"|(?:0[13578]|1[02])-31)|(?:[1-9]\d(?:0[48]|[2468][048]|[13579][26])|2000)-02-29)")
_TIME = (_DAY + r"[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9}|)"
         r"(?:Z|[+-](?:0\d|1[0-4])(?::[0-5]\d|)|)")
_KEY = r'(?:[!#-+\--~][ !#-+\--~]*(?<! )|)'
PLAIN = {2: re.compile(rf"^{_TIME},(?:{_TIME}|)\n", re.A | re.M),
         3: re.compile(rf"^{_TIME},(?:{_TIME}|),{_KEY}\n", re.A | re.M)}


def _quoted(text: str) -> str:
    one_line = text.replace("\n", "\\n").replace("\0", "\\0")
    return '"' + one_line.replace('"', '""') + '"' if re.search('[",]', text) else one_line


def as_datetime(text: str) -> datetime | None:
    """Return a time that the reader has written, unless only the server can read it."""
    try:
        time = datetime.fromisoformat(text)
        return time.astimezone(timezone.utc) if time.tzinfo else time.replace(tzinfo=timezone.utc)
    except (ValueError, OverflowError):
        return None


def _may_be_interval(start: str, end: str) -> bool:
    if not start or start == end or start.endswith("infinity"):
        return False
    first, last = as_datetime(start), as_datetime(end)
    return not (first and last and first >= last)


class Reader:
    """One pass over a file.  Whatever is wrong with the file is raised as a Refusal."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.layout = find_layout(request)
        self._times = TimeReader(self._date_order, has_integer_bounds(request, self.layout))
        self._order = self._order_remark = ""
        self._cut_short = False
        self._counts: Counter[str] = Counter()
        self._first_lines: dict[str, int] = {}

    def blocks(self) -> Iterator[str]:
        """Yield the rows, some lines at a time.

        A line that holds no row becomes NO_ROW, so that the server's line numbers are the file's.
        """
        found = False
        for block in self._blocks():
            found = found or any(_may_be_interval(start, end) for start, end, *_
                                 in csv.reader(block.split("\n")[:-1]))
            yield block
        if not found:
            raise Refusal(self.request.path,
                          f"{NO_INTERVAL}, where {self.layout.remarks[0]}; if these are the wrong"
                          f" columns, {HINT}")

    def remarks(self) -> list[str]:
        """Say how the file was understood, once it has been read."""
        return [remark for remark in (
            *self.layout.remarks, self._order_remark, *self._times.remarks,
            *(f"{count:,} {what} ({'first in ' * (count > 1)}line {self._first_lines[what]})"
              for what, count in self._counts.items()),
            f"only the first {self.request.most:,} rows were read" if self._cut_short else ""
        ) if remark]

    def _note(self, what: str, line: int) -> None:
        """Count a line that is not loaded as it stands."""
        self._counts[what] += 1
        self._first_lines.setdefault(what, line)

    def _date_order(self, _: str) -> str:
        if not self._order:
            self._order, self._order_remark = settle_order(self.request, self.layout)
        return self._order

    def _blocks(self) -> Iterator[str]:
        layout, most = self.layout, self.request.most
        columns = layout.columns
        plain = (layout.separator == "," and (columns.start, columns.end) == ((0,), (1,))
                 and (layout.width, columns.key) in ((2, ()), (3, (2,)))
                 and not layout.measure and not self._times.integers)
        with lines_of(self.request.path) as file:
            yield NO_ROW * len(list(itertools.islice(file, layout.skip)))
            rows = 0
            lines: list[str] = []
            while plain:
                size = min(BLOCK_LINES, most - rows) if most else BLOCK_LINES
                lines = list(itertools.islice(file, size))
                block = "".join(lines)
                if not lines or PLAIN[layout.width].sub("", block):
                    break
                yield block.replace("\n", ",\n" if columns.key else ",,\n")
                rows += len(lines)
            yield from self._rewritten(itertools.chain(lines, file), rows)

    def _rewritten(self, lines: Iterable[str], rows: int) -> Iterator[str]:
        """Yield the remaining rows one by one, given how many lines, each a row, went before."""
        layout = self.layout
        written = layout.skip + rows
        for line, cells in records(self.request.path, lines, layout.separator, written):
            if rows == self.request.most:
                self._cut_short = True
                return
            if reason := self._why_no_row(cells):
                self._note(reason, line)
                continue
            yield NO_ROW * (line - written - 1) + self._row(line, cells)
            written = line
            rows += 1

    def _why_no_row(self, cells: list[str]) -> str:
        layout = self.layout
        # Files that were joined end to end repeat their header.
        if cells[:layout.width] == layout.header:
            return "skipped for repeating the header"
        bounds = [cells[i].lower() for i in layout.columns.start + layout.columns.end
                  if i < len(cells)]
        if is_comment(cells) and not any(map(is_bound, bounds)):
            return "skipped as comments"
        if len(bounds) > 1 and bounds[0] in NOT_STARTED:
            return "dropped for not having started"
        if len(bounds) > 1 and ABSENT.issuperset(bounds):
            return "dropped for having neither a start nor an end"
        return ""

    def _row(self, line: int, cells: list[str]) -> str:
        columns, width = self.layout.columns, self.layout.width
        if len(cells) != width and (
                any(cells[width:]) or len(cells) <= max(columns.start + columns.end + columns.key)):
            raise Refusal(self.request.path,
                          f"found {len(cells)} column(s) where the file has {width}", line)
        try:
            start, end = (self._times.read(" ".join([cells[i] for i in places]))
                          for places in (columns.start, columns.end))
        except BadTime as error:
            hint = (f"; if this is the wrong column, {HINT}" if line == self.layout.skip + 1
                    else "")
            raise Refusal(self.request.path,
                          f"{error}{hint}\nSo far: {'; '.join(self.remarks())}.", line) from None
        key = " ".join([cells[i] for i in columns.key])
        return f"{_quoted(start)},{_quoted(end)},{_quoted(key)},{self._number(line, cells)}\n"

    def _number(self, line: int, cells: list[str]) -> str:
        measure = self.layout.measure
        if not measure or measure.place >= len(cells) or cells[measure.place].lower() in ABSENT:
            return ""
        number = measure.read(cells[measure.place])
        if not number:
            self._note("kept without their measure, which is not a number", line)
        return number
