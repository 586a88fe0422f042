"""Chooses the column of numbers that a report sums, and reads its values."""

import re
from dataclasses import dataclass

from .columns import NOT_TIME, Columns, place_of, words
from .request import Refusal, Request
from .times import ABSENT, is_time

# These match a header's words.  Best first.
MEASURES = [re.compile(pattern) for pattern in (
    r"\b(total amount|measure)\b", r"\b(amount|fare|price|cost|revenue|charge|total)\b",
    r"(cpus|\b(quantity|qty|units|bytes|distance|score|value))\b")]
LABEL = re.compile(r"(id|\b(key|no|nr|code|zip|type|flag|year|month|day|index|raw))\b|^$")


@dataclass(frozen=True)
class Measure:
    """A position from 0, and the mark that begins a fraction there."""

    place: int
    mark: str

    def read(self, text: str) -> str:
        """Return a number as the server should get it, or "" if the text is none."""
        mark = re.escape(self.mark)
        number = re.fullmatch(rf"[+-]?(\d{{1,30}}({mark}\d{{0,30}})?|{mark}\d{{1,30}})"
                              r"([eE][+-]?\d\d?)?", text, re.A)
        return text.replace(",", ".") if number else ""


def _values(rows: list[list[str]], place: int) -> list[str]:
    return [row[place] for row in rows if place < len(row) and row[place].lower() not in ABSENT]


def _measure(rows: list[list[str]], place: int) -> Measure:
    """A comma begins a fraction only where some value shows that it does not part thousands."""
    commas = any(re.fullmatch(r"[+-]?\d+,(\d\d?|\d{4,})", text) for text in _values(rows, place))
    return Measure(place, "," if commas else ".")


def choose_measure(request: Request, header: list[str], rows: list[list[str]], width: int,
                   columns: Columns) -> Measure | None:
    """Go by MEASURE, or else by the headers, or else take the first numbers that are no labels."""
    if request.measure is None:
        return None
    if request.measure:
        chosen = _measure(rows, place_of(request, "MEASURE", request.measure, header, rows, width))
        values = _values(rows, chosen.place)
        if values and not any(map(chosen.read, values)):
            raise Refusal(request.path, "MEASURE: this column has no numbers such as 1234.5")
        return chosen

    ranked = []
    for place in set(range(width)) - {*columns.start, *columns.end}:
        measure, values = _measure(rows, place), _values(rows, place)
        name = words(header[place]) if header else "unnamed"
        named = next((i for i, pattern in enumerate(MEASURES) if pattern.search(name)), None)
        whole = not any(measure.mark in text for text in values)
        # The third of three columns is the key, unless it plainly is a quantity.
        is_key = place in columns.key and (bool(request.columns) or named is None and whole)
        is_label = named is None and (LABEL.search(name) or NOT_TIME.search(name)
                                      or all(map(is_time, values)))
        if values and all(map(measure.read, values)) and not is_key and not is_label:
            ranked.append(((len(MEASURES) if named is None else named, whole, place), measure))
    return min(ranked)[1] if ranked else None
