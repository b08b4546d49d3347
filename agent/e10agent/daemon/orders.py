"""Handles the orders to stop and to reload. They come as signals, or from `e10-agent stop` and `reload`."""

import asyncio
import os
import signal
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import structlog

from e10agent.daemon.control import POLL_SECONDS, Requests
from e10agent.daemon.reload import Reloader
from e10agent.system.loop import on_signal
from e10agent.system.process import HANG_UP, TERMINATE

log = structlog.get_logger()

_STANDARD_ERROR = 2


class Orders:
    """Signals are handled from the moment this is created, even while the daemon is still starting."""

    def __init__(self) -> None:
        self.stop, self._reload_wanted = asyncio.Event(), asyncio.Event()
        self._unanswered: list[Path] = []
        self._had_terminal = os.isatty(_STANDARD_ERROR)
        on_signal(signal.SIGINT, self._terminate)
        on_signal(TERMINATE, self._terminate)
        on_signal(HANG_UP, self._hang_up)

    @asynccontextmanager
    async def handling(self, database: Path, reloader: Reloader) -> AsyncIterator[None]:
        requests = Requests(database)
        tasks = [asyncio.create_task(self._reload_when_wanted(reloader, requests))]
        try:
            requests.open()
        except OSError as error:
            log.warning("`stop` and `reload` won't work", folder=str(requests.folder), why=error.strerror)
        else:
            tasks.append(asyncio.create_task(self._watch(requests)))
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            requests.close()

    def _terminate(self) -> None:
        log.info("stopping")
        self.stop.set()

    def _hang_up(self) -> None:
        # A terminal that closes sends SIGHUP too. Then the agent must stop, and not reload.
        if self._had_terminal and not os.isatty(_STANDARD_ERROR):
            self._terminate()
        else:
            self._reload_wanted.set()

    async def _watch(self, requests: Requests) -> None:
        while not requests.take("stop"):
            if asked := requests.take("reload"):
                self._unanswered += asked
                self._reload_wanted.set()
            await asyncio.sleep(POLL_SECONDS)
        self._terminate()

    async def _reload_when_wanted(self, reloader: Reloader, requests: Requests) -> None:
        """Run one reload at a time. Orders that arrive during a reload cause one more reload."""
        while await self._reload_wanted.wait() and not self.stop.is_set():
            self._reload_wanted.clear()
            asked, self._unanswered = self._unanswered, []
            reload, stopping = asyncio.create_task(reloader.reload()), asyncio.create_task(self.stop.wait())
            try:
                await asyncio.wait((reload, stopping), return_when=asyncio.FIRST_COMPLETED)
                for request in asked if reload.done() else ():
                    requests.answer(request, reload.result())
            finally:
                reload.cancel()
                stopping.cancel()
