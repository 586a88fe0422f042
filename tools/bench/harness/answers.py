"""Checks the answers of the queries that are measured."""

import sys

from .database import Database


def scanned_counts(db: Database, table: str, spans: list[str]) -> list[int | None]:
    """Count the rows that overlap each of a few spans, in one pass over the whole table."""
    filters = ", ".join(["count(*) FILTER (WHERE during && %s::tstzrange)"] * len(spans))
    with db.undone(["SET LOCAL enable_indexonlyscan = off"]):
        return list(db.row(f"SELECT {filters} FROM {table}", *spans))


def check_answers(what: str, answers: dict[str, list[int | None]]) -> None:
    """End the run unless everyone gave the same answers."""
    reference = next(iter(answers), "")
    for name, theirs in answers.items():
        for number, (expected, got) in enumerate(zip(answers[reference], theirs, strict=True)):
            if got != expected:
                sys.exit(f"Answers differ at probe {number} of {what}:"
                         f" {reference} has {expected} and {name} has {got}")
