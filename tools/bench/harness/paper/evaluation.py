"""Runs the evaluation on each set, one method at a time, and tabulates it.

The modules methods and workload say how page I/O is counted.  Every answer is compared across
the methods, and the first of each batch with a sequential scan.
"""

from ..answers import check_answers, scanned_counts
from ..database import Database
from ..dataset import origins
from ..options import read_options
from ..report import Report
from ..scoreboard import mean_rows
from ..tables import Cell, Row, Table
from .methods import BARE_HEAP, METHODS, RI_TREE, TABLE, TIDE, Method, grow, settle
from .stream import Stream, prepare
from .workload import ask, bare_visits, batches


def _put(table: Table, label: str, method: Method, cell: Cell) -> Row:
    row = next((row for row in table.rows if row.label == label), None)
    if row is None:
        row = Row(label, {}, TIDE.name)
        table.rows.append(row)
    row.cells[method.name] = cell
    return row


def _evaluate(db: Database, stream: Stream) -> list[Table]:
    shape = Table(f"{stream.name}: size and inserts", "Indexes grown by inserts in end order."
                  " Compaction frees pages for later inserts, and does not shrink the file.")
    reads = Table(f"{stream.name}: index pages read a query", "Misses of the buffer pool.",
                  plotted=True)
    accesses = Table(f"{stream.name}: index pages touched a query", "Hits and misses alike.",
                     plotted=True)
    visits = Table(f"{stream.name}: bottom trees that the paper's bounds would search",
                   "Computed from the top keys alone, without the summaries of our top tree."
                   " Each tree would cost at least one page.")

    heap_reads, heap_writes = grow(db, stream, BARE_HEAP)
    workload = batches(db, stream)
    truth = scanned_counts(db, TABLE, [batch.probes[0].span() for batch in workload])
    answers: dict[str, dict[str, list[int | None]]] = {batch.label: {} for batch in workload}
    for method in METHODS:
        read, written = grow(db, stream, method)
        read, written = max(0, read - heap_reads), written - heap_writes
        figures = settle(db, method) | {
            "inserts: pages read": Cell(read), "inserts: pages written": Cell(written),
            "inserts: page I/O": Cell(read + written)}
        for label, cell in figures.items():
            _put(shape, label, method, cell)
        for batch, first_answer in zip(workload, truth):
            seen = ask(db, stream, method, batch)
            answers[batch.label][method.name] = seen.answers
            check_answers(batch.label, answers[batch.label])
            check_answers(batch.label, {"a sequential scan": [first_answer],
                                        method.name: seen.answers[:1]})
            _put(accesses, batch.label, method, Cell(seen.accesses))
            _put(reads, batch.label, method, Cell(seen.reads)).aside = {
                "rows": mean_rows(seen.answers), "queries": Cell(len(batch.probes) - batch.warm_up)}
        if method != RI_TREE:
            for batch, trees in zip(workload, bare_visits(db, stream, method, workload)):
                _put(visits, batch.label, method, Cell(trees))
    return [shape, reads, accesses, visits]


def main() -> None:
    options = read_options(rows=10_000_000, sets=("taxi", "nft"))
    db = Database()
    db.run("CREATE EXTENSION pg_stat_statements; CREATE EXTENSION pgstattuple")
    report = Report(db, "paper", options.out)
    for origin in origins(db, options):
        stream = prepare(db, origin)
        report.begin_set(stream.name, stream.description)
        report.add(*_evaluate(db, stream))


if __name__ == "__main__":
    main()
