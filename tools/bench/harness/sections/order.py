"""Rows in order: tide beside the btree that matches each query, and what it replaces.

Rows with equal ends may come in any order, so an answer is a checksum of the ends and not of
the rows.  Open rows, whose end is NULL, are left out by a condition that both indexes serve.
"""

import random
from dataclasses import replace

from ..costs import Measure, bytes_a_row, cost_row, insert_overhead, wal_a_row
from ..dataset import Dataset, as_rows, store
from ..generators import moment
from ..pages import traffic
from ..peers import BTREE, GIST, TIDE, Peer, chosen, index_of, using
from ..probes import Probe, spread
from ..race import Contender
from ..scoreboard import Question, Scoreboard
from ..specimens import Workshop
from ..tables import Cell, Row, Table
from . import keyed

BY_START = using("btree on lower()", "btree (lower(during))")
BY_END = replace(BTREE, name="btree on upper()")
VERSIONS = (10, 100_000)
COUNTED_PROBES = 50

LAST_END = "SELECT interval_hash(max(upper(during)) - timestamptz 'epoch') FROM {table}"

Forms = dict[Peer, dict[str, str]]


def _latest(condition: str) -> str:
    """Return a query that fetches from the heap the 20 matching rows that end last."""
    return ("SELECT sum(interval_hash(ended - timestamptz 'epoch')) + count(payload)"
            " FROM (SELECT upper(during) AS ended, payload FROM {table}"
            f" WHERE upper(during) {condition} ORDER BY upper(during) DESC LIMIT 20) latest")


def _pages(shop: Workshop, question: Question, forms: Forms) -> Row:
    width = 2 if "{entity}" in question.query else 1
    arguments = [(probe.start, probe.key)[:width] for probe in question.probes[:COUNTED_PROBES]]
    row = Row(question.label, {}, TIDE.name)
    for peer, tables in forms.items():
        for form, table in tables.items():
            query = Contender(table, question.query).sql("NULL", "$1", "$2")
            column = peer.name if form == "grown" else f"{peer.name}, {form}"
            row.cells[column] = Cell(traffic(shop.db, [index_of(table)], query, arguments,
                                             warm_up=1).accesses)
    return row


def _ask(shop: Workshop, title: str, asked: list[tuple[Question, Forms]]) -> list[Table]:
    tables = []
    for mode in shop.options.plan_cache_modes:
        board = Scoreboard(shop, title, mode)
        for question, forms in asked:
            board.ask(question, forms)
        # These answers hold no number of rows.
        for row in board.times.rows:
            row.aside.clear()
        tables += board.tables()
    return [*tables, Table(f"{title}, index pages a query", "Generic plans.",
                           [_pages(shop, question, forms) for question, forms in asked])]


def _replaced(shop: Workshop, data: Dataset) -> Table:
    old = [*chosen(shop.options, gist=GIST), *chosen(shop.options, btree=BY_START),
           *chosen(shop.options, btree=BTREE)]
    grown = shop.grown(data.end_order, [TIDE, *old])
    named = {BY_END if peer == BTREE else peer: specimen for peer, specimen in grown.items()}

    def summed(label: str, measure: Measure) -> Row:
        row = cost_row(label, named, measure)
        if len(old) == 3 and all(grown[peer].rows for peer in old):
            row.cells["all three"] = Cell(
                sum(measure(grown[peer]) for peer in old),
                "" if all(grown[peer].complete for peer in old) else "one was stopped")
        return row

    return Table(f"{data.name}: one index for three",
                 "Each index is grown on a table of its own; all three is their sum.", [
                     summed("bytes a row, grown", bytes_a_row),
                     summed("insert µs a row above the heap's", insert_overhead),
                     summed("WAL bytes a row above the heap's", wal_a_row)], plotted=True)


def measure(shop: Workshop, data: Dataset) -> list[Table]:
    """Time the queries on a set's last ends."""
    replaced = _replaced(shop, data)
    forms = shop.forms(data.end_order, [TIDE, *chosen(shop.options, btree=BTREE)])
    probes = spread(data.first, data.last, 0)
    questions = [Question("the latest 20", _latest("IS NOT NULL"), probes),
                 Question("the latest 20 before a moment", _latest("< {moment}"), probes),
                 Question("max(upper())", LAST_END, probes)]
    return [replaced, *_ask(shop, f"{data.name}: order", [(each, forms) for each in questions])]


def _histories(shop: Workshop, versions: int) -> tuple[Question, Forms]:
    """Make entities that change in turn, about once a minute.  Each one's last version is open."""
    entities = shop.options.rows // versions
    source = store(shop.db, as_rows(f"""
        SELECT t0, lead(t0) OVER (PARTITION BY key ORDER BY t0) AS t1, key
        FROM (SELECT {moment("(i + random()) * 60")} AS t0, i % {entities} AS key
              FROM generate_series(0, {entities * versions - 1}) i) changes
        ORDER BY t1, t0"""))
    # From this moment on every entity has a version, so each probe finds one.
    first, last = shop.db.row(f"SELECT {moment(f'{entities} * 60.0')},"
                              f" {moment(f'{entities * versions} * 60.0')}")
    keys = random.Random(versions)
    probes = [Probe(probe.start, probe.end, keys.randrange(entities))
              for probe in spread(first, last, 0)]
    forms = shop.forms(source, [keyed.TIDE, *chosen(shop.options, btree=keyed.BTREE)])
    return Question(f"{versions:,} versions an entity", keyed.IDIOM, probes), forms


def measure_versions(shop: Workshop) -> list[Table]:
    """Time the look-up of an entity's last version to start by a moment, on generated rows."""
    return _ask(shop, "An entity's latest version",
                [_histories(shop, min(versions, shop.options.rows)) for versions in VERSIONS])
