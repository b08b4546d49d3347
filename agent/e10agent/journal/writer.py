"""The daemon's writer. It stores many events with one sync to disk, which is known as group commit.

The writer keeps two `Commit` objects. One is being written, on the writer's own thread. The other collects
whatever arrives meanwhile, and becomes the next transaction. `write` returns that second commit as a receipt.

For example, event A arrives while the disk is idle, and is written at once. B and C arrive during that write.
When it ends, A is acknowledged, and B and C are written together. So the busier the agent is, the larger its
transactions become.

These invariants hold:

- A commit is settled only when it is on disk. A source acknowledges its messages only then.
- A source's cursor is stored in the same transaction as the events that were written with it.
- A failed write is tried again until it works. Meanwhile nothing is acknowledged, and `room` makes the
  sources wait once the queue is full.
- An event that the gate refuses as too old is stored as a rejected message. It is never dropped silently.
"""

import asyncio
import sqlite3
import time
from collections.abc import AsyncIterator, Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing, suppress
from itertools import filterfalse
from pathlib import Path
from typing import Any

import orjson
import structlog

from e10agent.clock import now
from e10agent.e10.events import Event
from e10agent.journal.compactions import Compactions, Summarised
from e10agent.journal.file_watch import FileWatch
from e10agent.journal.gate import Gate
from e10agent.journal.locks import checkpoint
from e10agent.journal.quarantine import Quarantine
from e10agent.journal.schema import connect, explained, protect
from e10agent.journal.source_records import Rejected, SourceRecord
from e10agent.system.permissions import is_open_to_all

log = structlog.get_logger()

_RETRY_SECONDS = 0.5
_CHECK_SECONDS = 1
TOO_OLD = "the event is from a time that `retention` has summarised"

_Statements = list[tuple[str, Sequence[Any]]]


def as_payload(event: Event) -> bytes:
    """Encode an event for the list of rejected messages."""
    return orjson.dumps({name: value for name, value in event._asdict().items() if value})


class Commit:
    """The writes of one transaction. Await it, or use `then`, to learn when they are on disk."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.rejected: list[Rejected] = []
        self.sources: dict[str, SourceRecord] = {}
        # The events whose time retention summarised while they were queued. They are stored as rejected.
        self.too_old: list[Event] = []
        self.opened = 0.0
        self._callbacks: list[Callable[[], object]] | None = []

    def __len__(self) -> int:
        return len(self.events) + len(self.rejected)

    def then(self, callback: Callable[[], object]) -> None:
        if self._callbacks is None:
            callback()
        else:
            self._callbacks.append(callback)

    def __await__(self) -> Generator[Any, None, None]:
        # Each waiter has its own asyncio event, so that cancelling one does not cancel the others.
        settled = asyncio.Event()
        self.then(settled.set)
        yield from settled.wait().__await__()

    def settle(self) -> None:
        callbacks, self._callbacks = self._callbacks or [], None
        self.events, self.rejected = [], []
        for callback in callbacks:
            try:
                callback()
            except Exception:
                log.exception("a source failed to acknowledge")


class Writer:
    def __init__(self, path: Path, queue_limit: int, quarantine_limit: int) -> None:
        self.queue_limit = queue_limit
        self.quarantine_limit = quarantine_limit
        # Why the journal can't be written at present, or None.
        self.problem: str | None = None
        # Called after each transaction, with the seconds that it took and the seconds since its oldest write.
        self.on_commit: Callable[[float, float], None] = lambda seconds, waited: None
        # Called with each event that was rejected because retention has summarised its time.
        self.on_too_old: Callable[[Event], None] = lambda event: None
        was_open = is_open_to_all(path)
        self._connection = connect(path, create=True)
        self._files = FileWatch(path, self._connection)
        # The log exists only now, and SQLite does not give it the database's group.
        protect(path)
        if is_open_to_all(path):
            log.warning("every user can open the database; its owner should run `chmod o=`", path=str(path))
        elif was_open:
            log.info("every user could open the database; it is now closed to them", path=str(path))
        with explained(path):
            self._quarantine = Quarantine(self._connection)
            self._gate = Gate(self._connection)
        self._thread = ThreadPoolExecutor(1, "journal")
        self._next = Commit()
        self._writing = Commit()
        self._wanted = asyncio.Event()

    @property
    def queued(self) -> int:
        return len(self._next) + len(self._writing)

    @property
    def compactions(self) -> Compactions:
        """The ends of the summaries, up to a second out of date. The transaction checks each event again."""
        return self._gate.compactions

    def write(
        self,
        events: Sequence[Event] = (),
        source: SourceRecord | None = None,
        rejected: Rejected | None = None,
    ) -> Commit:
        commit = self._next
        commit.events += events
        if source:
            commit.sources[source.name] = source
        if rejected:
            commit.rejected.append(rejected)
        if not commit.opened:
            commit.opened = time.perf_counter()
            self._wanted.set()
        return commit

    async def room(self) -> None:
        while self.queued >= self.queue_limit:
            await (self._writing if len(self._writing) else self._next)

    async def run(self) -> None:
        while True:
            if not self._wanted.is_set():
                await self._idle()
            self._wanted.clear()
            commit = self._writing = self._next
            self._next = Commit()
            started = time.perf_counter()
            await self._commit(commit)
            finished = time.perf_counter()
            self.on_commit(finished - started, finished - commit.opened)
            for event in commit.too_old:
                self.on_too_old(event)
            commit.settle()

    async def _idle(self) -> None:
        """Wait until there is something to write. Meanwhile, check the database's files once a second."""
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_CHECK_SECONDS):
                    await self._wanted.wait()
                    return
            await self._store([], [])

    async def _commit(self, commit: Commit) -> None:
        statements = _many("REPLACE INTO sources", list(commit.sources.values()))
        events, rejected = commit.events, commit.rejected
        while True:
            statements += await self._quarantining(rejected) if rejected else ()
            try:
                return await self._store(events, statements)
            except Summarised:
                too_old = list(filter(self.compactions.refuses, events))
                events = list(filterfalse(self.compactions.refuses, events))
                rejected = [
                    Rejected(now(), one.source, one.tool, TOO_OLD, as_payload(one)) for one in too_old
                ]
                commit.too_old += too_old

    async def _quarantining(self, rejected: list[Rejected]) -> _Statements:
        added, deleted = await asyncio.get_running_loop().run_in_executor(
            self._thread, self._quarantine.take, rejected, self.quarantine_limit
        )
        statements: _Statements = [("DELETE FROM rejected WHERE seq = ?", [seq]) for seq in deleted]
        rows = [(seq, *message) for seq, message in added.items()]
        return statements + _many("REPLACE INTO rejected (seq, time, source, place, reason, payload)", rows)

    async def _store(self, events: list[Event], statements: _Statements) -> None:
        """Try until it works. If a failed try reached the disk after all, its rows are harmless repeats."""
        loop = asyncio.get_running_loop()
        while problem := await loop.run_in_executor(self._thread, self._try, events, statements):
            if self.problem != problem:
                log.error("the journal can't be written; acknowledging nothing until it can", why=problem)
            self.problem = problem
            await asyncio.sleep(_RETRY_SECONDS)
        if self.problem:
            log.info("the journal can be written again")
        self.problem = None

    def _try(self, events: list[Event], statements: _Statements) -> str | None:
        """Try the transaction once. Return what went wrong, or None."""
        if self.problem and (problem := self._files.problem()):
            self._files.rescue()
            return problem
        try:
            if events or statements:
                with self._gate.transaction():
                    self._gate.add_events(events)
                    for statement in statements:
                        self._connection.execute(*statement)
            else:
                self._gate.refresh()
        except sqlite3.Error as error:
            with suppress(sqlite3.Error):
                # The log can only be reused once it has been copied into the database.
                checkpoint(self._connection)
            return str(error)
        return self._files.problem()

    def close(self) -> None:
        self._thread.shutdown()
        self._connection.close()
        self._files.close()


def _many(insert: str, rows: Sequence[tuple[Any, ...]]) -> _Statements:
    statements: _Statements = []
    for first in range(0, len(rows), 1000):
        some = rows[first : first + 1000]
        placeholders = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
        statements.append((f"{insert} VALUES {placeholders}", [value for row in some for value in row]))
    return statements


@asynccontextmanager
async def open_writer(path: Path, queue_limit: int, quarantine_limit: int) -> AsyncIterator[Writer]:
    """Open a writer, and close it afterwards. The caller must run `Writer.run` as a task."""
    with closing(Writer(path, queue_limit, quarantine_limit)) as writer:
        yield writer
