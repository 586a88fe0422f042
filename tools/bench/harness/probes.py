"""The arguments of queries."""

import random
from datetime import datetime, timedelta
from typing import NamedTuple

GOLDEN_RATIO = 0.6180339887498949


class Probe(NamedTuple):
    """A query is about the span from start to end, or about the moment start."""

    start: datetime
    end: datetime
    key: int = 0

    def span(self) -> str:
        return f"[{self.start.isoformat()},{self.end.isoformat()})"


def spread(first: datetime, last: datetime, share: float, count: int = 1000,
           seed: int = 1) -> list[Probe]:
    """Return spans that each cover this share of history, and at least a microsecond.

    They are uniform over history.  From a seeded start they step by the golden ratio, so that
    even the first few, which are all that a slow query gets to, lie evenly and far apart.
    """
    offset = random.Random(f"{seed} {share}").random()
    width = max((last - first) * share, timedelta(microseconds=1))
    starts = (first + (last - first - width) * ((offset + i * GOLDEN_RATIO) % 1)
              for i in range(count))
    return [Probe(start, start + width) for start in starts]
