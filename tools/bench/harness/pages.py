"""Counts the index pages that queries touch, by the server's statistics for each index."""

from dataclasses import dataclass
from typing import Sequence

from .database import Database, fresh_name
from .plans import plan_of


@dataclass(frozen=True)
class Traffic:
    """Pages a query: all that were asked of the buffer pool, and those that it had to read."""

    accesses: float
    reads: float
    answers: list[int | None]
    plan: str


def _counters(db: Database, indexes: list[str]) -> tuple[int, int]:
    fetched, hit = db.row("""
        SELECT sum(pg_stat_get_xact_blocks_fetched(i)), sum(pg_stat_get_xact_blocks_hit(i))
        FROM unnest(%s::regclass[]) i""", indexes)
    return int(fetched), int(fetched - hit)


def traffic(db: Database, indexes: list[str], query: str, arguments: Sequence[Sequence[object]],
            warm_up: int = 0, setup: Sequence[str] = ()) -> Traffic:
    """Run a query with parameters $1, $2... once for each list of arguments.

    The first warm_up runs are not counted.  The plan is generic and made beforehand, so the
    pages that the planner looks at are not counted either.
    """
    name = fresh_name("statement")
    execute = f"EXECUTE {name} ({', '.join(['%s'] * len(arguments[0]))})"
    with db.undone(["SET LOCAL plan_cache_mode = force_generic_plan", *setup]):
        db.run(f"PREPARE {name} AS {query}")
        plan = plan_of(db, execute, *arguments[0])
        _counters(db, indexes)
        answers = [db.value(execute, *values) for values in arguments[:warm_up]]
        before = _counters(db, indexes)
        answers += [db.value(execute, *values) for values in arguments[warm_up:]]
        after = _counters(db, indexes)
        db.run(f"DEALLOCATE {name}")
    counted = len(arguments) - warm_up
    return Traffic((after[0] - before[0]) / counted, (after[1] - before[1]) / counted,
                   answers, plan)
