"""Chooses the columns that hold the start, the end and the key."""

import re
from dataclasses import dataclass

from .request import Refusal, Request, shown
from .times import is_bound, is_integer, is_time, is_time_of_day

# These match a header's words, in lower case with single spaces.
SUFFIX = r"(date|time|datetime|timestamp|ts|at)?\b"
START = re.compile(r"\b(start(ed)?|begin|began|pick ?up|from|since|opened|created|dep|depart(ure)?"
                   rf"|unlock|t ?0|lower){SUFFIX}")
END = re.compile(r"\b(end(ed)?|stop(ped)?|finish(ed)?|drop ?off|to|until|closed|arr|arrival"
                 rf"|return(ed)?|lock|upper){SUFFIX}")
NOT_TIME = re.compile(r"\b(id|station|terminal|name|number|lat|latitude|lng|lon|long|longitude"
                      r"|location|zone|area|tract|by)\b")
# Best first: the thing that is occupied, then the place where the trip starts.
KEYS = [re.compile(pattern) for pattern in (
    r"key", r"(bike|bicycle|vehicle|taxi|car|scooter|entity|room) ?(id|number|nr|no)?|medallion",
    r"pu ?location ?id|(start|from) ?station ?(id|number|code)", r"(start|from) ?station ?(name)?",
    r"chr|chrom|chromosome", r"account", r"user", r"partition")]

HINT = "name them, by header or by number from 1, with COLUMNS=start,end[,key]"


def name_of(header: list[str], place: int) -> str:
    return shown(header[place]) if header else f"column {place + 1}"


@dataclass(frozen=True)
class Columns:
    """Positions from 0.  A time has two of them if its date and time of day are apart."""

    start: tuple[int, ...]
    end: tuple[int, ...]
    key: tuple[int, ...] = ()

    def describe(self, header: list[str]) -> str:
        def names(places: tuple[int, ...]) -> str:
            return " + ".join(name_of(header, i) for i in places)

        return (f"start is {names(self.start)}, end is {names(self.end)}, "
                + (f"key is {names(self.key)}" if self.key else "no key"))


def words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).lower()


def _named(header: list[str], pattern: re.Pattern[str]) -> list[int]:
    return [i for i, name in enumerate(map(words, header))
            if pattern.search(name) and not NOT_TIME.search(name)]


def _spelled(header: list[str], name: str) -> list[int]:
    return ([i for i, cell in enumerate(header) if cell == name]
            or [i for i, cell in enumerate(header) if words(cell) == words(name) != ""])


def names_the_times(request: Request, cells: list[str]) -> bool:
    """Say whether a record reads as a header that has both a start and an end."""
    if any(map(is_time, cells)) or sum(map(is_integer, cells[:3])) > 1:
        return False
    if request.columns and all(_spelled(cells, name) for name in request.columns):
        return True
    starts, ends = _named(cells, START), _named(cells, END)
    return bool(starts and ends) and len({*starts, *ends}) > 1


def _listing(header: list[str], rows: list[list[str]]) -> str:
    cells = header or rows[0]
    return (f"\n{'The headers are' if header else 'The first row is'}: "
            + ", ".join(f"{i} {shown(cell)}" for i, cell in enumerate(cells[:60], 1)))


def place_of(request: Request, variable: str, name: str, header: list[str], rows: list[list[str]],
             width: int) -> int:
    """Return the column that a variable names, by header or by number."""
    found = _spelled(header, name)
    if not found and re.fullmatch(r"[0-9]{1,6}", name) and 1 <= int(name) <= width:
        found = [int(name) - 1]
    if len(found) != 1:
        raise Refusal(request.path, f"{variable}: {len(found) or 'no'} columns are called"
                                    f" {shown(name)}{_listing(header, rows)}")
    return found[0]


def _requested(request: Request, header: list[str], rows: list[list[str]], width: int) -> Columns:
    def place(name: str) -> int:
        return place_of(request, "COLUMNS", name, header, rows, width)

    chosen = Columns(*(tuple(place(part.strip()) for part in
                             ([name] if _spelled(header, name) else name.split("+")))
                       for name in request.columns))
    if chosen.start == chosen.end:
        raise Refusal(request.path, "COLUMNS: the start and the end are the same column")
    return chosen


def _time_column(header: list[str], rows: list[list[str]],
                 pattern: re.Pattern[str]) -> tuple[int, ...]:
    """Return the one column, or pair of a date and a time of day, that the pattern names."""
    def values(i: int) -> list[str]:
        return [row[i] for row in rows if i < len(row)]

    named = _named(header, pattern)
    if len(named) == 1:
        return tuple(named)
    times = [i for i in named if any(map(is_time, values(i)))]
    if len(times) != 1:
        return ()
    if any(":" in value for value in values(times[0])):
        return tuple(times)
    clocks = [i for i in named if any(map(is_time_of_day, values(i)))]
    return (*times, *clocks) if len(clocks) <= 1 else ()


def _is_bed(request: Request, header: list[str], rows: list[list[str]]) -> bool:
    """Say whether the rows begin with a sequence's name, a start and an end."""
    spans = [row for row in rows if len(row) > 2 and is_integer(row[1]) and is_integer(row[2])]
    if 2 * len(spans) <= len(rows) or any(
            is_time(cell) and not is_integer(cell) for row in spans for cell in row):
        return False
    if request.is_bed:
        return True
    if header:
        return (words(header[0]).startswith("chr")
                and 1 in _named(header, START) and 2 in _named(header, END))
    if any(row[0] and not is_integer(row[0]) for row in spans):
        return True
    # Sequences may be named 1, 2 and so on.
    if not is_time(spans[0][0]) and all(float(row[1]) <= float(row[2]) for row in spans):
        raise Refusal(request.path, "the rows may be start,end,key or key,start,end;"
                                    f" {HINT}{_listing(header, rows)}")
    return False


def choose(request: Request, header: list[str], rows: list[list[str]], width: int) -> Columns:
    """Go by COLUMNS, or else by the headers, or else by position in BED or a narrow file."""
    if request.columns:
        return _requested(request, header, rows, width)
    if _is_bed(request, header, rows):
        return Columns((1,), (2,), (0,))
    start, end = _time_column(header, rows, START), _time_column(header, rows, END)
    named = bool(start and end and start != end)
    if width <= 3:
        # A header such as "from" over the key must not displace the times.
        if not named or not any(is_bound(cell) for row in rows for cell in row[start[0]:][:1]):
            start, end = (0,), (1,)
        return Columns(start, end, tuple(i for i in range(width) if i not in start + end))
    if not named:
        raise Refusal(request.path, f"cannot tell which of {width} columns are the start and the"
                                    f" end; {HINT}{_listing(header, rows)}")
    keys = [i for pattern in KEYS for i, name in enumerate(header)
            if pattern.fullmatch(words(name))]
    return Columns(start, end, tuple(keys[:1]))
