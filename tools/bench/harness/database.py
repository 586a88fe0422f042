"""A connection to the throwaway cluster, which libpq's variables point at."""

import itertools
import time
from contextlib import contextmanager
from typing import Any, Iterator, Sequence

import psycopg2
from psycopg2.extensions import QueryCanceledError

_serial = itertools.count(1)


def fresh_name(prefix: str) -> str:
    """Return an identifier that this run has not used."""
    return f"{prefix}_{next(_serial)}"


class OverLimit(Exception):
    """A statement was cancelled at its time limit."""


class Database:
    """An autocommitting connection with tide installed."""

    def __init__(self) -> None:
        self.connection = psycopg2.connect("", client_encoding="UTF8")
        self.connection.autocommit = True
        self.cursor = self.connection.cursor()
        self.run("CREATE EXTENSION IF NOT EXISTS tide")

    def run(self, sql: str, *values: object) -> int:
        """Execute statements, and return the number of rows that the last one affected."""
        self.cursor.execute(sql, values or None)
        return int(self.cursor.rowcount)

    def rows(self, sql: str, *values: object) -> list[tuple[Any, ...]]:
        self.run(sql, *values)
        return list(self.cursor.fetchall())

    def row(self, sql: str, *values: object) -> tuple[Any, ...]:
        return self.rows(sql, *values)[0]

    def value(self, sql: str, *values: object) -> Any:
        return self.row(sql, *values)[0]

    def size(self, relation: str) -> int:
        """Return the bytes of a relation's main fork."""
        return int(self.value("SELECT pg_relation_size(%s)", relation))

    @contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        """Raise OverLimit if a statement in the block takes longer than this."""
        self.run("SET statement_timeout = %s", max(100, round(seconds * 1000)))
        try:
            yield
        except QueryCanceledError as error:
            raise OverLimit from error
        finally:
            if not self.connection.closed:
                self.run("RESET statement_timeout")

    @contextmanager
    def undone(self, setup: Sequence[str] = ()) -> Iterator[None]:
        """Run the block after the setup statements, in a transaction that is rolled back."""
        self.run("; ".join(["BEGIN", *setup]))
        try:
            yield
        finally:
            if not self.connection.closed:
                self.run("ROLLBACK")

    def timed(self, sql: str) -> float:
        """Execute a long statement, and return the seconds that the client waited."""
        start = time.perf_counter()
        self.run(sql)
        return time.perf_counter() - start
