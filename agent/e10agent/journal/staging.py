"""Holds an import's rows in a temporary file, until it is certain that they are accepted and fit on the disk.

A database file never shrinks. If an import wrote until the disk was full, the disk would stay full, and the
daemon could store nothing. A temporary file gives its space back, even if the process is killed.
"""

import pickle
import shutil
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from e10agent.e10.events import Event
from e10agent.errors import UserError
from e10agent.journal.locks import LOG_LIMIT_BYTES
from e10agent.system.chunks import ChunkFile

# The size of a row's numbers, its pointer in the page, and its entry in the index.
_BYTES_A_ROW = 48
_BYTES_A_FIELD = 32
# Pages are not filled to the last byte.
_SLACK = 1.3
_FREE_PAGES = "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size"


class Staging:
    def __init__(self, file: ChunkFile, connection: sqlite3.Connection, folder: Path) -> None:
        self._file, self._connection, self._folder = file, connection, folder
        self._offsets: list[int] = []
        self._sizes: list[int] = []

    def add(self, events: Sequence[Event]) -> None:
        # Plain tuples pickle several times as fast.
        self._offsets.append(self._file.put(zlib.compress(pickle.dumps(list(map(tuple, events))), 1)))
        self._sizes.append(round(_SLACK * sum(map(_stored_size, events))))
        self._check_room(sum(self._sizes))

    def chunks(self) -> Iterator[list[Event]]:
        """Yield the events in chunks. Before each chunk, check again that all the rest will fit."""
        for done, offset in enumerate(self._offsets):
            self._check_room(sum(self._sizes[done:]))
            rows = pickle.loads(zlib.decompress(self._file.get(offset)))
            yield list(map(partial(tuple.__new__, Event), rows))

    def _check_room(self, size: int) -> None:
        ((reusable,),) = self._connection.execute(_FREE_PAGES).fetchall()
        # The rows pass through the write-ahead log, which the daemon needs too.
        needed = max(size - reusable, 0) + min(size, 2 * LOG_LIMIT_BYTES)
        if needed > (free := shutil.disk_usage(self._folder).free):
            raise UserError(
                f"{self._folder}: the disk is too full. The import needs at least {needed / 2**20:,.1f} MB, "
                f"and {free / 2**20:,.1f} MB are free"
            )


def _stored_size(event: Event) -> int:
    text = f"{event.tool}{event.module}{event.state}{event.substate}{event.reason}{event.id}{event.origin}"
    details = bool(event.end) + bool(event.between) + event.has_counts + len(event.measurements or ())
    return _BYTES_A_ROW + len(f"{text}{event.key}{event.note}".encode()) + _BYTES_A_FIELD * details
