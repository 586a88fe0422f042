"""Times one query over several contenders, and checks that their answers agree.

The query is a static statement in a PL/pgSQL loop, so it is prepared once and no round trip
is timed; the executor's start and end are.  A pilot run warms the caches and finds how many
probes the slowest contender gets through in a short time.  That batch is the same for all.
In each round the contenders take turns to repeat it for BOX seconds, and the best round
counts.  The plan is that of the same statement prepared under the same settings.
"""

import math
from dataclasses import dataclass, field
from typing import Sequence

from .answers import check_answers
from .database import Database, OverLimit, fresh_name
from .options import Options
from .plans import plan_of
from .probes import Probe

# The server plans a prepared statement anew this many times before it weighs a generic plan.
CUSTOM_PLANS = 5
SLOW_ROUND = 0.7
PILOT_LIMIT = 3.0

LOOP = """
CREATE FUNCTION pg_temp.{name}(spans tstzrange[], moments timestamptz[], entities int[],
                               box float8, whole_batches boolean,
                               OUT answers int8[], OUT done int, OUT seconds float8)
LANGUAGE plpgsql AS $$
DECLARE
    span tstzrange; moment timestamptz; entity int; answer int8;
    began timestamptz := clock_timestamp();
    deadline timestamptz := began + box * interval '1 s';
BEGIN
    done := 0;
    LOOP
        FOR i IN 1 .. cardinality(spans) LOOP
            span := spans[i]; moment := moments[i]; entity := entities[i];
            {query} INTO STRICT answer;
            answers[i] := answer;
            done := done + 1;
            EXIT WHEN NOT whole_batches AND clock_timestamp() > deadline;
        END LOOP;
        EXIT WHEN NOT whole_batches OR clock_timestamp() > deadline;
    END LOOP;
    seconds := extract(epoch FROM clock_timestamp() - began);
END $$"""


@dataclass(frozen=True)
class Contender:
    """A query for exactly one integer, with the fields {table}, {span}, {moment} and {entity}.

    The setup statements precede each run, in a transaction that is rolled back.
    """

    table: str
    query: str
    setup: Sequence[str] = ()

    def sql(self, span: str, moment: str, entity: str) -> str:
        return self.query.format(table=self.table, span=span, moment=moment, entity=entity)


@dataclass
class Outcome:
    """Seconds a query, which are infinite if the pilot run was cancelled."""

    plan: str
    replanned: bool
    seconds: float = math.inf
    answers: list[int | None] = field(default_factory=list)


class Runner:
    """A contender's loop in the server."""

    def __init__(self, db: Database, contender: Contender) -> None:
        self.db = db
        self.contender = contender
        self.name = fresh_name("loop")
        db.run(LOOP.format(name=self.name, query=contender.sql("span", "moment", "entity")))

    def run(self, probes: list[Probe], box: float,
            whole_batches: bool = True) -> tuple[list[int | None], int, float]:
        """Return the answers, the number of queries run, and the seconds that they took."""
        with self.db.undone(self.contender.setup):
            answers, done, seconds = self.db.row(
                f"SELECT * FROM pg_temp.{self.name}(%s::tstzrange[], %s, %s, %s, %s)",
                [probe.span() for probe in probes], [probe.start for probe in probes],
                [probe.key for probe in probes], box, whole_batches)
        return answers, done, seconds

    def explain(self, probes: list[Probe], with_method: bool) -> Outcome:
        """Return the plans that the statement settles on, as an outcome with no time yet."""
        with self.db.undone(self.contender.setup):
            self.db.run(f"PREPARE {self.name} (tstzrange, timestamptz, int) AS "
                        + self.contender.sql("$1", "$2", "$3"))
            plans = [plan_of(self.db, f"EXECUTE {self.name} (%s, %s, %s)",
                             probe.span(), probe.start, probe.key, with_method=with_method)
                     for probe in (probes * 2 * CUSTOM_PLANS)[:2 * CUSTOM_PLANS]]
            generic = self.db.value(
                "SELECT generic_plans FROM pg_prepared_statements WHERE name = %s", self.name)
            self.db.run(f"DEALLOCATE {self.name}")
        return Outcome(" or ".join(sorted(set(plans[CUSTOM_PLANS:]))), not generic)


def race(db: Database, options: Options, contenders: dict[str, Contender], probes: list[Probe],
         least: int = 8, with_method: bool = False) -> dict[str, Outcome]:
    """Time the contenders on the first probes, of which they run at least so many."""
    runners = {name: Runner(db, contender) for name, contender in contenders.items()}
    outcomes = {name: runner.explain(probes, with_method) for name, runner in runners.items()}
    batch = len(probes)
    for name, runner in list(runners.items()):
        try:
            with db.limited(PILOT_LIMIT + options.box):
                batch = min(batch, runner.run(probes, options.box, whole_batches=False)[1])
        except OverLimit:
            del runners[name]
    probes = probes[:max(batch, least)]

    for number in range(options.rounds):
        for name, runner in runners.items():
            outcome = outcomes[name]
            if number and outcome.seconds * len(probes) * number > SLOW_ROUND:
                continue
            outcome.answers, done, seconds = runner.run(probes, options.box)
            outcome.seconds = min(outcome.seconds, seconds / done)
            check_answers(runner.contender.query,
                          {name: seen.answers for name, seen in outcomes.items() if seen.answers})
    return outcomes
