"""Reading the journal: its events in arrival order, and what it keeps beside them."""

import sqlite3
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from e10agent.e10.events import Event
from e10agent.e10.fleet import RECENT_SAMPLES
from e10agent.journal.event_encoding import COLUMNS, event_of
from e10agent.journal.schema import reading
from e10agent.times import format_time

_ROWS_A_READ = 4096
_ROWS_A_SORT = 32_768
_WANTED = """FROM events WHERE seq > ?1 AND seq <= ?2 AND batch IS ?3
    AND (?4 IS NULL OR tool IN (SELECT value FROM json_each(?4)))"""
# Summaries are long. And sorting must not move a measurement's repeat out of the fleet's short memory.
_IS_TOO_MUCH = f"""SELECT total(length(detail)) + total(length(reason)) > {4 * 2**20}
    OR total(instr(detail, '"measurements"') > 0) > {RECENT_SAMPLES // 10} {_WANTED}"""


class Tail:
    """Follows the journal. The daemon's figures come this way alone, whoever wrote the events."""

    def __init__(self, connection: sqlite3.Connection, tools: Sequence[str] | None = None) -> None:
        self._connection = connection
        self._tools = None if tools is None else orjson.dumps(tools).decode()
        self._seq = 0
        self._batches_read: set[int] = set()

    def new_events(self) -> Iterator[Event]:
        """What has arrived since the last call. If reading fails, the next call goes on from there."""
        for lines in self._new_rows(COLUMNS):
            yield from map(event_of, _parsed(lines))

    def backlog(self) -> Iterator[Event]:
        """`new_events` for a whole journal, in arrival order only within each entity.

        Runs of one entity keep its columns in the processor's cache. SQLite sorts them on a second thread.
        """
        # A container may have no folder for temporary files.
        self._connection.execute("PRAGMA temp_store = MEMORY")
        parts = self._new_rows(COLUMNS, "tool, module, seq", _ROWS_A_SORT)
        with closing(parts), ThreadPoolExecutor(1, "reading") as thread:
            coming = thread.submit(next, parts, None)
            while (lines := coming.result()) is not None:
                coming = thread.submit(next, parts, None)
                yield from map(event_of, _parsed(lines))

    def new_numbered_events(self) -> Iterator[tuple[int, Event]]:
        for lines in self._new_rows(f"{COLUMNS}, seq"):
            yield from ((row.pop(), event_of(row)) for row in _parsed(lines))

    def _new_rows(self, columns: str, order: str = "seq", most: int = _ROWS_A_READ) -> Generator[str]:
        """As JSON Lines: fetching row by row takes longer, and hands over the interpreter lock at each."""
        # SQLite keeps a subquery's order under any aggregate but count, min and max.
        query = f"""SELECT coalesce(group_concat(json_array({columns}), char(10)), '') FROM (
            SELECT {columns} {_WANTED} ORDER BY {order}
        )"""
        connection = self._connection
        connection.execute("BEGIN")
        try:
            (last,) = connection.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()
            imports = connection.execute(
                "SELECT batch, arrived_after FROM imports WHERE arrived_after >= ? ORDER BY 2, 1",
                (self._seq,),
            ).fetchall()
            for batch, arrived_after in imports:
                if batch not in self._batches_read:
                    yield from self._live_rows(query, arrived_after, most)
                    for _, lines in self._parts(query, batch - 1, arrived_after, batch, most):
                        yield lines
                    self._batches_read.add(batch)
            yield from self._live_rows(query, last, most)
        finally:
            connection.rollback()

    def _live_rows(self, query: str, last: int, most: int) -> Iterator[str]:
        for until, lines in self._parts(query, self._seq, last, None, most):
            self._seq = until
            yield lines

    def _parts(
        self, query: str, after: int, last: int, batch: int | None, most: int
    ) -> Iterator[tuple[int, str]]:
        """The `seq` up to which each part reaches, and its lines."""
        rows = most
        while after < last:
            until = min(after + rows, last)
            wanted = (after, until, batch, self._tools)
            if rows > 1 and self._value(_IS_TOO_MUCH, *wanted):
                rows //= 2
                continue
            yield until, self._value(query, *wanted)
            after, rows = until, min(2 * rows, most)

    def _value(self, query: str, *values: object) -> Any:
        return self._connection.execute(query, values).fetchone()[0]


def _parsed(lines: str) -> Iterator[list[Any]]:
    return map(orjson.loads, lines.split("\n") if lines else ())


def read_events(path: Path) -> Iterator[Event]:
    """Every event, in arrival order, as of the first one read."""
    with reading(path) as connection:
        yield from Tail(connection).new_events()


def read_backlog(path: Path) -> Iterator[Event]:
    """The same sooner, for a history: only each entity's events are in arrival order."""
    with reading(path) as connection:
        yield from Tail(connection).backlog()


class SourceRecord(NamedTuple):
    name: str
    last_contact: int | None = None
    cursor: str | None = None
    rejected: int = 0


def read_sources(path: Path) -> dict[str, SourceRecord]:
    with reading(path) as connection:
        rows = connection.execute("SELECT name, last_contact, cursor, rejected FROM sources")
        return {row[0]: SourceRecord(*row) for row in rows}


class Rejected(NamedTuple):
    time: int
    source: str
    place: str
    reason: str
    payload: bytes

    @property
    def text(self) -> str:
        return self.payload.decode(errors="backslashreplace")

    def as_json(self) -> dict[str, str]:
        return self._asdict() | {"time": format_time(self.time), "payload": self.text}


def read_rejected(path: Path, limit: int) -> list[Rejected]:
    """The quarantine, newest first."""
    with reading(path) as connection:
        query = "SELECT time, source, place, reason, payload FROM rejected ORDER BY seq DESC LIMIT ?"
        return [Rejected(*row) for row in connection.execute(query, (limit,))]
