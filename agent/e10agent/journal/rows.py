"""Fetching rows as JSON Lines: row by row takes longer, and hands over the interpreter lock at each."""

import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import orjson

from e10agent.e10.events import Event
from e10agent.journal.event_encoding import COLUMNS, event_of

ROWS_A_LOOKUP = 1024


class Row(NamedTuple):
    seq: int
    # Of the import that brought it.
    batch: int | None
    event: Event


def lines_query(columns: str, rows: str) -> str:
    # SQLite keeps a subquery's order under any aggregate but count, min and max.
    return (
        f"SELECT coalesce(group_concat(json_array({columns}), char(10)), '') FROM (SELECT {columns} {rows})"
    )


def parsed(lines: str) -> Iterator[list[Any]]:
    return map(orjson.loads, lines.split("\n") if lines else ())


def rows_at(
    connection: sqlite3.Connection, seqs: Sequence[int], condition: str = "1", *values: object
) -> Iterator[Row]:
    """In the order of `seqs`: those that exist, and meet an SQL condition."""
    rows = (
        f"FROM (SELECT value AS wanted FROM json_each(?)) CROSS JOIN events ON seq = wanted WHERE {condition}"
    )
    query = lines_query(f"{COLUMNS}, batch, seq", rows)
    for first in range(0, len(seqs), ROWS_A_LOOKUP):
        wanted = orjson.dumps(list(seqs[first : first + ROWS_A_LOOKUP])).decode()
        ((lines,),) = connection.execute(query, (wanted, *values)).fetchall()
        for row in parsed(lines):
            yield Row(row.pop(), row.pop(), event_of(row))
