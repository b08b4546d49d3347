"""Fetches rows as JSON Lines. Fetching them one by one is slower, and releases the interpreter lock each
time."""

import sqlite3
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import orjson

from e10agent.e10.events import UNCOUNTED, Event
from e10agent.journal.event_encoding import COLUMNS, event_of

ROWS_A_LOOKUP = 1024
_LOOKUPS_AHEAD = 16


class Row(NamedTuple):
    seq: int
    # The import that stored the row. It is None for a live row.
    batch: int | None
    event: Event


def lines_query(columns: str, rows: str) -> str:
    # SQLite keeps a subquery's order under any aggregate but count, min and max.
    return (
        f"SELECT coalesce(group_concat(json_array({columns}), char(10)), '') FROM (SELECT {columns} {rows})"
    )


def parsed(lines: str) -> Iterator[list[Any]]:
    return map(orjson.loads, lines.split("\n") if lines else ())


def events_in(lines: str, left_out: tuple[str, ...]) -> Iterator[Event]:
    events = map(event_of, parsed(lines))
    if any(kind in lines for kind in left_out):
        return (event for event in events if event.kind not in left_out)
    return events


def rows_at(
    connection: sqlite3.Connection, seqs: Sequence[int], condition: str = "1", *values: object
) -> Iterator[Row]:
    """Yield the rows in the order of `seqs`, if they exist and meet an SQL condition."""
    for lines in _lines_at(connection, f"{COLUMNS}, batch, seq", seqs, condition, *values):
        for row in parsed(lines):
            yield Row(row.pop(), row.pop(), event_of(row))


def events_at(
    connection: sqlite3.Connection, seqs: Sequence[int], left_out: tuple[str, ...] = UNCOUNTED
) -> Iterator[Event]:
    """Return the uncorrected events at `seqs`, without the kinds in `left_out`. It is faster than `rows_at`.

    The first rows are fetched before it returns, so another thread can call it ahead of time.
    """
    chunks = _lines_at(connection, COLUMNS, seqs, "1")
    ahead = chain(list(islice(chunks, _LOOKUPS_AHEAD)), chunks)
    return chain.from_iterable(events_in(lines, left_out) for lines in ahead)


def _lines_at(
    connection: sqlite3.Connection, columns: str, seqs: Sequence[int], condition: str, *values: object
) -> Iterator[str]:
    rows = "FROM (SELECT value AS wanted FROM json_each(?)) CROSS JOIN events ON seq = wanted"
    query = lines_query(columns, f"{rows} WHERE {condition}")
    for first in range(0, len(seqs), ROWS_A_LOOKUP):
        wanted = orjson.dumps(list(seqs[first : first + ROWS_A_LOOKUP])).decode()
        yield connection.execute(query, (wanted, *values)).fetchall()[0][0]
