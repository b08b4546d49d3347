"""The history, kept level with the journal on a thread of its own."""

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import structlog

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.history.history import History
from e10agent.journal.reading import Tail
from e10agent.journal.schema import connect, explained

Answer = TypeVar("Answer")

log = structlog.get_logger()


class View:
    """One thread owns the history, so it needs no locks, and a long scrape delays no acknowledgement."""

    def __init__(self, path: Path, config: Config) -> None:
        # Why the journal can't be read, while that is so.
        self.problem: str | None = None
        self._path = path
        self._history = History(config)
        self._connection = connect(path)
        self._tail = Tail(self._connection)
        self._thread = ThreadPoolExecutor(1, "history")

    async def load(self) -> None:
        with explained(self._path):
            await self._on_thread(lambda: self._history.fleet.extend(self._tail.backlog()))

    async def read(self, question: Callable[[History, int], Answer]) -> Answer:
        def answer() -> Answer:
            self._catch_up()
            return question(self._history, now())

        return await self._on_thread(answer)

    def close(self) -> None:
        self._connection.interrupt()
        self._thread.shutdown(cancel_futures=True)
        self._connection.close()

    def _on_thread(self, work: Callable[[], Answer]) -> asyncio.Future[Answer]:
        return asyncio.get_running_loop().run_in_executor(self._thread, work)

    def _catch_up(self) -> None:
        try:
            self._history.fleet.extend(self._tail.new_events())
            if self._tail.take_revised():
                tail = Tail(self._connection)
                self._history, self._tail = History(self._history.config, tail.backlog()), tail
        except sqlite3.Error as error:
            if self.problem != str(error):
                log.error("the journal can't be read; figures lack its latest events", why=str(error))
            self.problem = str(error)
        else:
            self.problem = None
