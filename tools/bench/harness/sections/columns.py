"""An index on a start and an end column, beside one on the range of the same rows.

Both tables hold the two columns and the range, so their heaps are alike.  An open row ends at
infinity, and empty ranges, which have no bounds to copy, are left out.
"""

from ..costs import build_seconds, bytes_a_row, cost_row, insert_row
from ..dataset import COLUMNS, Dataset, store
from ..peers import using
from ..probes import spread
from ..scoreboard import OVERLAP, STAB, Question, Scoreboard, counting, fetching
from ..specimens import Workshop
from ..tables import Table

RANGE = using("range", "tide (during)")
PAIR = using("two columns", "tide (t0, t1)")

PAIR_STAB = "t0 <= {moment} AND t1 > {moment}"
PAIR_OVERLAP = "t0 < upper({span}) AND t1 > lower({span})"


def _questions(data: Dataset) -> list[Question]:
    return [Question(label, asking(of_range), spread(data.first, data.last, share),
                     {PAIR.name: asking(of_pair)})
            for label, asking, of_range, of_pair, share in (
                ("stab, fetching rows", fetching, STAB, PAIR_STAB, 0),
                ("0.1% range, fetching rows", fetching, OVERLAP, PAIR_OVERLAP, 0.001),
                ("count over 10% of history", counting, OVERLAP, PAIR_OVERLAP, 0.1))]


def measure(shared: Workshop, data: Dataset) -> list[Table]:
    shop = Workshop(shared.db, shared.options, f"{COLUMNS}, t0 timestamptz, t1 timestamptz")
    source = store(shop.db, f"""
        SELECT *, coalesce(lower(during), '-infinity') AS t0,
               coalesce(upper(during), 'infinity') AS t1
        FROM {data.end_order} WHERE NOT isempty(during)""")
    peers = [PAIR, RANGE]
    grown = shop.grown(source, peers)
    built = {peer: shop.built(source, peer) for peer in peers}
    tables = [Table(f"{data.name}: two-column writes", "Both indexes are tide's.", [
        cost_row("bytes a row, grown", grown, bytes_a_row),
        cost_row("bytes a row, built", built, bytes_a_row),
        insert_row("insert µs a row above the heap's", grown),
        cost_row("serial build, s", built, build_seconds)])]

    for mode in shop.options.plan_cache_modes:
        board = Scoreboard(shop, f"{data.name}: two-column queries", mode)
        board.times.note = ("Prepared statements. The first index is grown by inserts; the range"
                            " index has the better of its grown and built forms.")
        for question in _questions(data):
            board.ask(question, shop.forms(source, peers))
        tables += board.tables()
    shop.discard()
    shop.db.run(f"DROP TABLE {source}")
    return tables
