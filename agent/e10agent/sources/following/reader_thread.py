"""A thread for one source's reads, so that a network share that hangs delays no other source."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from e10agent.sources.spec import FILE_READ_TIMEOUT
from e10agent.times import SECOND

T = TypeVar("T")


class ReaderThread(ThreadPoolExecutor):
    def __init__(self, name: str, on_stall: Callable[[], None]) -> None:
        """`on_stall` is called when a read takes too long. The read is still awaited."""
        super().__init__(1, name)
        self._on_stall = on_stall

    async def run(self, read: Callable[[], T]) -> T:
        reading = asyncio.get_running_loop().run_in_executor(self, read)
        try:
            if not (await asyncio.wait([reading], timeout=FILE_READ_TIMEOUT / SECOND))[0]:
                self._on_stall()
            return await reading
        finally:
            reading.cancel()
