"""The record of the imports that a database has had."""

import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, field

import orjson

from e10agent.e10.events import Event
from e10agent.journal.acts import FOREVER

_ROWS_A_SCAN = 2**18


@dataclass
class ImportRecord:
    # Format 1 kept none of the first four.
    made: int | None = None
    files: Sequence[str] = ()
    profile: str | None = None
    already_there: int | None = None
    added: int = 0
    # Of the events that it added.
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
    # Counted from 1, for users.
    number: int
    batch: int
    arrived_after: int
    record: ImportRecord


def read_imports(connection: sqlite3.Connection) -> list[Import]:
    """The finished ones, undone or not, in order."""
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
