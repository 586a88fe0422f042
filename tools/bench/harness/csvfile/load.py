"""Loads a file's rows into a table."""

import re
import tempfile

import psycopg2

from ..database import Database
from .reader import NO_INTERVAL, Reader
from .request import Refusal, Request

# The rows of the file last read, with their own keys and their measure.
MEASURED_ROWS = """
    SELECT key, measure, tstzrange(CASE WHEN isfinite(start) THEN start END,
                                   CASE WHEN isfinite("end") THEN "end" END) AS during
    FROM csv_rows ORDER BY "end", ctid"""


def read_file(db: Database, request: Request) -> tuple[str, list[str]]:
    """Load a file.  Return a query for its (t0, t1, key) in order, and remarks for the user.

    Keys of any kind are numbered, and an infinite bound is taken as an absent one.
    """
    db.run("""DROP TABLE IF EXISTS csv_rows;
              CREATE UNLOGGED TABLE csv_rows (start timestamptz, "end" timestamptz, key text,
                                              measure numeric)""")
    reader = Reader(request)
    with tempfile.TemporaryFile("w+", encoding="utf-8") as spool:
        spool.writelines(reader.blocks())
        spool.seek(0)
        try:
            db.cursor.copy_expert("COPY csv_rows FROM STDIN (FORMAT csv)", spool)
        except psycopg2.DataError as error:
            line = re.search(r"line (\d+)", error.diag.context or "")
            raise Refusal(request.path, str(error.diag.message_primary),
                          int(line[1]) if line else 0) from None

    # These stand for lines without a row, of which the reader has told.
    db.run('DELETE FROM csv_rows WHERE start IS NULL AND "end" IS NULL')
    backward = db.run('DELETE FROM csv_rows WHERE "end" < start')
    if not db.value('SELECT EXISTS (SELECT FROM csv_rows WHERE isfinite(start)'
                    ' AND start IS DISTINCT FROM "end")'):
        raise Refusal(request.path, NO_INTERVAL)
    db.run("ANALYZE csv_rows")

    remarks = reader.remarks()
    if backward:
        remarks.append(f"{backward:,} dropped for ending before their start")
    return """
        SELECT CASE WHEN isfinite(start) THEN start END AS t0,
               CASE WHEN isfinite("end") THEN "end" END AS t1, number AS key
        FROM csv_rows r
        LEFT JOIN (SELECT key, row_number() OVER (ORDER BY length(key), key)::int AS number
                   FROM csv_rows GROUP BY key) numbers USING (key)
        ORDER BY r.ctid""", remarks
