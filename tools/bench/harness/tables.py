"""Tables of figures, and their Markdown and JSON forms."""

import math
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Cell:
    """A figure, a note, or a figure with a note."""

    value: float | None = None
    note: str = ""


@dataclass
class Row:
    """Cells by column.  If there is a reference column, the others are shown as multiples of it.

    Cells in `aside` come last, and are neither compared nor plotted.
    """

    label: str
    cells: dict[str, Cell]
    reference: str = ""
    aside: dict[str, Cell] = field(default_factory=dict)

    def text(self, column: str) -> str:
        cell = (self.cells | self.aside).get(column, Cell())
        if cell.value is None:
            return cell.note
        text = figure(cell.value)
        base = self.cells.get(self.reference, Cell()).value
        if column in self.cells and column != self.reference and base and base > 0 < cell.value:
            text += f" ({figure(cell.value / base)}×)"
        return f"{text}, {cell.note}" if cell.note else text


@dataclass
class Table:
    title: str
    note: str
    rows: list[Row] = field(default_factory=list)
    plotted: bool = False

    def columns(self) -> list[str]:
        return list(dict.fromkeys([column for row in self.rows for column in row.cells]
                                  + [column for row in self.rows for column in row.aside]))

    def markdown(self) -> str:
        """Return the table with its columns lined up, so that it also reads in a terminal."""
        columns = self.columns()
        lines = [["", *columns]] + [[row.label, *map(row.text, columns)] for row in self.rows]
        widths = [max(3, *map(len, column)) for column in zip(*lines)]
        lines.insert(1, ["-" * width for width in widths])
        grid = "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
        return "\n\n".join(part for part in (f"### {self.title}", self.note, grid) if part) + "\n"


def figure(value: float) -> str:
    """Return an integer in full, and any other number to at least three significant digits."""
    if isinstance(value, int) or value == 0:
        return f"{value:,.0f}"
    return f"{value:,.{min(4, max(0, 2 - math.floor(math.log10(abs(value) * 1.0005))))}f}"


def table_from_json(data: dict[str, Any]) -> Table:
    """Undo dataclasses.asdict()."""
    def cells(by_column: dict[str, Any]) -> dict[str, Cell]:
        return {column: Cell(**cell) for column, cell in by_column.items()}

    rows = [Row(row["label"], cells(row["cells"]), row["reference"], cells(row["aside"]))
            for row in data["rows"]]
    return Table(data["title"], data["note"], rows, data["plotted"])
