"""Reads a file of start,end[,key] rows into a table."""

import csv
import gzip
import itertools
import re
import sys
import tempfile
import zlib
from pathlib import Path
from typing import IO, NoReturn

import psycopg2

from .database import Database

EXPECTED = ("Each line must be start,end or start,end,key, with timestamps such as"
            " 2024-05-01 12:00:00; an empty end is an open row.")


def _refuse(place: object, problem: object) -> NoReturn:
    sys.exit(f"{place}: {problem}\n{EXPECTED}")


def _open(path: Path) -> IO[str]:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return gzip.open(path, "rt", encoding="utf-8-sig") if zipped else path.open(
        encoding="utf-8-sig")


def _is_header(db: Database, fields: list[str]) -> bool:
    if not re.match(r"\s*[^\W\d]", fields[0]):
        return False
    try:
        db.run("SELECT %s::timestamptz", fields[0])
    except psycopg2.DataError:
        return True
    return False


def _copy(db: Database, path: Path, most: int | None) -> bool:
    """Fill the table csv_rows, and return whether the file goes on.

    The header and blank lines are sent as rows of NULLs, so that the server's line numbers
    are the file's.
    """
    with _open(path) as file, tempfile.TemporaryFile("w+", encoding="utf-8") as spool:
        first = file.readline()
        fields = next(csv.reader([first]))
        if not first:
            _refuse(path, "the file is empty")
        if len(fields) not in (2, 3):
            _refuse(f"{path}, line 1", f"found {len(fields)} column(s)")
        blank = "," * (len(fields) - 1) + "\n"
        header = _is_header(db, fields)
        spool.write(blank if header else first)
        rest = itertools.islice(file, most and most - (not header))
        spool.writelines(line if line.strip() else blank for line in rest)
        spool.seek(0)
        columns = ", ".join(["start", '"end"', "key"][:len(fields)])
        db.cursor.copy_expert(
            f"COPY csv_rows ({columns}) FROM STDIN (FORMAT csv, FORCE_NULL ({columns}))", spool)
        return any(line.strip() for line in file)


def read_file(db: Database, path: Path, most: int | None) -> tuple[str, list[str]]:
    """Load a file.  Return a query for its (t0, t1, key) in order, and remarks for the user.

    Keys of any kind are numbered, and an infinite bound is taken as an absent one.
    """
    db.run("""DROP TABLE IF EXISTS csv_rows;
              CREATE UNLOGGED TABLE csv_rows (start timestamptz, "end" timestamptz, key text)""")
    try:
        cut_short = _copy(db, path, most)
    except (OSError, EOFError, ValueError, zlib.error, csv.Error) as error:
        _refuse(path, f"cannot be read as CSV text: {error}")
    except psycopg2.DataError as error:
        line = re.search(r"line \d+", error.diag.context or "")
        _refuse(f"{path}, {line[0]}" if line else path, error.diag.message_primary)

    db.run('DELETE FROM csv_rows WHERE start IS NULL AND "end" IS NULL')
    backward = db.run('DELETE FROM csv_rows WHERE "end" < start')
    if not db.value('SELECT EXISTS (SELECT FROM csv_rows WHERE isfinite(start)'
                    ' AND start IS DISTINCT FROM "end")'):
        _refuse(path, "no row has a start before its end")
    db.run("ANALYZE csv_rows")

    remarks = [f"only the first {most:,} rows were read"] if cut_short else []
    if backward:
        remarks.append(f"{backward:,} dropped for ending before their start")
    return """
        SELECT CASE WHEN isfinite(start) THEN start END AS t0,
               CASE WHEN isfinite("end") THEN "end" END AS t1, number AS key
        FROM csv_rows r
        LEFT JOIN (SELECT key, row_number() OVER (ORDER BY length(key), key)::int AS number
                   FROM csv_rows GROUP BY key) numbers USING (key)
        ORDER BY r.ctid""", remarks
