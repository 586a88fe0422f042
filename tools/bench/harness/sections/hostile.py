"""The cases that should hurt an index that expects rows in end order, against GiST.

Each has a tenth of ROWS, made from trips with microsecond clocks and inserted in the order
that the case gives them.
"""

from dataclasses import replace

from ..costs import build_seconds, bytes_a_row, cost_row, insert_row
from ..dataset import Origin, load
from ..generators import intervals, log_normal, moment
from ..peers import GIST, TIDE, chosen
from ..scoreboard import Scoreboard
from ..specimens import Workshop
from ..tables import Table
from .query import basic_questions


def _cases(rows: int) -> dict[str, str]:
    end = "(i + random()) * 30"
    trips = f"({intervals(rows, end, log_normal(1000))}) trips"
    return {
        "shuffled": f"SELECT * FROM {trips} ORDER BY random()",
        "reversed": f"SELECT * FROM {trips} ORDER BY t1 DESC",
        "all ends equal": f"SELECT t0, {moment(str(rows * 30))} AS t1, key FROM {trips}",
        "all rows open": f"SELECT t0, NULL::timestamptz AS t1, key FROM {trips}",
        "a tenth end on 9999-12-31": f"""
            SELECT t0, CASE WHEN random() < 0.1 THEN '9999-12-31' ELSE t1 END AS t1, key
            FROM {trips}""",
        "durations drift 1000-fold": intervals(
            rows, end, f"{log_normal(30)} * 1000 ^ (i / {rows})"),
    }


def measure(shop: Workshop) -> list[Table]:
    rows = shop.options.rows // 10
    peers = [TIDE, *chosen(shop.options, gist=GIST)]
    writes = Table("Hostile cases: writes", f"{rows:,} rows each. Insert time is that above the"
                   " bare heap's.")
    boards = [Scoreboard(shop, "Hostile cases: queries", mode)
              for mode in shop.options.plan_cache_modes[:1]]
    for name, query in _cases(rows).items():
        data = load(shop.db, Origin(name, query, []))
        grown = shop.grown(data.file_order, peers)
        built = {peer: shop.built(data.file_order, peer) for peer in peers}
        writes.rows += [insert_row(f"{name}: insert µs a row", grown),
                        cost_row(f"{name}: bytes a row, grown", grown, bytes_a_row),
                        cost_row(f"{name}: serial build, s", built, build_seconds)]
        for board in boards:
            for question in basic_questions(data)[1:]:
                board.ask(replace(question, label=f"{name}: {question.label}"),
                          shop.forms(data.file_order, peers))
        shop.discard()
    return [writes, *(table for board in boards for table in board.tables())]
