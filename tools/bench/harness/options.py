"""The variables that steer a run."""

import csv
import math
import os
import shlex
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Sequence

from .csvfile.request import Request
from .csvfile.times import ORDERS

SECTIONS = ("write", "planner", "parallel", "keyed", "columns", "carried", "order", "aggregate",
            "reports", "query", "pgbench", "hostile", "live", "schemas", "client", "cold", "large",
            "scale")
PEERS = ("gist", "spgist", "brin", "btree", "duckdb")
SETS = ("microsecond", "trips", "history", "taxi", "nft")
PLAN_CACHE_MODES = ("auto", "force_generic_plan", "force_custom_plan")


@dataclass(frozen=True)
class Options:
    """The variables' values; the run scripts' usage texts say what each means."""

    sections: list[str]
    peers: list[str]
    sets: list[str]
    files: list[Path]
    columns: tuple[str, ...]
    date_order: str
    rows: int
    file_rows: int | None
    report_rows: int
    scale_rows: int
    limit: float
    rounds: int
    box: float
    plan_cache_modes: list[str]
    node_modules: Path | None
    out: Path

    def request(self, path: Path) -> Request:
        """Return what the variables say about reading one of the files."""
        return Request(path, self.file_rows, self.columns, self.date_order)


def _words(name: str, known: Sequence[str], default: Sequence[str]) -> list[str]:
    words = os.environ.get(name, "").replace(",", " ").split() or default
    for word in words:
        if word not in known and word != "none":
            sys.exit(f'{name}: "{word}" is not one of {", ".join(known)}')
    return [word for word in known if word in words]


def _seconds(name: str, default: float) -> float:
    text = os.environ.get(name) or str(default)
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    sys.exit(f'{name}: "{text}" is not a positive number of seconds')


def _count(name: str, default: int, least: int) -> int:
    text = os.environ.get(name)
    if not text:
        return default
    if not text.isdecimal() or text.startswith("0") or int(text) < least:
        sys.exit(f'{name}: "{text}" is not a whole number of at least {least}')
    return int(text)


def _files() -> list[Path]:
    text = os.environ.get("CSV", "")
    try:
        names = [text] if os.path.isfile(os.path.expanduser(text)) else shlex.split(text)
    except ValueError:
        names = [text]
    paths = [Path(os.path.expanduser(name)) for name in names]
    for path in paths:
        if not os.path.isfile(path):
            sys.exit(f'CSV: there is no file "{path}"')
    return paths


def _columns() -> tuple[str, ...]:
    text = " ".join(os.environ.get("COLUMNS", "").split())
    # A lone number is the terminal's width, which shells keep under the same name.
    if not text or text.isdecimal():
        return ()
    names = tuple(name.strip() for name in next(csv.reader([text], skipinitialspace=True)))
    if len(names) not in (2, 3) or not all(names):
        sys.exit(f'COLUMNS: "{text}" is not start,end or start,end,key, each a header or a number')
    return names


def _date_order() -> str:
    text = os.environ.get("DATESTYLE", "")
    # The server's own spelling, "ISO, DMY", will do too.
    order = text.split(",")[-1].strip().upper()
    if text and order not in ORDERS:
        sys.exit(f'DATESTYLE: "{text}" is not one of {", ".join(ORDERS)}')
    return order


def _node_modules() -> Path | None:
    text = os.environ.get("DUCKDB")
    if not text:
        return None
    path = Path(text).expanduser().resolve()
    if not (path / "@duckdb/node-api").is_dir():
        sys.exit(f'DUCKDB: "{text}" is not a node_modules directory that holds @duckdb/node-api')
    return path


def read_options(rows: int = 1_000_000, sets: Sequence[str] = ()) -> Options:
    """Read the environment, given the defaults that differ between programs."""
    files = _files()
    return Options(
        sections=_words("SECTIONS", SECTIONS,
                        [name for name in SECTIONS if name not in ("large", "scale")]),
        peers=_words("PEERS", ("tide", *PEERS), PEERS),
        sets=_words("SETS", SETS, sets or (() if files else ("microsecond", "trips", "history"))),
        files=files,
        columns=_columns() if files else (),
        date_order=_date_order() if files else "",
        rows=_count("ROWS", rows, 1000),
        file_rows=_count("CSV_ROWS", 0, 1) or None,
        report_rows=_count("REPORT_ROWS", 20_000_000, 1000),
        scale_rows=_count("SCALE_ROWS", 100_000_000, 100_000),
        limit=_seconds("LIMIT", 60),
        rounds=_count("ROUNDS", 3, 1),
        box=_seconds("BOX", 0.1),
        plan_cache_modes=_words("PLAN_CACHE", PLAN_CACHE_MODES, PLAN_CACHE_MODES[:2]),
        node_modules=_node_modules(),
        out=Path(os.environ.get("OUT") or Path(__file__).parents[3] / "results").expanduser(),
    )


def read_demo_options() -> Options:
    """Read the environment for the demo, which takes one set and lets ROWS limit a file."""
    options = read_options(rows=250_000)
    if len(options.files) > 1:
        sys.exit("CSV: the demo takes one file; make bench takes several")
    return replace(options, sets=["trips"], file_rows=options.rows)
