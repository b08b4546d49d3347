"""Keeps the history up to date with the journal, on its own thread, and answers questions about it.

A *question* is a function of the history and the present time, such as the one that makes a scrape.

- Only this thread touches the history. So the history needs no locks, and a slow question never delays an
  acknowledgement.
- Before each question, the view reads the journal's new rows. So an answer includes every event that was
  acknowledged before the question, and the imports and corrections of other processes.
- A question may be interrupted and run again, so it must be safe to repeat.

For example, a report on last year needs totals that were evicted from memory, and reloads them tool by tool.
After one second of that, the follower raises `Postponed`, and `read` puts the question at the end of the
queue. A waiting scrape is answered, and then the report runs again. It is further along this time, because
`maintain` evicts nothing while a postponed question waits.
"""

import asyncio
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import structlog

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.daemon.loading import Loader
from e10agent.daemon.snapshots import Snapshots
from e10agent.history.follower import Follower, Postponed
from e10agent.history.history import History
from e10agent.history.id_index import IdIndex
from e10agent.journal.schema import connect, explained

Answer = TypeVar("Answer")

log = structlog.get_logger()

# A question that has reloaded old data for this long lets the other questions go first.
_TURN_SECONDS = 1
_TIDY_SECONDS, _TIDY_EVENTS = 60, 100_000


class View:
    def __init__(self, path: Path, config: Config) -> None:
        # Why the journal can't be read, or None.
        self.problem: str | None = None
        self._path = path
        self._connection = connect(path)
        self._follower = Follower(config, self._connection, IdIndex(path.resolve().parent))
        self._follower.on_reading = self._abort_if_closing
        self._snapshots = Snapshots(self._follower, path)
        self._loader = Loader(self._follower, self._snapshots, path)
        self._thread = ThreadPoolExecutor(1, "history")
        self._is_loaded = self._is_closing = False
        # When the current question began to reload old data, and how many questions are postponed.
        self._reloading_since: float | None = None
        self._postponed = 0
        self._tidied = (time.monotonic(), 0)

    async def load(self) -> None:
        with explained(self._path):
            await self._on_thread(self._loader.load)
        self._is_loaded = True

    def finish_rebuild(self) -> asyncio.Future[None]:
        """Queue the rest of a rebuild. It runs before any question that is asked after this call."""
        return self._on_thread(self._finish_rebuild)

    async def read(self, question: Callable[[History, int], Answer]) -> Answer:
        def answer() -> Answer:
            try:
                self._catch_up()
                return question(self._follower.history, now())
            finally:
                self._reloading_since = None

        has_waited = False
        try:
            while True:
                try:
                    return await self._on_thread(answer)
                except Postponed:
                    self._postponed += not has_waited
                    has_waited = True
        finally:
            self._postponed -= has_waited

    async def reconfigure(self, config: Config) -> None:
        def change(history: History, now: int) -> None:
            history.reconfigure(config)
            self._follower.check_reach(now)

        await self.read(change)

    async def maintain(self) -> None:
        """Evict old data from memory and take a snapshot, if these are due."""

        def work(_history: History, now: int) -> None:
            events, (tidied, read_then) = self._follower.events_read, self._tidied
            is_due = self._snapshots.is_due()
            if is_due or time.monotonic() > tidied + _TIDY_SECONDS or events > read_then + _TIDY_EVENTS:
                self._follower.tidy(now)
                self._tidied = time.monotonic(), events
            if is_due:
                self._snapshots.take()

        # The data that a postponed question has reloaded must stay until it has its answer.
        await self.read(lambda history, now: None if self._postponed or self.problem else work(history, now))

    async def take_last_snapshot(self) -> None:
        def work(_history: History, now: int) -> None:
            if not self.problem:
                self._follower.tidy(now)
                self._snapshots.take()

        if self._is_loaded:
            await self.read(work)

    async def discard_snapshot(self) -> None:
        self._is_loaded = False
        await self._on_thread(self._snapshots.discard)

    def close(self) -> None:
        self._is_closing = True
        self._connection.interrupt()
        self._thread.shutdown(cancel_futures=True)
        self._connection.close()
        self._follower.id_index.close()

    def _on_thread(self, work: Callable[[], Answer]) -> asyncio.Future[Answer]:
        return asyncio.get_running_loop().run_in_executor(self._thread, work)

    def _finish_rebuild(self) -> None:
        with explained(self._path):
            self._catch_up()
            if not self.problem:
                self._loader.finish_rebuild()
        self._follower.on_reload = self._postpone_if_slow

    def _abort_if_closing(self) -> None:
        if self._is_closing:
            raise CancelledError

    def _postpone_if_slow(self) -> None:
        if self._reloading_since is None:
            self._reloading_since = time.monotonic()
        elif time.monotonic() > self._reloading_since + _TURN_SECONDS:
            raise Postponed

    def _catch_up(self) -> None:
        try:
            self._follower.catch_up(now())
        except sqlite3.Error as error:
            if self.problem != str(error):
                log.error(
                    "the journal can't be read; the figures do not include its latest events", why=str(error)
                )
            self.problem = str(error)
        else:
            self.problem = None
