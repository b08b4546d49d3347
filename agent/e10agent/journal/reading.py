"""Reads the journal's events in arrival order, with the corrections applied.

A `Tail` follows the journal as `tail -f` follows a file. Its position has three numbers: the last `seq` that
it read, the last import that it read, and the last revision that it knows. Each call of `new_events` returns
what has arrived since. A tail can also read one tool's events again, up to its position.

The rows of an import are written over many transactions, mixed with live rows. But they all *arrive* at once,
when the import finishes. For example:

    seq 11  live
    seq 13  import (batch 12)
    seq 14  live
    seq 15  import (batch 12), which then finishes
    seq 17  live

Every tail returns 11, 14, 13, 15, 17, whether it reads during the import or a year later.

These rules hold:

- A revision, such as a rename, changes rows that the tail has returned already. `take_revised` names the
  tools, and the caller must read those again.
- Retention deletes rows and appends their summary in one transaction. So a caller that meets a summary must
  read that tool again too.
- After the stored events come the derived events of `coverage.py`, if those have changed.
- No read transaction lasts longer than one statement, so a stalled reader blocks nothing.
"""

import sqlite3
import zlib
from array import array
from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from copy import copy
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson

from e10agent.e10.coverage import Coverage, FilePeriod, coverage_events
from e10agent.e10.events import UNCOUNTED, EntityKey, Event
from e10agent.errors import UserError
from e10agent.journal.correction import Correction
from e10agent.journal.correction_table import stored_corrections
from e10agent.journal.coverage import read_periods, voided_ranges
from e10agent.journal.event_encoding import COLUMNS, event_of
from e10agent.journal.index import rows_of, stored_tools
from e10agent.journal.revisions import Revisions
from e10agent.journal.rows import Row, events_at, events_in, lines_query, parsed, rows_at
from e10agent.journal.schema import reading

_ROWS_A_READ = 4096
_ROWS_A_SORT = 32_768
_WANTED = "FROM events WHERE seq > ? AND seq <= ? AND batch IS ?"
# Summaries are long, so a read is also limited by its size in bytes.
_IS_TOO_MUCH = f"SELECT total(length(detail)) + total(length(reason)) > {4 * 2**20} {_WANTED}"
_HEAD = """SELECT (SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'events'),
    (SELECT coalesce(max(seq), 0) FROM corrections WHERE is_revision = 1),
    (SELECT json_group_array(json_array(batch, arrived_after)) FROM imports
        WHERE batch > ? AND arrived_after IS NOT NULL)"""
_SUMMARY_AFTER = """SELECT coalesce(max(seq), ?1), total(batch IS NULL AND detail LIKE '{"kind":"summary"%')
    FROM events WHERE seq > ?1"""
_ROWS_TO_CHECK = """SELECT identity,
    (SELECT json_array(seq, time, nonce) FROM events
        WHERE seq <= :seq AND coalesce(batch, 0) <= :batch ORDER BY seq DESC LIMIT 1),
    (SELECT json_array(arrived_after, record) FROM imports WHERE batch = :batch),
    (SELECT record FROM corrections WHERE seq = :revision),
    (SELECT seq >= :seq FROM sqlite_sequence WHERE name = 'events'),
    (SELECT count(*) FROM corrections WHERE seq <= :seq AND is_revision = 1)
    FROM journal"""

Position = Mapping[str, int]


class _Part(NamedTuple):
    # The rows as JSON Lines. It is None for a part that only advances the tail's position.
    lines: str | None
    # The tail's position after this part, and how many rows of an import it has passed but not yet read.
    seq: int
    batch: int
    unread: int = 0


class _Derived(NamedTuple):
    """The events that are derived from the imports and revisions up to some position, by tool."""

    batch: int
    revisions: Revisions
    coverage: dict[str, dict[EntityKey, Event]]
    voided: dict[str, list[Event]]


class Tail:
    """Follows the journal. All of the daemon's figures come through a tail, whoever wrote the events."""

    def __init__(
        self, connection: sqlite3.Connection, position: Position | None = None, *, only_once: bool = False
    ) -> None:
        """`only_once` is for a caller that won't read again. It raises if retention deletes rows
        meanwhile."""
        self.connection = connection
        self._only_once = only_once
        self._seq, self._batch = (position["seq"], position["batch"]) if position else (0, 0)
        self.revisions = Revisions(
            stored_corrections(connection, 0, position["revision"], only_revisions=True) if position else ()
        )
        self._revised: set[str] = set()
        self._unread = 0
        self._derived: _Derived | None = None
        # The derived events as they were at the last call for new events.
        self._last_derived: _Derived | None = None

    @classmethod
    def at_end(cls, connection: sqlite3.Connection) -> "Tail":
        """Return a tail at the end of the journal, for reading single tools."""
        last, revision, imports = _head(connection, 0)
        return cls(connection, {"seq": last, "batch": imports[-1][0] if imports else 0, "revision": revision})

    def moved_to_end(self) -> "Tail":
        """The same as `at_end`, but quicker if no import or revision has come since.

        Without this, retention takes 1.6 times as long for 50 tools with 12 imports.
        """
        tail = Tail.at_end(self.connection)
        if tail.revisions.last == self.revisions.last:
            tail.revisions, tail._derived = self.revisions, self._derived
        return tail

    @property
    def position(self) -> dict[str, int]:
        """The position as JSON data, from which any process can resume. Read it between calls for events."""
        place = {"seq": self._seq, "batch": self._batch, "revision": self.revisions.last}
        return place | {"check": _check(self.connection, place)}

    @staticmethod
    def can_resume(connection: sqlite3.Connection, position: Position) -> bool:
        """Whether a tail can resume here. It can't in another database, or in a backup that lacks
        some rows."""
        if not all(isinstance(position.get(name), int) for name in ("seq", "batch", "revision", "check")):
            return False
        return _check(connection, position) == position["check"]

    def new_events(self) -> Iterator[Event]:
        """Yield the events that have arrived since the last call. After an error, the next call continues."""
        self._last_derived = self._last_derived or self._derive()
        for part in self._new_parts("seq", _ROWS_A_READ):
            yield from self._events(part)
        yield from self._newly_derived()

    def new_records(self) -> Iterator[Event]:
        """Yield the new stored rows with the corrections applied, including the kinds that do not count."""
        for part in self._new_parts("seq", _ROWS_A_READ):
            yield from self._events(part, ())

    def backlog(self) -> Iterator[Event]:
        """A faster `new_events` for a whole journal. It keeps the arrival order only within each entity.

        Runs of one entity keep its columns in the processor's cache. SQLite sorts the rows on a second
        thread.
        """
        # A container may have no folder for temporary files.
        self.connection.execute("PRAGMA temp_store = MEMORY")
        self._last_derived = self._last_derived or self._derive()
        parts = self._new_parts("tool, module, seq", _ROWS_A_SORT)
        with closing(parts), ThreadPoolExecutor(1, "reading") as thread:
            coming = thread.submit(next, parts, None)
            while (part := coming.result()) is not None:
                coming = thread.submit(next, parts, None)
                yield from self._events(part)
        yield from self._newly_derived()

    def periods(self) -> list[FilePeriod]:
        """Return the periods of the imported files."""
        return read_periods(self.connection, self.revisions, self._batch)

    def voided_ranges(self) -> list[Event]:
        return [event for events in self._derive().voided.values() for event in events]

    def derived_events(self, tool: str, module: str | None = None) -> list[Event]:
        """Return the tool's events that have no row: the ends of its files, and the starts of
        voided ranges."""
        derived = self._derive()
        events = (*derived.coverage.get(tool, {}).values(), *derived.voided.get(tool, ()))
        return [event for event in events if module in (None, event.module)]

    @property
    def seq(self) -> int:
        return self._seq

    def take_revised(self) -> set[str]:
        """Return the tools whose earlier events were revised since the last call. They must be read again."""
        revised, self._revised = self._revised, set()
        return revised

    def rows_to_read(self) -> int:
        """Estimate how many rows are left to read. Deleted rows are counted too."""
        last, _, _ = _head(self.connection, self._batch)
        return last - self._seq + self._unread

    def tools(self) -> list[str]:
        """Return the sorted names of the tools. It may include a tool whose events are all withdrawn."""
        return sorted(self.revisions.later_names(stored_tools(self.connection, self._seq)))

    def tool_events(self, tool: str, module: str | None = None) -> Iterator[Event]:
        """Return the events of a tool, or of one module, in arrival order and up to the tail's position."""
        derived = self.derived_events(tool, module)
        if tool in self.revisions.changed_tools:
            return chain(derived, self._revised_events(tool, module))
        stored = events_at(self.connection, self.row_numbers(tool, module))
        return chain(derived, stored) if derived else stored

    def _revised_events(self, tool: str, module: str | None) -> Iterator[Event]:
        for seq, _, stored in self.stored_rows(tool, module):
            event = self.revisions.effective(seq, stored)
            if event and event.tool == tool and module in (None, event.module):
                yield event

    def stored_rows(self, tool: str, module: str | None = None) -> Iterator[Row]:
        """Return the uncorrected rows that may now belong to the tool or module, in arrival order."""
        return rows_at(self.connection, self.row_numbers(tool, module))

    def row_numbers(self, tool: str, module: str | None, after: int = 0) -> "array[int]":
        """Return the `seq` of each row in `stored_rows`."""
        names, imports = self.revisions.former_names(tool), self._imports_in_force()
        stored_module = None if any(rename.tool in names for rename in self.revisions.renames) else module
        seqs, arrivals = array("q"), array("d")
        for name in names:
            for batch, chunk in rows_of(self.connection, name, stored_module, after, self._seq):
                if not batch or batch in imports:
                    seqs.extend(chunk)
                    # An import's rows are sorted between the row `arrived_after` and the next row.
                    arrivals.extend([imports[batch] + 0.5] * len(chunk) if batch else chunk)
        numbers = np.frombuffer(seqs, np.int64)
        return array("q", numbers[np.lexsort((numbers, np.frombuffer(arrivals)))].tobytes())

    def supposing(self, correction: Correction) -> "Tail":
        """Return a tail that reads single tools as they would be after this correction."""
        tail = copy(self)
        tail.revisions = Revisions([*self.revisions.all, correction])
        return tail

    def _derive(self) -> _Derived:
        if self._derived is None or self._derived[:2] != (self._batch, self.revisions):
            derived = _Derived(self._batch, self.revisions, defaultdict(dict), defaultdict(list))
            for key, event in coverage_events(self.periods()).items():
                derived.coverage[key[0]][key] = event
            for event in dict.fromkeys(voided_ranges(self.connection, self.revisions, self._seq)):
                derived.voided[event.tool].append(event)
            self._derived = derived
        return self._derived

    def _newly_derived(self) -> Iterator[Event]:
        """Yield the derived events that have changed. A file can also move the end of a tool that
        it lacks."""
        last, derived = self._last_derived, self._derive()
        if last and last is not derived:
            for tool in sorted({*last.coverage, *derived.coverage}):
                before, after = last.coverage.get(tool, {}), derived.coverage.get(tool, {})
                yield from (Coverage().as_event(key) for key in before if key not in after)
                yield from (event for key, event in after.items() if before.get(key) != event)
            for tool, events in derived.voided.items():
                yield from (event for event in events if event not in last.voided.get(tool, ()))
        self._last_derived = derived

    def _imports_in_force(self) -> dict[int, int]:
        """Return the `arrived_after` of each import that is in force, by its batch."""
        query = "SELECT batch, arrived_after FROM imports WHERE batch <= ? AND arrived_after IS NOT NULL"
        found = self.connection.execute(query, (self._batch,)).fetchall()
        return {batch: after for batch, after in found if batch not in self.revisions.dropped_imports}

    def _events(self, part: _Part, left_out: tuple[str, ...] = UNCOUNTED) -> Iterator[Event]:
        lines = part.lines or ""
        if self.revisions.in_force:
            corrected = (self.revisions.corrected(row.pop(), event_of(row)) for row in parsed(lines))
            yield from (event for event in corrected if event and event.kind not in left_out)
        else:
            yield from events_in(lines, left_out)
        _, self._seq, self._batch, self._unread = part

    def _new_parts(self, order: str, most: int) -> Generator[_Part]:
        last, revision, imports = _head(self.connection, self._batch)
        checked, has_begun = last, False
        for part in self._parts(order, most, last, revision, imports):
            if self._only_once and part.lines is not None:
                ((checked, is_stale),) = self.connection.execute(_SUMMARY_AFTER, (checked,)).fetchall()
                if is_stale and has_begun:
                    raise UserError("`retention` summarised old events while they were being read; try again")
                if is_stale:
                    yield from self._new_parts(order, most)
                    return
                has_begun |= bool(part.lines)
            yield part

    def _parts(
        self, order: str, most: int, last: int, revision: int, imports: list[tuple[int, int]]
    ) -> Iterator[_Part]:
        if revision > self.revisions.last:
            met = stored_corrections(self.connection, self.revisions.last, revision, only_revisions=True)
            before, self.revisions = self.revisions, Revisions([*self.revisions.all, *met])
            if self._seq:
                tools = {tool for one in met for tool in one.tools}
                self._revised |= before.later_names(tools) | self.revisions.later_names(tools)
        if self.revisions.renames:
            # Sorting by the stored names would mix up the arrival order of two merged entities.
            order = "seq"
        columns = f"{COLUMNS}, seq" if self.revisions.in_force else COLUMNS
        query = lines_query(columns, f"{_WANTED} ORDER BY {order}")
        seq, read = self._seq, self._batch
        for batch, arrived_after in imports:
            for lines, until in self._lines(query, seq, arrived_after, None, most):
                yield _Part(lines, until, read, max(until - batch, 0))
            seq = max(seq, arrived_after)
            if batch not in self.revisions.dropped_imports:
                for lines, until in self._lines(query, batch - 1, arrived_after, batch, most):
                    yield _Part(lines, seq, read, arrived_after - until)
            read = batch
            yield _Part(None, seq, read)
        for lines, until in self._lines(query, seq, last, None, most):
            yield _Part(lines, until, read)

    def _lines(
        self, query: str, after: int, last: int, batch: int | None, most: int
    ) -> Iterator[tuple[str, int]]:
        """Yield chunks of rows as JSON Lines, each with the last `seq` that it covers."""
        rows = most
        while after < last:
            until = min(after + rows, last)
            if rows > 1 and self._value(_IS_TOO_MUCH, after, until, batch):
                rows //= 2
                continue
            yield self._value(query, after, until, batch), until
            after, rows = until, min(2 * rows, most)

    def _value(self, query: str, *values: object) -> Any:
        return self.connection.execute(query, values).fetchall()[0][0]


def _head(connection: sqlite3.Connection, batch: int) -> tuple[int, int, list[tuple[int, int]]]:
    """Return the last `seq`, the last revision and the finished imports after `batch`, from one moment."""
    ((last, revision, imports),) = connection.execute(_HEAD, (batch,)).fetchall()
    return last, revision, sorted(map(tuple, orjson.loads(imports)))


def _check(connection: sqlite3.Connection, position: Position) -> int:
    rows = connection.execute(_ROWS_TO_CHECK, dict(position)).fetchall()
    return zlib.crc32(repr(rows).encode())


def read_events(path: Path) -> Iterator[Event]:
    """Yield every event that the journal has when the reading starts, in arrival order."""
    with reading(path) as connection:
        yield from Tail(connection, only_once=True).new_events()
