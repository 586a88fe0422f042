"""Lays out the SVG: leaves as filled rectangles, branches as outlines."""

from decimal import Decimal
from html import escape
from typing import Iterable, Iterator, Optional

from .axes import Axis, DurationAxis
from .source import CannotDraw
from .space import Index, Node, Query, Span

WIDTH, HEIGHT = 860, 480
LEFT, RIGHT, TOP, BOTTOM = 110, 820, 62, 396
LEAST_SIDE = 1.5
CURVE_POINTS = 80
KEY_NAMES = {"center": "centre", "start": "start"}

STYLE = """<style>
text { font: 12px sans-serif; fill: #1f2328 }
.title { font-size: 15px; font-weight: bold }
.leaf { fill: #8fc1e0; fill-opacity: .75; stroke: #0b6fa4; stroke-width: .6 }
.branch { fill: none; stroke: #59636e; stroke-width: .8 }
.leaf.skipped { fill: #dfe3e8; stroke: #98a1ab }
.leaf.examined { fill: #f5b041; stroke: #a8650a }
.leaf.reported { fill: #4a9fd4 }
.axis { fill: none; stroke: #1f2328 }
.query { fill: none; stroke: #c0262d; stroke-width: 1.6 }
</style>"""


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(text)}</text>'


def _hull(spans: Iterable[Span], limit: Optional[Span] = None) -> Span:
    """The least span that holds the others, cut to a limit, and never a single point."""
    lows, highs = zip(*spans)
    low, high = min(lows), max(highs)
    if limit:
        low, high = max(low, limit.low), min(high, limit.high)
    return Span(low, high if high > low else low + 1)


def _frame(x: Axis, y: Axis, key_name: str) -> Iterator[str]:
    marks = f"M{LEFT} {TOP}V{BOTTOM}H{RIGHT}"
    for value, label in x.ticks():
        marks += f"M{x.pixel(value):.1f} {BOTTOM}v5"
        yield _text(x.pixel(value), BOTTOM + 19, label, 'text-anchor="middle"')
    for value, label in y.ticks():
        marks += f"M{LEFT} {y.pixel(value):.1f}h-5"
        yield _text(LEFT - 8, y.pixel(value) + 4, label, 'text-anchor="end"')
    yield f'<path class="axis" d="{marks}"/>'
    zone = " (UTC)" if x.range_type == "tstzrange" else ""
    yield _text((LEFT + RIGHT) / 2, BOTTOM + 39, f"end{zone}", 'text-anchor="middle"')
    yield _text(-(TOP + BOTTOM) / 2, 20, key_name, 'text-anchor="middle" transform="rotate(-90)"')


def _rectangle(index: Index, node: Node, x: Axis, y: Axis) -> str:
    left, right = map(x.pixel, node.end)
    bottom, top = map(y.pixel, node.top_keys(index.policy))
    kind = "branch" if node.level else "leaf"
    if index.query:
        kind += " " + index.query.fate(node)
    return (f'<rect id="b{node.block}" class="{kind}" x="{left:.1f}" y="{top:.1f}"'
            f' width="{max(right - left, LEAST_SIDE):.1f}"'
            f' height="{max(bottom - top, LEAST_SIDE):.1f}"/>')


def _boundary(query: Query, policy: str, x: Axis, y: Axis) -> Iterator[str]:
    """The matches end after the query's low bound and start before its high one."""
    low, high = query.span
    corner = max(low, x.span.low)
    if corner > x.span.high:
        return
    ends = [corner]
    if high < x.span.high:
        bend = max(high, corner)
        # Closer together near the bend, where a logarithm rises fastest.
        ends += [bend + (x.span.high - bend) * (Decimal(n) / CURVE_POINTS) ** 4
                 for n in range(CURVE_POINTS + 1)]
    else:
        ends.append(x.span.high)
    points = [(corner, y.span.low if policy in KEY_NAMES else y.span.high)]
    for end in ends:
        key = {"start": high, "center": (high + end) / 2}.get(policy, end - high)
        points.append((end, key))
        if policy not in KEY_NAMES and key >= y.span.high:
            break
    line = " ".join(dict.fromkeys(f"{x.pixel(end):.1f},{y.pixel(key):.1f}" for end, key in points))
    yield f'<polyline class="query" points="{line}"/>'


def _legend(query: Optional[Query], leaves: list[Node]) -> Iterator[str]:
    entries = [("leaf", "leaf")]
    if query:
        fates: list[str] = [query.fate(leaf) for leaf in leaves]
        entries = [(f"leaf {fate}", f"leaves {fate}: {fates.count(fate):,}")
                   for fate in ("skipped", "examined", "reported")]
    left, line = LEFT, HEIGHT - 16
    for kind, label in [*entries, ("branch", "branch")]:
        yield f'<path class="{kind}" d="M{left} {line}h16v-11h-16z"/>'
        yield _text(left + 22, line - 1, label)
        left += 40 + 6 * len(label) + 8
    if query:
        yield f'<path class="query" d="M{left} {line - 5}h16"/>'
        yield _text(left + 22, line - 1, "query")


def _heading(index: Index, leaves: list[Node]) -> Iterator[str]:
    yield _text(LEFT, 24, f"{index.name} ({index.method})", 'class="title"')
    facts = f"{sum(leaf.rows for leaf in leaves):,} of {index.rows:,} rows in the leaves drawn"
    yield _text(LEFT, 44, facts + (f"; query {index.query.text}" if index.query else ""))


def draw(index: Index) -> str:
    window = index.window
    nodes = [node for node in index.nodes
             if not window or (node.end.high >= window.low and node.end.low <= window.high)]
    leaves = [node for node in nodes if node.level == 0]
    if not leaves:
        raise CannotDraw(f"{index.name} has no row of finite duration"
                         + (" that ends in the window" if window else ""))

    x = Axis(_hull((leaf.end for leaf in leaves), window), LEFT, RIGHT, index.range_type)
    y = (Axis if index.policy in KEY_NAMES else DurationAxis)(
        _hull(leaf.top_keys(index.policy) for leaf in leaves), BOTTOM, TOP, index.range_type)
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}"'
             f' viewBox="0 0 {WIDTH} {HEIGHT}">', STYLE,
             f'<path d="M0 0H{WIDTH}V{HEIGHT}H0z" fill="#fff"/>', *_heading(index, leaves),
             *(_rectangle(index, node, x, y) for node in sorted(nodes, key=lambda n: n.level)),
             *_frame(x, y, KEY_NAMES.get(index.policy, "duration (logarithmic)")),
             *(_boundary(index.query, index.policy, x, y) if index.query else ()),
             *_legend(index.query, leaves), "</svg>", ""]
    return "\n".join(lines).encode("ascii", "xmlcharrefreplace").decode()
