"""The paper's queries, and the index pages that each method reads for them.

Every query is answered from the index alone, by an index-only scan or by TideCount, so no
heap page enters the buffer pool but the few of the visibility map.  A range query is an
index-only scan that returns every match to an aggregate.  As in the paper, queries are uniform
over history and the pool stays warm from one to the next; a fifth more run first, uncounted.
A kind of query is run 1,000 times, or less often if it returns very many rows.
"""

import random
import sys
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

from ..database import Database
from ..pages import Traffic, traffic
from ..probes import Probe, spread
from . import ritree
from .methods import CEB, RI_TREE, SEB, TABLE, Method
from .stream import SECOND, Stream

RANGE_SHARES = (0, 0.000001, 0.00001, 0.0001, 0.001)
COUNT_SHARES = (0.00001, 0.0001, 0.001, 0.01, 0.1)
ROWS_TO_RETURN = 1_500_000
FEWEST, MOST = 15, 1000


@dataclass(frozen=True)
class Batch:
    label: str
    is_count: bool
    probes: list[Probe]
    warm_up: int


def batches(db: Database, stream: Stream) -> list[Batch]:
    """Return the stabs, ranges and counts for the set in TABLE, in whole seconds."""
    history = max(1, (stream.last - stream.first) // SECOND)
    rows, length = db.row(f"SELECT count(*), sum(hi - lo + 1)::float8 FROM {TABLE}")
    result: list[Batch] = []
    for is_count, shares in ((False, RANGE_SHARES), (True, COUNT_SHARES)):
        for share in shares:
            count = max(FEWEST, min(MOST, int(ROWS_TO_RETURN / (length / history + share * rows))))
            width = max(1, round(history * share)) * SECOND
            starts = [probe.start.replace(microsecond=0) for probe in spread(
                stream.first, stream.last, share, count + count // 5, seed=is_count)]
            # In the order given, no query would come near a recent one, to the pool's cost.
            random.Random(len(result)).shuffle(starts)
            label = f"{'count' if is_count else 'range'}, {share * 100:g}%" if share else "stab"
            result.append(Batch(label, is_count, [Probe(start, start + width) for start in starts],
                                count // 5))
    return result


def ask(db: Database, stream: Stream, method: Method, batch: Batch) -> Traffic:
    """Run a batch on the method whose indexes TABLE has."""
    expected = "index-only"
    if method == RI_TREE:
        query = ritree.QUERY.format(table=TABLE, type=stream.integer_type)
        arguments = [stream.backbone.arguments(stream.tick(probe.start), stream.tick(probe.end) - 1)
                     for probe in batch.probes]
    else:
        query = f"SELECT count(*) FROM {TABLE} WHERE during && $1::tstzrange"
        arguments = [[probe.span()] for probe in batch.probes]
        expected = "TideCount" if batch.is_count else expected
    seen = traffic(db, list(method.indexes), query, arguments, batch.warm_up, [
        "SET LOCAL enable_seqscan = off", "SET LOCAL enable_bitmapscan = off",
        f"SET LOCAL tide.enable_count = {batch.is_count}"])
    if seen.plan != expected:
        sys.exit(f"{method.name}, {batch.label}: the plan is {seen.plan} instead of {expected}")
    return seen


def bare_visits(db: Database, stream: Stream, method: Method, workload: list[Batch]) -> list[float]:
    """Return for each batch the mean number of bottom trees that the paper would search.

    Our top tree has a summary for each bottom tree, and skips most of them by it.  The paper's
    has the top keys alone: TIDE searches every tree; SEB those of starts up to the query's
    end; and CEB, by Algorithm 2, those of centres from halfway between the origin and the
    query's start to halfway between the query's end and now.  Each costs at least one page.
    """
    index, = method.indexes
    trees = db.rows("""
        SELECT coalesce(top_min::float8, '-infinity'), coalesce(top_max::float8, 'infinity')
        FROM tide_trees(%s) WHERE kind = 'closed'""", index)
    if method not in (CEB, SEB):
        return [len(trees)] * len(workload)
    lows, highs = (sorted(bounds) for bounds in zip(*trees))
    origin, now = stream.origin.timestamp(), stream.now.timestamp()

    def visits(probe: Probe) -> int:
        start, end = probe.start.timestamp(), probe.end.timestamp()
        low, high = ((origin + start) / 2, (end + now) / 2) if method == CEB else (origin, end)
        return bisect_right(lows, high) - bisect_left(highs, low)

    return [sum(map(visits, batch.probes)) / len(batch.probes) for batch in workload]
