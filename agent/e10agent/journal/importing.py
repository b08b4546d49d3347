"""Adding history to the journal: all or nothing, once only, and without holding up a running daemon."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from e10agent.e10.events import EntityKey, Event, Kind, entity_name
from e10agent.errors import UserError
from e10agent.journal.event_encoding import inserts
from e10agent.journal.index import index_a_block
from e10agent.journal.locks import only_one, write_transaction
from e10agent.journal.reading import Tail
from e10agent.journal.schema import connect, explained
from e10agent.times import format_time

# The daemon waits for the write lock no longer than this many rows take.
_ROWS_A_TRANSACTION = 2048


class ImportResult(NamedTuple):
    added: int
    already_there: int
    # Left out, because retention has folded their time into a summary.
    too_old: int = 0


def import_events(path: Path, events: Iterable[Event]) -> ImportResult:
    """If `events` raises, or the process dies, nothing is imported."""
    with explained(path), closing(connect(path, create=True)) as connection, only_one("import", path):
        _drop_unfinished(connection)
        stored = _Stored(Tail(connection).new_events())
        stream, read = iter(events), 0
        batch = _begin(connection)
        try:
            # The last commit is durable, and with it all that came before.
            connection.execute("PRAGMA synchronous = NORMAL")
            while some := list(islice(stream, _ROWS_A_TRANSACTION)):
                read += len(some)
                if statements := list(inserts(stored.sift(some), batch)):
                    with write_transaction(connection):
                        for statement in statements:
                            connection.execute(*statement)
            connection.execute("PRAGMA synchronous = FULL")
            if added := read - stored.matched - stored.too_old:
                connection.execute(
                    "UPDATE imports SET arrived_after = (SELECT seq FROM sqlite_sequence) WHERE batch = ?",
                    (batch,),
                )
        finally:
            _drop_unfinished(connection)
        while index_a_block(connection):
            pass
        return ImportResult(added, stored.matched, stored.too_old)


def append_events(path: Path, events: list[Event]) -> None:
    """Add a few events as they are, such as a correction."""
    with explained(path), closing(connect(path)) as connection, write_transaction(connection):
        for statement in inserts(events):
            connection.execute(*statement)


class _Stored:
    """The journal's events as hashes, with counts: a row may rightly stand twice, as in PRD, UDT, PRD."""

    def __init__(self, events: Iterable[Event]) -> None:
        self._earliest: dict[EntityKey, int] = {}
        self._horizons: dict[EntityKey, int] = {}
        hashes = np.fromiter(map(self._take_stock, events), np.int64)
        self._hashes, self._unmatched = np.unique(hashes, return_counts=True)
        self._last_added: dict[EntityKey, int] = {}
        self.matched = self.too_old = 0

    def _take_stock(self, event: Event) -> int:
        entity, time = event[:2], event.time
        if time <= self._earliest.get(entity, time):
            self._earliest[entity] = time
        if event.kind is Kind.SUMMARY:
            self._horizons[entity] = time
        return _fingerprint(event)

    def sift(self, events: list[Event]) -> list[Event]:
        """Those to write: the new ones, and known ones that must follow a new one within its instant."""
        if not len(self._hashes):
            return events
        hashes = np.fromiter(map(_fingerprint, events), np.int64)
        places = np.searchsorted(self._hashes, hashes).clip(max=len(self._hashes) - 1)
        known = self._hashes[places] == hashes
        wanted = []
        for event, place, is_known in zip(events, places.tolist(), known.tolist(), strict=True):
            entity = event.tool, event.module
            if is_known and self._unmatched[place]:
                self._unmatched[place] -= 1
                self.matched += 1
                if event.kind is Kind.STATE and self._last_added.get(entity) == event.time:
                    wanted.append(event)
            elif event.time < self._horizons.get(entity, 0):
                self.too_old += 1
            else:
                if event.kind is Kind.SUMMARY:
                    self._require_no_past(event)
                self._last_added[entity] = event.time
                wanted.append(event)
        return wanted

    def _require_no_past(self, summary: Event) -> None:
        entity = summary.tool, summary.module
        if entity in self._horizons or self._earliest.get(entity, summary.time) < summary.time:
            raise UserError(
                f"the export has a summary of {entity_name(*entity)} up to {format_time(summary.time)}, "
                "and the database has its own history of that time; the two can't be joined"
            )


def _fingerprint(event: Event) -> int:
    if not event.source and not event.measurements:
        return hash(event)
    readings = repr(sorted(event.measurements.items())) if event.measurements else None
    return hash(event._replace(source="", measurements=None, note=readings or event.note))


def _begin(connection: sqlite3.Connection) -> int:
    cursor = connection.execute(
        "INSERT INTO imports (batch) SELECT coalesce(max(seq), 0) + 1 FROM sqlite_sequence"
    )
    assert cursor.lastrowid is not None
    return cursor.lastrowid


def _drop_unfinished(connection: sqlite3.Connection) -> None:
    for (batch,) in connection.execute("SELECT batch FROM imports WHERE arrived_after IS NULL").fetchall():
        (last,) = connection.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()
        for first in range(batch, last + 1, _ROWS_A_TRANSACTION):
            with write_transaction(connection):
                connection.execute(
                    "DELETE FROM events WHERE seq >= ? AND seq < ? AND batch = ?",
                    (first, first + _ROWS_A_TRANSACTION, batch),
                )
        connection.execute("DELETE FROM imports WHERE batch = ?", (batch,))
