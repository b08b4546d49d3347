"""Adding history to the journal: all or nothing, once only, and without holding up a running daemon."""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace as changed
from datetime import UTC, tzinfo
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from e10agent.clock import now
from e10agent.e10.coverage import FilePeriod
from e10agent.e10.events import UNCOUNTED, Event
from e10agent.errors import UserError
from e10agent.journal.acts import FOREVER, Act, Action, insert_act, take_seq
from e10agent.journal.coverage import store_periods
from e10agent.journal.event_encoding import inserts
from e10agent.journal.imports import ImportRecord
from e10agent.journal.index import index_a_block
from e10agent.journal.locks import only_one, write_transaction
from e10agent.journal.overlap.refusal import Refusal
from e10agent.journal.overlap.sifting import Sifter
from e10agent.journal.overlap.stored import StoredRow
from e10agent.journal.reading import Tail
from e10agent.journal.schema import connect, explained
from e10agent.journal.spool import Spool
from e10agent.text import counted

# The daemon waits for the write lock no longer than this many rows take.
_ROWS_A_TRANSACTION = 2048
_EARLIER = "earlier imported row"


class ImportResult(NamedTuple):
    added: int = 0
    already_there: int = 0
    # Left out, because retention has folded their time into a summary.
    too_old: int = 0
    # Left out, because they only repeat a range that was voided.
    still_void: int = 0
    # Left out by `fill`.
    in_known_time: int = 0
    # Rows of earlier imports: taken back by `replace`; left by it, outside the input's stretch; and missing
    # from an input that only repeats.
    replaced: int = 0
    beyond: int = 0
    lacking: int = 0
    # None if nothing changed.
    number: int | None = None


def import_events(
    path: Path,
    events: Iterable[Event],
    record: ImportRecord | None = None,
    *,
    periods: Sequence[FilePeriod] = (),
    replace: bool = False,
    fill: bool = False,
    zone: tzinfo = UTC,
) -> ImportResult:
    """If `events` raises, or clashes with what is stored, or the process dies, nothing is imported.

    `periods` are those of the files. They are looked at only after the last of `events`.
    """
    with explained(path), closing(connect(path, create=True)) as connection, only_one("import", path):
        _drop_unfinished(connection)
        try:
            with TemporaryFile(dir=path.resolve().parent) as file:
                job = _Import(connection, record or ImportRecord(), replace, fill)
                job.store(job.sifted(events, Spool(file)))
            result = job.finish(periods, zone)
        except OSError as error:
            raise UserError(f"{error.filename or path.parent}: {error.strerror}") from None
        finally:
            _drop_unfinished(connection)
        # The import stands without it, and the daemon or the next import goes on from here.
        with suppress(sqlite3.OperationalError):
            while index_a_block(connection):
                pass
        return result


def append_events(path: Path, events: Sequence[Event]) -> int:
    """Add a few events as they are, such as a correction. Gives the first one's `seq`."""
    with explained(path), closing(connect(path)) as connection, write_transaction(connection):
        for statement in inserts(events):
            connection.execute(*statement)
        ((last,),) = connection.execute("SELECT seq FROM sqlite_sequence").fetchall()
        return int(last) - len(events) + 1


class _Import:
    def __init__(
        self, connection: sqlite3.Connection, record: ImportRecord, replace: bool, fill: bool
    ) -> None:
        self._connection, self._record, self._replace, self._fill = connection, record, replace, fill
        self._counts: Counter[str] = Counter()
        self._refusal = Refusal()
        self._replaced: list[int] = []
        self._moved: list[int] = []
        self._replacing = Act(Action.REPLACE, "", now(), (), end=-FOREVER)
        with write_transaction(connection):
            self._batch = take_seq(connection)
            connection.execute("INSERT INTO imports (batch) VALUES (?)", (self._batch,))

    def sifted(self, events: Iterable[Event], spool: Spool) -> Iterator[Event]:
        """The events to store. Those of a tool that is new to the database go straight through."""
        tail = Tail.at_end(self._connection)
        known, straight = {*tail.tools(), *(tool for act in tail.acts.all for tool in act.tools)}, 0
        for event in events:
            if event.tool in known:
                spool.add(event)
            else:
                straight += event.kind not in UNCOUNTED
                yield event
        self._counts["added"] += straight
        query = "SELECT name, last_contact FROM sources WHERE name != '' AND last_contact IS NOT NULL"
        sifter = Sifter(Tail.at_end(self._connection), dict(self._connection.execute(query).fetchall()))
        for tool, filed in spool.by_tool():
            yield from self._of_tool(sifter, tool, filed)

    def _of_tool(self, sifter: Sifter, tool: str, filed: list[Event]) -> list[Event]:
        sifted = sifter.sift(tool, filed, fill=self._fill and not self._replace)
        self._refusal.replaceable += len(sifted.superseded)
        if self._replace:
            self._counts["beyond"] += sifted.beyond
            rows: list[int] = []
            # Taking one row back can lay bare another import's.
            while True:
                rows += (row.seq for row in sifted.superseded)
                self._take_back(tool, sifted.superseded)
                without = sifter.replacing(changed(self._replacing, rows=rows))
                if not (sifted := without.sift(tool, filed, fill=False)).superseded:
                    break
            self._replaced += rows
            if self._fill:
                sifted = without.sift(tool, filed, fill=True)
        self._moved += (row.seq for row in sifted.moved)
        self._take_back(tool, sifted.moved)
        self._counts.update(sifted.counts)
        self._refusal.add(sifted.clashes)
        return [] if self._refusal.contradicting else sifted.to_store

    def _take_back(self, tool: str, rows: Sequence[StoredRow]) -> None:
        if not rows:
            return
        act, times = self._replacing, [row.time for row in rows]
        reaches, end = min(act.reaches, *times), max(act.end - 1, *times) + 1
        self._replacing = changed(act, tools=sorted({*act.tools, tool}), reaches=reaches, end=end)

    def store(self, events: Iterator[Event]) -> None:
        connection = self._connection
        # The last commit is durable, and with it all that came before.
        connection.execute("PRAGMA synchronous = NORMAL")
        while some := list(islice(events, _ROWS_A_TRANSACTION)):
            self._record.cover(some)
            statements = list(inserts(some, self._batch))
            with write_transaction(connection):
                for statement in statements:
                    connection.execute(*statement)
        connection.execute("PRAGMA synchronous = FULL")

    def finish(self, periods: Sequence[FilePeriod], zone: tzinfo) -> ImportResult:
        connection, counts, refusal = self._connection, self._counts, self._refusal
        batches = connection.execute("SELECT batch FROM imports ORDER BY batch").fetchall()
        numbers = {batch: number for number, (batch,) in enumerate(batches, 1)}
        if refusal.contradicting or (refusal.lacking and counts["added"]):
            raise UserError(refusal.text(numbers, zone))
        result = ImportResult(**counts, replaced=len(self._replaced), lacking=refusal.lacking)
        if not (result.added or result.replaced):
            # The same file again, with `observed_to`, adds no row and still changes what is known.
            stored = Tail.at_end(connection).periods()
            if not (periods := [period for period in periods if not period.gap and period not in stored]):
                return result
            self._record.cover(
                [Event(*key, time) for one in periods for key in one.entities for time in one[:2]]
            )
        record = changed(self._record, made=now(), added=result.added, already_there=result.already_there)
        with write_transaction(connection):
            done = {"took back": self._replaced, "put in its own order": self._moved}
            if deeds := [f"{verb} {counted(len(rows), _EARLIER)}" for verb, rows in done.items() if rows]:
                effect, rows = f"Import {len(numbers)} {' and '.join(deeds)}", self._replaced + self._moved
                act = changed(self._replacing, note=", ".join(record.files), effect=effect)
                insert_act(connection, changed(act, rows=rows, batch=self._batch))
            store_periods(connection, self._batch, periods)
            ending = "UPDATE imports SET arrived_after = ?, record = ? WHERE batch = ?"
            connection.execute(ending, (take_seq(connection), record.as_text(), self._batch))
        return result._replace(number=len(numbers))


def _drop_unfinished(connection: sqlite3.Connection) -> None:
    for (batch,) in connection.execute("SELECT batch FROM imports WHERE arrived_after IS NULL").fetchall():
        (last,) = connection.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()
        for first in range(batch, last + 1, _ROWS_A_TRANSACTION):
            with write_transaction(connection):
                connection.execute(
                    "DELETE FROM events WHERE seq >= ? AND seq < ? AND batch = ?",
                    (first, first + _ROWS_A_TRANSACTION, batch),
                )
        with write_transaction(connection):
            connection.execute("DELETE FROM imports WHERE batch = ?", (batch,))
