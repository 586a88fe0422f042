"""Stabs, ranges, counts, durations and a join, on warm and vacuumed tables in end order.

The module race says how they are timed.  The counts are then repeated after 1% more rows have
been appended, and again after a VACUUM and the deletion of a random 1%; nothing is vacuumed
between the change and the count.
"""

from datetime import timedelta

from ..database import Database
from ..dataset import Dataset, store
from ..peers import Peer, range_peers
from ..probes import Probe, spread
from ..scoreboard import OVERLAP, STAB, Question, Scoreboard, counting, fetching
from ..specimens import Workshop
from ..tables import Table

DURATION = "upper(during) - lower(during)"
JOIN_ROWS = 20_000


def basic_questions(data: Dataset) -> list[Question]:
    """Return the stabs, the range and the count that head every comparison."""
    def probes(share: float) -> list[Probe]:
        return spread(data.first, data.last, share)

    return [Question("stab, count(*)", counting(STAB), probes(0)),
            Question("stab, fetching rows", fetching(STAB), probes(0)),
            Question("0.1% range, fetching rows", fetching(OVERLAP), probes(0.001)),
            Question("count over 10% of history", counting(OVERLAP), probes(0.1))]


def _duration_questions(db: Database, data: Dataset) -> list[Question]:
    """Ask for long rows: with tide's operator, and in the spelling that every peer accepts."""
    lengths = db.value(f"SELECT percentile_disc(ARRAY[0.99, 0.999]) WITHIN GROUP"
                       f" (ORDER BY {DURATION})::text[] FROM {data.end_order}")
    if not lengths:
        return []
    long, longest = (f"interval '{length}'" for length in lengths)
    probes = spread(data.first, data.last, 0.01)
    return [Question("longest 0.1%, fetching rows", fetching(f"{DURATION} >= {longest}"),
                     probes[:1], {"tide": fetching(f"during #>= {longest}")}),
            Question("longest 1% in a 1% range, fetching rows",
                     fetching(f"{OVERLAP} AND {DURATION} >= {long}"), probes)]


def _join_question(db: Database, data: Dataset) -> Question:
    """Join the set to a table of short spans, as many as give about JOIN_ROWS pairs."""
    share = 1e-5
    length = float(db.value(
        f"SELECT sum(extract(epoch FROM upper(during * h) - lower(during * h)))"
        f" FROM {data.end_order}, tstzrange(%s, %s, '[]') h", data.first, data.last) or 0)
    matches = length / max(1, (data.last - data.first).total_seconds()) + share * data.rows
    probes = spread(data.first, data.last, share, max(10, min(500, int(JOIN_ROWS / matches))))
    db.run("DROP TABLE IF EXISTS probes;"
           " CREATE TABLE probes AS SELECT unnest(%s::tstzrange[]) AS period; ANALYZE probes",
           [probe.span() for probe in probes])
    return Question(f"join to {len(probes)} short ranges, fetching rows",
                    fetching("during && period").replace("{table}", "probes, {table}"), probes[:1])


def _counts_after_changes(board: Scoreboard, data: Dataset,
                          forms: dict[Peer, dict[str, str]]) -> None:
    db = board.shop.db
    tables = [table for by_form in forms.values() for table in by_form.values()]
    recent = store(db, f"SELECT * FROM {data.end_order} WHERE upper(during) <= '{data.last}'"
                       f" ORDER BY payload DESC LIMIT {data.rows // 100}")
    shift = db.value(f"SELECT %s - min(upper(during)) FROM {recent}", data.last) or timedelta()
    for table in tables:
        db.run(f"""INSERT INTO {table}
                   SELECT key, payload, tstzrange(lower(during) + %s, upper(during) + %s)
                   FROM {recent} ORDER BY payload""", shift, shift)
    now = data.last + shift
    anywhere = spread(data.first, now, 0.1)
    latest = [Probe(now - (now - data.first) / 10, now)]
    board.ask(Question("count over 10%, after 1% inserts", counting(OVERLAP), anywhere), forms)
    board.ask(Question("count over the last 10%, after 1% inserts", counting(OVERLAP), latest),
              forms)

    for table in tables:
        db.run(f"VACUUM {table}")
        db.run(f"DELETE FROM {table} WHERE hashint4(payload) % 100 = 0")
    board.ask(Question("count over 10%, after 1% deletes", counting(OVERLAP), anywhere), forms)


def measure(shop: Workshop, data: Dataset) -> list[Table]:
    forms = shop.forms(data.end_order, range_peers(shop.options, data.rows))
    boards = [Scoreboard(shop, f"{data.name}: queries", mode)
              for mode in shop.options.plan_cache_modes]
    for board in boards:
        if "brin" in shop.options.peers:
            board.times.note += " BRIN is helped by enable_seqscan = off."
        for question in basic_questions(data):
            board.ask(question, forms)
    # The rest are too long for the time of planning to matter, so one mode will do.
    for board in boards[:1]:
        for question in [*_duration_questions(shop.db, data), _join_question(shop.db, data)]:
            board.ask(question, forms)
        _counts_after_changes(board, data, forms)
    return [table for board in boards for table in board.tables()]
