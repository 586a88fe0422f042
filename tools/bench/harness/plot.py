"""Draws a table as SVG: a panel of bars for each row, on a linear scale of its own.

As a program, draws the tables of the JSON files that it is given.
"""

import json
import re
import sys
from html import escape
from pathlib import Path
from typing import Any, Iterator

from .tables import Row, Table, table_from_json

MARGIN = 16
HEADING = 58
LINE = 18
PANEL_WIDTH = 430
NAME_WIDTH = 104
BAR_WIDTH = 190
OURS, THEIRS, INK, FAINT = "#0b6fa4", "#a9b1b9", "#1f2328", "#59636e"


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(text)}</text>'


def _panel(row: Row, left: int, top: int) -> Iterator[str]:
    yield _text(left, top + 12, row.label, 'font-weight="bold"')
    longest = max(cell.value or 0 for cell in row.cells.values())
    x = left + NAME_WIDTH
    for number, (column, cell) in enumerate(row.cells.items(), 1):
        y = top + number * LINE
        yield _text(x - 6, y + 12, column, 'text-anchor="end"')
        length = 0.0
        if cell.value is not None:
            length = max(1, BAR_WIDTH * cell.value / longest if longest > 0 else 0)
            colour = OURS if column.lower().startswith("tide") else THEIRS
            yield (f'<rect x="{x}" y="{y + 1}" width="{length:.1f}" height="{LINE - 4}"'
                   f' fill="{colour}"/>')
        label = row.text(column)
        if cell.value is not None and cell.note:
            label = label.removesuffix(f", {cell.note}") + " *"
        yield _text(x + length + 5, y + 12, label, f'fill="{FAINT}"')


def svg(table: Table, caption: str) -> str:
    """Return the picture of a table."""
    panel_height = (max(len(row.cells) for row in table.rows) + 2) * LINE
    width = 2 * (MARGIN + PANEL_WIDTH)
    height = HEADING + (len(table.rows) + 1) // 2 * panel_height
    if any(cell.value is not None and cell.note
           for row in table.rows for cell in row.cells.values()):
        caption += " * See the table."
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
             f' viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12"'
             f' fill="{INK}">',
             f'<rect width="{width}" height="{height}" fill="white"/>',
             _text(MARGIN, 24, table.title, 'font-size="16" font-weight="bold"'),
             _text(MARGIN, 43, caption, f'font-size="11" fill="{FAINT}"')]
    for number, row in enumerate(table.rows):
        parts += _panel(row, MARGIN + number % 2 * PANEL_WIDTH,
                        HEADING + number // 2 * panel_height)
    return "\n".join([*parts, "</svg>\n"])


def write_plot(results: Path, table: Table, run: dict[str, Any]) -> None:
    """Write a table's picture beside its JSON file, if it is meant to have one."""
    if table.plotted and table.rows:
        slug = re.sub(r"[^a-z0-9]+", "-", table.title.lower().replace("µ", "u")).strip("-")
        version = " ".join(run["server"].split()[:2])
        results.with_name(f"{results.stem}-{slug}.svg").write_text(
            svg(table, f"Shorter is better. {version} on {run['hardware']}."))


def main() -> None:
    for path in map(Path, sys.argv[1:]):
        try:
            run = json.loads(path.read_text())
            for table in run["tables"]:
                write_plot(path, table_from_json(table), run)
        except (OSError, ValueError, KeyError, TypeError) as error:
            sys.exit(f"{path}: cannot be plotted as a benchmark's results: {error}")


if __name__ == "__main__":
    main()
