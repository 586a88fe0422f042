"""The reports section's queries, as PostgreSQL and DuckDB are asked them.

Each covers the period from a to b.  PostgreSQL's read {table}, which has the columns of the
module usage, and {probes}.  DuckDB's read usage and probes, where an open row ends at infinity.
A row with no start is in no report.
"""

from datetime import datetime

from ..usage import CLIENTS
from .aggregate_queries import Work, asof_overlaps, pair_forms, stamp, timeline_forms

INSTANTS = 1000


def _over(condition: str, forms: dict[str, str]) -> dict[str, str]:
    """Give DuckDB's forms, as spans, only the rows that can matter."""
    return {form: f"WITH spans AS NOT MATERIALIZED (FROM usage WHERE {condition}) {sql}"
            for form, sql in forms.items()}


def _by_day(forms: dict[str, str]) -> dict[str, str]:
    """Cross DuckDB's ways to find the day of an end with queries that group by {day} AS day.

    Only a group's day is turned into a timestamp, and open rows get NULL as in PostgreSQL.
    """
    shown = "CASE WHEN isfinite(day) THEN day::timestamp END AS day"
    days = {"cast": "t1::date", "date_trunc": "date_trunc('day', t1)"}
    return {f"{form} by {way}": f"SELECT * REPLACE ({shown}) FROM ({sql.format(day=day)})"
            for form, sql in forms.items() for way, day in days.items()}


def scans(a: datetime, b: datetime) -> list[Work]:
    """Return the five reports that read one table."""
    start, end = f"timestamptz {stamp(a)}", f"timestamptz {stamp(b)}"
    rows = f"FROM {{table}} WHERE t0 < {end} AND (t1 > {start} OR t1 IS NULL)"
    total, card = "SELECT count(*), sum(amount), max(amount)", "kind = 'card' AND amount > 20"
    since, until = f"greatest(t0, timestamp {stamp(a)})", f"least(t1, timestamp {stamp(b)})"

    def work(label: str, query: str, forms: dict[str, str]) -> Work:
        return Work(label, query, _over(f"t0 < {stamp(b)} AND t1 > {stamp(a)}", forms))

    def metered(microseconds: str) -> str:
        return (f"SELECT client, sum(units * {microseconds})::decimal(38, 0) * 0.000001"
                " FROM spans GROUP BY client")

    return [
        work("total", f"{total} {rows}", {"plain": f"{total} FROM spans"}),
        work("filtered", f"SELECT sum(units) {rows} AND {card}",
             {"plain": f"SELECT sum(units) FROM spans WHERE {card}"}),
        work("by kind and day",
             f"SELECT kind, date_trunc('day', t1), sum(amount) {rows} GROUP BY 1, 2",
             _by_day({"sum": "SELECT kind, {day} AS day, sum(amount) FROM spans GROUP BY ALL"})),
        work("usage by client", f"""
             SELECT client, sum(units * extract(epoch FROM least(coalesce(t1, {end}), {end})
                                                           - greatest(t0, {start})))
             {rows} GROUP BY client""",
             {"epoch_us": metered(f"(epoch_us({until}) - epoch_us({since}))"),
              "date_diff": metered(f"date_diff('microsecond', {since}, {until})")}),
        work("distinct clients",
             f"SELECT date_trunc('day', t1), count(DISTINCT client) {rows} GROUP BY 1",
             _by_day({
                 "bitmap": "SELECT {day} AS day,"
                           f" bit_count(bitstring_agg(client, {1 - CLIENTS}, {CLIENTS - 1}))"
                           " FROM spans GROUP BY day",
                 "DISTINCT": "SELECT {day} AS day, count(DISTINCT client) FROM spans GROUP BY day",
                 "two groupings": "SELECT day, count(*) FROM"
                                  " (SELECT DISTINCT {day} AS day, client FROM spans) GROUP BY day"
             }))]


def joins(a: datetime, b: datetime, width: int) -> list[Work]:
    """Return the two reports that join.  No probe starts before a.

    DuckDB's buckets are `width` seconds.  Its running sums and ASOF joins form no pairs: a
    probe's sum is that of the rows that start before its end, less those that end by its start.
    """
    instants, under_way = timeline_forms(a, b, INSTANTS, "amount")
    later = f"t1 > {stamp(a)}"
    return [
        Work("sum under way", f"""
             SELECT t, coalesce(sum(amount), 0.00) FROM {instants} t
             LEFT JOIN {{table}} ON t0 <= t AND (t1 > t OR t1 IS NULL) GROUP BY t""",
             _over(later, under_way)),
        Work("overlap join", """
             SELECT coalesce(sum(units), 0) FROM {probes} p
             JOIN {table} s ON s.t0 < p.t1 AND (s.t1 > p.t0 OR s.t1 IS NULL)""", _over(later, {
                 "ASOF": asof_overlaps("units"),
                 "running sum": """
                    SELECT coalesce(sum(CASE edge WHEN 1 THEN -ends WHEN 2 THEN starts END), 0)
                    FROM (SELECT edge, sum((edge = 3)::int * units) OVER so_far AS starts,
                                 sum((edge = 0)::int * units) OVER so_far AS ends
                          FROM (SELECT t1 AS t, 0 AS edge, units FROM spans
                                UNION ALL SELECT t0, 1, 0 FROM probes
                                UNION ALL SELECT t1, 2, 0 FROM probes
                                UNION ALL SELECT t0, 3, units FROM spans)
                          WINDOW so_far AS (ORDER BY t, edge ROWS UNBOUNDED PRECEDING))""",
                 **pair_forms("coalesce(sum(units), 0)", a, b, width)}))]
