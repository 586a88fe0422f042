"""The aggregate section's queries, as PostgreSQL and DuckDB are asked them.

PostgreSQL's read {table} and {probes}.  DuckDB's read spans and probes, which have the columns
that DuckDB.copy_ranges() describes.  DuckDB has several forms of each, as none is always best.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

INSTANTS = 10_000


@dataclass(frozen=True)
class Work:
    """A question.  Without tide, PostgreSQL is asked `plain` if there is one."""

    label: str
    query: str
    duckdb: dict[str, str]
    plain: str = ""


def stamp(moment: datetime) -> str:
    """Return a literal for a moment in the cluster's zone, which is UTC."""
    return f"'{moment:%Y-%m-%d %H:%M:%S}'"


def _total(weight: str) -> str:
    """Return the aggregate of a weight, which is a column or 1."""
    return "count(*)" if weight == "1" else f"sum({weight})"


def _ranks(bound: str, weight: str) -> str:
    """Return a DuckDB query for each value of a bound, and the weight of those no greater."""
    return (f"SELECT {bound} AS t,"
            f" sum({_total(weight)}) OVER (ORDER BY {bound} ROWS UNBOUNDED PRECEDING) AS n"
            f" FROM spans WHERE {bound} IS NOT NULL GROUP BY {bound}")


def timeline_forms(first: datetime, last: datetime, count: int,
                   weight: str) -> tuple[str, dict[str, str]]:
    """Return the server's series of so many instants, and DuckDB's forms of the weight at each."""
    step = max(1, int((last - first).total_seconds()) // count)
    start, end = stamp(first), stamp(first + timedelta(seconds=step * (count - 1)))
    every = f"interval '{step} seconds'"
    instants = f"generate_series(timestamp {start}, timestamp {end}, {every}) instants (t)"
    total = _total(weight)
    joined = "count(t0)" if weight == "1" else f"coalesce({total}, 0)"

    def next_instant(bound: str) -> str:
        return (f"(epoch_us(greatest({bound}, timestamp {start})) - epoch_us(timestamp {start})"
                f" + {step * 10 ** 6 - 1}) // {step * 10 ** 6}")

    return f"generate_series(timestamptz {start}, {end}, {every})", {
        "running sum by step": f"""
            SELECT timestamp {start} + i * {every}, sum(sum(d)) OVER (ORDER BY i)
            FROM (SELECT {next_instant("t0")} AS i, {total} AS d FROM spans
                  WHERE t0 <= {end} GROUP BY i
                  UNION ALL SELECT {next_instant("t1")} AS i, -{total} FROM spans
                  WHERE t1 <= {end} GROUP BY i
                  UNION ALL SELECT i, 0 FROM range({count}) steps (i))
            GROUP BY i""",
        "running sum": f"""
            SELECT t, n
            FROM (SELECT t, d, sum(d) OVER (ORDER BY t, d = 0 ROWS UNBOUNDED PRECEDING) AS n
                  FROM (SELECT t0 AS t, {weight} AS d FROM spans
                        UNION ALL SELECT t1, -{weight} FROM spans
                        UNION ALL SELECT t, 0 FROM {instants}))
            WHERE d = 0""",
        "ASOF": f"""
            SELECT instants.t, coalesce(s.n, 0) - coalesce(e.n, 0) FROM {instants}
            ASOF LEFT JOIN ({_ranks("t0", weight)}) s ON instants.t >= s.t
            ASOF LEFT JOIN ({_ranks("t1", weight)}) e ON instants.t >= e.t""",
        "range join": f"SELECT t, {joined} FROM {instants}"
                      " LEFT JOIN spans ON t0 <= t AND t < t1 GROUP BY t"}


def timeline(first: datetime, last: datetime) -> Work:
    """Count the rows under way at evenly spaced instants."""
    instants, forms = timeline_forms(first, last, INSTANTS, "1")
    return Work(f"timeline of {INSTANTS:,} instants, as a left join",
                f"SELECT t, count(during) FROM {instants} t"
                " LEFT JOIN {table} ON during @> t GROUP BY t", forms)


# At one moment, ends count before starts: the ranges are half-open.
PEAK = Work("peak", "SELECT tide_peak(during) FROM {table}", {
    "running sum": """
        SELECT max(n)
        FROM (SELECT sum(d) OVER (ORDER BY t, d ROWS UNBOUNDED PRECEDING) AS n
              FROM (SELECT t0 AS t, 1::tinyint AS d FROM spans
                    UNION ALL SELECT t1, -1::tinyint FROM spans))""",
    "grouped running sum": """
        SELECT max(n)
        FROM (SELECT sum(sum(d)::int) OVER (ORDER BY t ROWS UNBOUNDED PRECEDING) AS n
              FROM (SELECT t0 AS t, 1 AS d FROM spans UNION ALL SELECT t1, -1 FROM spans)
              GROUP BY t)"""}, plain="""
        SELECT max(n)
        FROM (SELECT sum(d) OVER (ORDER BY t, d ROWS UNBOUNDED PRECEDING) AS n
              FROM (SELECT coalesce(lower(during), '-infinity') AS t, 1 AS d FROM {table}
                    WHERE NOT isempty(during)
                    UNION ALL SELECT upper(during), -1 FROM {table}
                    WHERE upper(during) IS NOT NULL) changes) levels""")


def _by_day(day: str) -> str:
    """Return a DuckDB query in which open and empty rows share a group, as in PostgreSQL."""
    return ("SELECT CASE WHEN isfinite(day) THEN day::timestamp END, sum(n)"
            f" FROM (SELECT {day} AS day, count(*) AS n FROM spans GROUP BY 1) GROUP BY 1")


PER_DAY = Work("rows ending on each day",
               "SELECT date_trunc('day', upper(during)), count(*) FROM {table} GROUP BY 1",
               {"cast": _by_day("t1::date"), "date_trunc": _by_day("date_trunc('day', t1)")})

DURATION = Work(
    "total duration",
    "SELECT trunc(extract(epoch FROM total) * 1000000)"
    " FROM (SELECT sum(upper(during) - lower(during)) AS total FROM {table}) summed", {
        "epoch_us": "SELECT sum(epoch_us(t1) - epoch_us(t0)) FROM spans"
                    " WHERE t0 > '-infinity' AND t1 < 'infinity'",
        "date_diff": "SELECT sum(date_diff('microsecond', t0, t1)) FROM spans"})


def pair_forms(total: str, first: datetime, last: datetime, width: int) -> dict[str, str]:
    """Return DuckDB's ways to list the overlapping pairs.

    For the hash join, a row is repeated for each bucket that it touches, and a pair is kept in
    the first bucket that its rows share.
    """
    def bucket(bound: str) -> str:
        return (f"epoch_us(least(greatest({bound}, timestamp {stamp(first)}),"
                f" timestamp {stamp(last)})) // {width * 10 ** 6}")

    def repeated(table: str) -> str:
        return (f"(SELECT *, unnest(generate_series(b0, {bucket('t1')})) AS b"
                f" FROM (SELECT *, {bucket('t0')} AS b0 FROM {table} WHERE t0 IS NOT NULL))")

    overlap = "s.t0 < p.t1 AND p.t0 < s.t1"
    return {"hash join on buckets": f"""
                SELECT {total} FROM {repeated("probes")} p JOIN {repeated("spans")} s
                ON s.b = p.b AND {overlap} AND s.b = greatest(s.b0, p.b0)""",
            "range join": f"SELECT {total} FROM probes p JOIN spans s ON {overlap}"}


def asof_overlaps(weight: str) -> str:
    """Return a DuckDB query for the weight of the overlapping pairs, which forms none of them."""
    return f"""
        SELECT (SELECT coalesce(sum(n), 0) FROM probes
                ASOF JOIN ({_ranks("t0", weight)}) ON t1 > t)
             - (SELECT coalesce(sum(n), 0) FROM probes
                ASOF JOIN ({_ranks("t1", weight)}) ON t0 >= t)"""


def overlaps(first: datetime, last: datetime, width: int) -> list[Work]:
    """Join the probes to the rows that they overlap.  DuckDB's buckets are `width` seconds.

    A count needs no pairs: a probe's is the starts before its end, less the ends by its start.
    The sum of a column stands for the queries that do need them, so it has no such form.
    """
    join = "FROM {probes} p JOIN {table} s ON s.during && p.during"
    return [
        Work("overlap join, counted", f"SELECT count(*) {join}", {
            "running sum": """
                SELECT sum(CASE kind WHEN 1 THEN -ends WHEN 2 THEN starts END)
                FROM (SELECT kind, sum((kind = 3)::int) OVER so_far AS starts,
                             sum((kind = 0)::int) OVER so_far AS ends
                      FROM (SELECT t1 AS t, 0 AS kind FROM spans UNION ALL SELECT t0, 1 FROM probes
                            UNION ALL SELECT t1, 2 FROM probes UNION ALL SELECT t0, 3 FROM spans)
                      WINDOW so_far AS (ORDER BY t, kind ROWS UNBOUNDED PRECEDING))""",
            "ASOF": asof_overlaps("1"),
            **pair_forms("count(*)", first, last, width)}),
        Work("overlap join, fetching a column", f"SELECT sum(s.payload) {join}",
             pair_forms("sum(s.payload)", first, last, width))]
