"""Queries that generate interval sets as (t0, t1, key), in the order of their arrival.

They draw on random(), so the caller seeds it.
"""

import math
from typing import Callable

TAXI_RATE = 6.8
TAXI_MEAN_DURATION = 1115
NFT_HISTORY = 84_000_000


def moment(seconds: str) -> str:
    """Return the timestamp so many seconds after generated history begins."""
    return f"(timestamptz '2020-01-01 00:00+00' + ({seconds}) * interval '1 s')"


def log_normal(mean: float, sigma: float = 0.75) -> str:
    """Return an expression for a log-normal variate, by the Box-Muller method."""
    return (f"exp({math.log(mean) - sigma ** 2 / 2}::float8"
            f" + {sigma} * sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random()))")


def intervals(rows: int, end: str, duration: str, first: int = 0) -> str:
    """Return a query for intervals, given expressions in seconds over the row's number i.

    The duration may also refer to the end, e.  Keys are 260 zones of uneven popularity.
    OFFSET 0 keeps the planner from evaluating an expression once for each of its uses.
    """
    return f"""
        SELECT {moment("e - d")} AS t0, {moment("e")} AS t1, (260 * random() ^ 2)::int AS key
        FROM (SELECT e, {duration} AS d
              FROM (SELECT i, {end} AS e
                    FROM (SELECT generate_series({first}, {first + rows - 1})::float8 AS i) n
                    OFFSET 0) ends
              OFFSET 0) drawn"""


def microsecond(rows: int, first: int = 0) -> str:
    """Microsecond clocks at the rate and mean duration of the paper's TAXI, in end order."""
    return intervals(rows, f"(i + random()) / {TAXI_RATE}", log_normal(TAXI_MEAN_DURATION), first)


def trips(rows: int) -> str:
    """Whole-second trips, one each half minute, listed by their start."""
    drawn = intervals(rows, "floor((i + random()) * 30)", f"ceil({log_normal(1000)})")
    return f"{drawn} ORDER BY t0"


def history(rows: int) -> str:
    """Versions of entities, of which a few change often.  The last of each is open.

    Changes come four to a commit, so many ends are equal.
    """
    return f"""
        SELECT t0, lead(t0) OVER (PARTITION BY key ORDER BY t0) AS t1, key
        FROM (SELECT DISTINCT {moment("i / 4 * 1800::int8 + abs(hashint4(i / 4) % 1800)")} AS t0,
                     ({rows // 16} * random() ^ 3)::int AS key
              FROM generate_series(0, {rows - 1}) i) changes
        ORDER BY t1, t0, key"""


def taxi(rows: int) -> str:
    """The paper's TAXI: whole seconds, and a few stray durations of up to 16.2% of history."""
    stray = f"least(e, {0.162 * rows / TAXI_RATE} * random())"
    return intervals(rows, f"floor(i / {TAXI_RATE})",
                     f"1 + floor(CASE WHEN random() < {20 / rows} THEN {stray}"
                     f" ELSE {log_normal(TAXI_MEAN_DURATION)} END)")


def nft(rows: int) -> str:
    """The paper's NFT: durations from a second to all of history, and 3.2% of it on average.

    They are nearly log-uniform up to the age of history; the exponent sets the mean.
    """
    return intervals(rows, f"1 + floor((i + random()) * {NFT_HISTORY / rows})",
                     "floor(e ^ (random() ^ 0.87))")


GENERATORS: dict[str, Callable[[int], str]] = {
    "microsecond": microsecond, "trips": trips, "history": history, "taxi": taxi, "nft": nft}
