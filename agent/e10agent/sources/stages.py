"""A stage stands between a source and its link, and changes what the source submits.

To the source, a stage is its `Link`. There are two stages, and the daemon adds each one where it is needed:

    source -> SenderLink (corrects clocks, notices silence) -> SignalLink (derives states) -> link
"""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

from e10agent.clock import now
from e10agent.sources.contract import Link, Source


class Stage(ABC):
    """Each part of `Link` that a subclass does not define goes straight to the onward link."""

    TICK_SECONDS: ClassVar[float]

    def __init__(self, onward: Link) -> None:
        self._onward = onward

    def __getattr__(self, name: str) -> Any:
        return getattr(self._onward, name)

    @abstractmethod
    def load(self) -> None:
        """Read what is stored. `__init__` is too early: on a reload, the old source writes until it stops."""

    @abstractmethod
    def tick(self, time: int) -> None:
        """Act on the passing of time. The source has had the chance to read all that came before `time`."""

    @abstractmethod
    def stop(self) -> None:
        """Store what is not stored yet. The source has stopped."""


class StagedSource:
    """Runs a source behind a stage, with the stage's timer."""

    def __init__(self, make: Callable[[Link], Source], stage: Stage) -> None:
        self._stage = stage
        self._source = make(stage)

    async def run(self) -> None:
        self._stage.load()
        timer = asyncio.create_task(self._keep_time())
        try:
            await self._source.run()
        finally:
            timer.cancel()
            self._stage.stop()

    async def _keep_time(self) -> None:
        while True:
            time = now()
            await asyncio.sleep(self._stage.TICK_SECONDS)
            self._stage.tick(time)
