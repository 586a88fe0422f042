"""Nodes and queries in corner space, in the units of tide_nodes."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple, Optional

Fate = Literal["skipped", "examined", "reported"]


class Span(NamedTuple):
    low: Decimal
    high: Decimal


@dataclass(frozen=True)
class Node:
    block: int
    level: int
    rows: int
    start: Span
    end: Span
    duration: Span
    top: Span  # the top keys that the node's tree owns

    def top_keys(self, policy: str) -> Span:
        """The node's extent on the vertical axis."""
        if policy == "start":
            return self.start
        if policy != "center":
            return self.duration
        # A node does not record its centres, but each of these bounds them.
        return Span(max((self.start.low + self.end.low) / 2, self.top.low,
                        self.end.low - self.duration.high / 2,
                        self.start.low + self.duration.low / 2),
                    min((self.start.high + self.end.high) / 2, self.top.high + 1,
                        self.end.high - self.duration.low / 2,
                        self.start.high + self.duration.high / 2))


@dataclass(frozen=True)
class Query:
    """The ranges that overlap one range."""

    text: str
    span: Span
    has_low: bool
    has_high: bool
    discrete: bool  # the rows are canonical ranges, which leave out their ends

    def fate(self, node: Node) -> Fate:
        """Bounds say nothing of brackets, so a tie is examined unless the type is discrete."""
        low, high = self.span
        if node.end.low > low and node.start.high < high:
            return "reported"
        ends_before = node.end.high < low or (
            node.end.high == low and (self.discrete or not self.has_low))
        starts_after = node.start.low > high or (node.start.low == high and not self.has_high)
        return "skipped" if ends_before or starts_after else "examined"


@dataclass(frozen=True)
class Index:
    name: str
    method: str
    policy: str
    range_type: str
    rows: int
    nodes: list[Node]  # those whose rows have a finite duration
    query: Optional[Query]
    window: Optional[Span]
