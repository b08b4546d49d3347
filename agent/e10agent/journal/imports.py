"""The record of the imports that a database has had."""

import sqlite3
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field

import orjson

from e10agent.e10.coverage import FilePeriod
from e10agent.e10.events import Event
from e10agent.journal.correction import FOREVER
from e10agent.journal.row_set import RowSet

_ROWS_A_SCAN = 2**18


@dataclass
class ImportRecord:
    # Format 1 recorded none of the first five fields, and format 2 no author.
    made: int | None = None
    files: Sequence[str] = ()
    profile: str | None = None
    already_there: int | None = None
    author: str | None = None
    added: int = 0
    # The first time, the last time and the tools of the events that it added.
    first: int = FOREVER
    last: int = -FOREVER
    tools: set[str] = field(default_factory=set)

    def cover(self, events: Sequence[Event]) -> None:
        self.tools.update(event.tool for event in events)
        times = [event.time for event in events]
        self.first, self.last = min([self.first, *times]), max([self.last, *times])

    def as_text(self) -> str:
        return orjson.dumps(vars(self) | {"tools": sorted(self.tools)}).decode()


@dataclass
class Import:
    # The number that users see, counted from 1.
    number: int
    batch: int
    arrived_after: int
    record: ImportRecord


def read_imports(connection: sqlite3.Connection) -> list[Import]:
    """Return the finished imports in order, including those that are undone."""
    query = "SELECT batch, arrived_after, record FROM imports WHERE arrived_after IS NOT NULL ORDER BY batch"
    found = []
    for number, (batch, arrived_after, text) in enumerate(connection.execute(query).fetchall(), 1):
        if text is None:
            record = _from_rows(connection, batch, arrived_after)
        else:
            given = orjson.loads(text)
            record = ImportRecord(**given | {"tools": set(given["tools"])})
        found.append(Import(number, batch, arrived_after, record))
    return found


def rows_of_import(connection: sqlite3.Connection, one: Import) -> list[int]:
    query = "SELECT seq FROM events WHERE seq >= ?1 AND seq <= ?2 AND batch = ?1"
    return [seq for (seq,) in connection.execute(query, (one.batch, one.arrived_after))]


def store_periods(connection: sqlite3.Connection, batch: int, periods: Sequence[FilePeriod]) -> None:
    if periods:
        record = orjson.dumps([period.as_json() for period in periods]).decode()
        connection.execute("INSERT INTO file_periods VALUES (?, ?)", (batch, record))


def periods_of_import(connection: sqlite3.Connection, batch: int) -> list[FilePeriod]:
    found = connection.execute("SELECT record FROM file_periods WHERE batch = ?", (batch,)).fetchall()
    return [FilePeriod.from_json(one) for (record,) in found for one in orjson.loads(record)]


def store_repeated_rows(connection: sqlite3.Connection, batch: int, rows: RowSet) -> None:
    connection.execute("INSERT INTO repeated_rows VALUES (?, ?)", (batch, orjson.dumps(rows.runs).decode()))


def repeated_rows(connection: sqlite3.Connection, batch: int) -> RowSet | None:
    """Return the rows of earlier imports that this import repeated. It is None for formats 1 and 2."""
    found = connection.execute("SELECT runs FROM repeated_rows WHERE batch = ?", (batch,)).fetchall()
    return RowSet(orjson.loads(found[0][0])) if found else None


def last_repeater(connection: sqlite3.Connection, undone: Container[int | None]) -> Callable[[int], int]:
    """Return a function from a row's `seq` to the batch of the last import that repeated it, or to 0."""
    stored = connection.execute("SELECT batch, runs FROM repeated_rows ORDER BY batch").fetchall()
    runs = [
        (first, last + 1, batch)
        for batch, text in stored
        if batch not in undone
        for first, last in orjson.loads(text)
    ]
    edges = sorted({0, *(edge for run in runs for edge in run[:2])})
    batches = [0] * len(edges)
    for start, end, batch in runs:
        for index in range(bisect_left(edges, start), bisect_left(edges, end)):
            batches[index] = batch
    return lambda seq: batches[bisect_right(edges, seq) - 1]


def _from_rows(connection: sqlite3.Connection, batch: int, arrived_after: int) -> ImportRecord:
    record = ImportRecord()
    query = """SELECT count(*), min(time), max(time), json_group_array(DISTINCT tool) FROM events
        WHERE seq >= ? AND seq <= ? AND batch = ?"""
    for seq in range(batch, arrived_after + 1, _ROWS_A_SCAN):
        part = (seq, min(seq + _ROWS_A_SCAN - 1, arrived_after), batch)
        ((count, first, last, tools),) = connection.execute(query, part).fetchall()
        if count:
            record.added += count
            record.first, record.last = min(record.first, first), max(record.last, last)
            record.tools.update(orjson.loads(tools))
    return record
