"""Reads an index through psql.  What the user typed travels in psql's variables."""

import json
import subprocess
from decimal import Decimal
from typing import Any, Optional

from .space import Index, Node, Query, Span

NODES = r"""
SELECT extnamespace::regnamespace AS schema FROM pg_extension WHERE extname = 'tide'
UNION ALL SELECT 'pg_catalog' LIMIT 1 \gset
SELECT json_build_object(
    'name', :'index'::regclass, 'method', method, 'policy', policy, 'rows', rows,
    'range_type', (SELECT rngtypid::regtype
                   FROM pg_index JOIN pg_opclass c ON c.oid = ANY (indclass)
                       JOIN pg_range ON rngtypid = opcintype
                   WHERE indexrelid = :'index'::regclass),
    'last_type', (SELECT typname
                  FROM pg_index JOIN pg_opclass c ON c.oid = indclass[indnkeyatts - 1]
                      JOIN pg_type t ON t.oid = opcintype
                  WHERE indexrelid = :'index'::regclass),
    'nodes', (SELECT coalesce(json_agg(n ORDER BY block), '[]')
              FROM (SELECT n.*, top_min, top_max
                    FROM :schema.tide_nodes(:'index') n
                        LEFT JOIN :schema.tide_trees(:'index') USING (tree)
                    WHERE n.kind = 'closed' AND n.min_duration IS NOT NULL) n))
FROM :schema.tide_stats(:'index');
"""

# For each range type: the type of its points, and a point as tide_nodes shows it.
POINTS = {
    "tsrange": ("timestamp", "extract(epoch FROM {})"),
    "tstzrange": ("timestamptz", "extract(epoch FROM {})"),
    "daterange": ("date", "extract(epoch FROM {}) / 86400"),
    "int4range": ("int4", "{}"),
    "int8range": ("int8", "{}"),
}

# A start and an end column are drawn as the range between them, with both included.
PAIR_RANGES = {"int2": "int4range"} | {point: name for name, (point, _) in POINTS.items()}


class CannotDraw(Exception):
    pass


def _ask(script: str, variable: str, value: str) -> Any:
    psql = subprocess.run(["psql", "-XqAt", "--set=ON_ERROR_STOP=1", "--set=VERBOSITY=terse",
                           f"--set={variable}={value}"],
                          input=script, capture_output=True, text=True, check=False)
    if psql.returncode != 0:
        raise CannotDraw(psql.stderr.strip())
    return json.loads(psql.stdout, parse_float=Decimal)


def _span(low: Any, high: Any) -> Span:
    return Span(Decimal("-Infinity" if low is None else low),
                Decimal("Infinity" if high is None else high))


def _read_range(text: str, range_type: str, is_pair: bool) -> Optional[Query]:
    """Has the server parse a range or a point."""
    if not text:
        return None
    point_type, number = POINTS[range_type]
    if "," in text:
        value = f":'text'::{range_type}"
    else:
        value = f"{range_type}(:'text'::{point_type}, :'text'::{point_type}, '[]')"
    low, high, has_low, has_high, empty = _ask(
        f"SELECT json_build_array({number.format('lower(r)')}, {number.format('upper(r)')},"
        f" lower_inc(r), upper_inc(r), isempty(r)) FROM (SELECT {value}) q (r);", "text", text)
    if empty:
        raise CannotDraw(f"the range {text} is empty")
    return Query(text, _span(low, high), has_low, has_high,
                 not is_pair and not range_type.startswith("ts"))


def _node(row: dict[str, Any]) -> Node:
    start, end, duration = (_span(row[f"min_{bound}"], row[f"max_{bound}"])
                            for bound in ("start", "end", "duration"))
    return Node(row["block"], row["level"], row["rows"], start, end, duration,
                _span(row["top_min"], row["top_max"]))


def read_index(name: str, query: str, window: str) -> Index:
    found = _ask(NODES, "index", name)
    is_pair = found["range_type"] is None
    range_type = PAIR_RANGES[found["last_type"]] if is_pair else found["range_type"]
    ends = _read_range(window, range_type, is_pair)
    return Index(found["name"], found["method"], found["policy"], range_type, found["rows"],
                 [_node(row) for row in found["nodes"]], _read_range(query, range_type, is_pair),
                 ends.span if ends else None)
