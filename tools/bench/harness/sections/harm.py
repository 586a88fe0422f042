"""The worst that a tide index does to generated queries, in work and in time.

This is a larger run of test/pgtap/harm.sql, whose library defines the queries, the work and
the yardstick.  It is part of the planner section, but makes its own data.
"""

from pathlib import Path

from ..database import Database
from ..specimens import Workshop
from ..tables import Cell, Row, Table

LIBRARY = Path(__file__).parents[4] / "test" / "pgtap" / "lib"
SCHEMAS = "harm, harm_bare, harm_tide, harm_gist"
SEED = 0.11
QUERIES = 1500

# Added to both sides of a ratio, so that the worst is not some query that costs next to nothing.
WORK_FLOOR = 500
MS_FLOOR = 0.2
RATIOS = {"work": f"(work + {WORK_FLOOR}) / (yardstick_work + {WORK_FLOOR})",
          "time": f"(ms + {MS_FLOOR}) / (yardstick_ms + {MS_FLOOR})"}
RETIMED = 5
RETIMED_ROUNDS = 3


def _prepare(db: Database, rows: int, queries: int) -> None:
    for name in ("harm.sql", "harm_build.sql", "harm_run.sql"):
        db.run((LIBRARY / name).read_text())
    db.run("SELECT setseed(%s)", SEED)
    db.run("CALL harm.build('tide', %s)", rows)
    for (statement,) in db.rows("SELECT statement FROM harm.vacuums"):
        db.run(statement)
    db.run("CALL harm.generate(%s)", queries)


def _retime_worst(db: Database) -> None:
    """Time the slowest again, until they all have been: the worst of many timings is noise."""
    retimed: set[int] = set()
    while True:
        worst = {query for (query,) in db.rows(
            f"SELECT id FROM harm.verdicts ORDER BY {RATIOS['time']} DESC NULLS LAST LIMIT %s",
            RETIMED if not retimed else 1)}
        if worst <= retimed:
            return
        db.run("DELETE FROM harm.runs WHERE id = ANY (%s)", list(worst))
        db.run("CALL harm.run(%s)", RETIMED_ROUNDS)
        retimed |= worst


def _slowdown(db: Database, measure: str) -> tuple[Row, str]:
    """Return a measure's row of the table, and its worst query as Markdown."""
    worst, high, median, over, query = db.row(f"""
        SELECT max(ratio), percentile_disc(0.99) WITHIN GROUP (ORDER BY ratio),
               percentile_disc(0.5) WITHIN GROUP (ORDER BY ratio),
               count(*) FILTER (WHERE ratio > 2), (array_agg(id ORDER BY ratio DESC))[1]
        FROM (SELECT id, {RATIOS[measure]} AS ratio FROM harm.verdicts) AS ratios
        WHERE ratio IS NOT NULL""")
    row = Row(measure, {"worst": Cell(worst), "99th percentile": Cell(high),
                        "median": Cell(median), "queries above 2": Cell(over)})
    script = db.value("SELECT harm.script(%s)", query)
    return row, f"The worst in {measure}:\n\n```sql\n{script}\n```"


def measure(shop: Workshop) -> list[Table]:
    db = shop.db
    rows = max(1000, shop.options.rows // 40)
    _prepare(db, rows, QUERIES)
    db.run("CALL harm.run()")
    _retime_worst(db)
    indexed, errors, wrong = db.row("""
        SELECT count(*) FILTER (WHERE indexed), count(*) FILTER (WHERE fault = 'error'),
               count(*) FILTER (WHERE fault = 'answer')
        FROM harm.verdicts""")
    slowdowns = [_slowdown(db, name) for name in RATIOS]
    db.run(f"DROP SCHEMA {SCHEMAS} CASCADE")
    note = (f"{QUERIES:,} queries on tables of {rows:,} rows:"
            f" {indexed:,} used the index, {errors} failed and {wrong} gave another answer."
            " Figures are multiples of the query without the index, or with GiST where the"
            " planner could not have known better and that is slower. Times include planning."
            f" {WORK_FLOOR} rows of work, or {MS_FLOOR} ms, are added to both sides.")
    return [Table("planner, slowdown of generated queries",
                  "\n\n".join([note, *(worst for _, worst in slowdowns)]),
                  [row for row, _ in slowdowns])]
