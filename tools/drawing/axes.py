"""Maps values to pixels, and chooses and labels the ticks."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Iterable

from .space import Span

DAY = 86400
TIME_UNITS = {"y": 365 * DAY, "d": DAY, "h": 3600, "min": 60, "s": 1}
CLOCK_STEPS = [1, 5, 15, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, DAY, 2 * DAY, 7 * DAY, 14 * DAY]
ROUND_STEPS = [factor * 10 ** power for power in range(20) for factor in (1, 2, 5)]
MOST_TICKS = 7
TICK_GAP = 26

Tick = tuple[Decimal, str]


@dataclass(frozen=True)
class Axis:
    span: Span
    first_pixel: int
    last_pixel: int
    range_type: str

    def share(self, value: Decimal) -> float:
        return float((value - self.span.low) / (self.span.high - self.span.low))

    def pixel(self, value: Decimal) -> float:
        """A value beyond the axis lands on its end."""
        share = self.share(min(max(value, self.span.low), self.span.high))
        return self.first_pixel + share * (self.last_pixel - self.first_pixel)

    def ticks(self) -> list[Tick]:
        if self.range_type.startswith("int"):
            return [(value, f"{value:,}") for value in self._multiples(ROUND_STEPS)[1]]
        seconds = DAY if self.range_type == "daterange" else 1
        steps = [step // seconds for step in CLOCK_STEPS if step >= seconds]
        step, values = self._multiples(steps + [30 * n * DAY // seconds for n in ROUND_STEPS])
        return [(value, _instant(value * seconds, step * seconds)) for value in values]

    def _multiples(self, steps: list[int]) -> tuple[int, list[Decimal]]:
        low, high = self.span
        # Long numbers need room.
        most = MOST_TICKS if max(-low, high) < 10 ** 12 else 3
        step = next(step for step in steps if high - low <= step * most)
        return step, [Decimal(n * step)
                      for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


class DurationAxis(Axis):
    """Logarithmic, since the boundaries between trees are about evenly spaced in it."""

    def share(self, value: Decimal) -> float:
        low, high, here = ((1 + duration).ln() for duration in (*self.span, value))
        return float((here - low) / (high - low))

    def ticks(self) -> list[Tick]:
        ticks: list[Tick] = []
        for value, label in sorted(self._round_durations()):
            if self.span.low <= value <= self.span.high and (
                    not ticks or abs(self.pixel(value) - self.pixel(ticks[-1][0])) >= TICK_GAP):
                ticks.append((value, label))
        return ticks

    def _round_durations(self) -> Iterable[Tick]:
        yield Decimal(0), "0"
        if not self.range_type.startswith("ts"):
            unit = " d" if self.range_type == "daterange" else ""
            yield from ((Decimal(n), f"{n:g}{unit}") for n in ROUND_STEPS)
            return
        limit = math.inf
        for unit, seconds in TIME_UNITS.items():
            yield from ((Decimal(n * seconds), f"{n:g} {unit}")
                        for n in ROUND_STEPS if 2 * n * seconds <= limit)
            limit = seconds


def _instant(seconds: Decimal, step: int) -> str:
    try:
        instant = datetime(1970, 1, 1) + timedelta(seconds=int(seconds))
    except OverflowError:
        return f"year {1970 + seconds / Decimal(365.2425 * DAY):.0f}"
    if step >= DAY:
        return instant.date().isoformat()
    return instant.strftime("%b %d %H:%M" if step >= 60 else "%H:%M:%S")
