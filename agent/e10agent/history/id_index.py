"""Storage outside the heap for the ids of old events, which must be kept for ever but are seldom read."""

import mmap
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO
from weakref import WeakSet

from e10agent.system.files import drop_pages

_FILE_BYTES = 32 * 2**20


class IdIndex:
    """Uses memory-mapped temporary files. A file is freed when nothing in it is used, or the process ends."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._open: tuple[IO[bytes], mmap.mmap] | None = None
        self._maps: WeakSet[mmap.mmap] = WeakSet()

    def put(self, data: bytes) -> memoryview:
        """Store data, and return a view of it as 64-bit integers. If the disk fails, it stays in memory."""
        try:
            file, mapped = self._with_room(len(data))
            start = file.tell()
            # Write through the file. Writing through the map would crash the process on a full disk.
            if file.write(data) == len(data):
                return memoryview(mapped)[start : start + len(data)].cast("q")
        except OSError:
            pass
        self.close()
        return memoryview(data).cast("q")

    def unload(self) -> None:
        """Release the memory of the pages that have been read."""
        for mapped in self._maps:
            drop_pages(mapped)

    def close(self) -> None:
        """Close the file. The data that was stored stays readable."""
        if self._open:
            self._open[0].close()
            self._open = None

    def _with_room(self, size: int) -> tuple[IO[bytes], mmap.mmap]:
        if self._open is None or self._open[0].tell() + size > len(self._open[1]):
            self.close()
            file = TemporaryFile(dir=self._folder, buffering=0)  # noqa: SIM115
            try:
                file.truncate(max(size, _FILE_BYTES))
                self._open = file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            except OSError:
                file.close()
                raise
            self._maps.add(self._open[1])
        return self._open
