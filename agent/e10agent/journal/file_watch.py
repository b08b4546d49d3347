"""Notices when the database's files are deleted, replaced or overwritten while the daemon has them open."""

import os
import sqlite3
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import structlog

from e10agent.system.files import locked_files
from e10agent.system.permissions import create_private

log = structlog.get_logger()

# These bytes of the file's header say that it is in WAL mode. A backup is not in that mode.
_MODE_OFFSET, _WAL_MODE = 18, b"\2\2"
_IDENTITY = """SELECT CAST(identity AS BLOB), page_size, rootpage - 1
    FROM journal, pragma_page_size, sqlite_master WHERE name = 'journal'"""


class FileWatch:
    """This is needed because SQLite keeps writing to a deleted file, and reports every commit as durable."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self._path, self._log = path, Path(f"{path.resolve()}-wal")
        self._connection = connection
        # The first read also creates the write-ahead log.
        self._identity, self._page_size, self._page = connection.execute(_IDENTITY).fetchone()
        self._inodes = {file: _inode(file) for file in (path, self._log)}
        # This stays open, because closing any descriptor of a file drops all of the process's locks on it.
        self._file = path.open("rb", buffering=0)
        self._locked = {inode for file in (path, Path(f"{path.resolve()}-shm")) if (inode := _inode(file))}
        locked_files.update(self._locked)
        self._size = 0
        self._is_overwritten = self._is_rescued = False
        self._had_identity = self._has_identity()

    def problem(self) -> str | None:
        for file, inode in self._inodes.items():
            if (found := _inode(file)) != inode:
                return f"{file} was {'replaced' if found else 'deleted or moved'}; restart the agent"
        self._is_overwritten = self._is_overwritten or self._holds_another_database()
        return f"{self._path} was overwritten; stop the agent, and restore" if self._is_overwritten else None

    def _holds_another_database(self) -> bool:
        # A checkpoint never shrinks the file.
        before, self._size = self._size, self._file.seek(0, os.SEEK_END)
        if self._size < before or self._read(_MODE_OFFSET, len(_WAL_MODE)) != _WAL_MODE:
            return True
        # Read twice, because a read during a checkpoint may be torn. Just after an upgrade, the identity is
        # only in the log, so its absence counts only once it has been seen.
        has_identity = self._has_identity() or self._has_identity()
        self._had_identity |= has_identity
        return self._had_identity and not has_identity

    def _has_identity(self) -> bool:
        return self._identity in self._read(self._page * self._page_size, self._page_size)

    def _read(self, offset: int, length: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(length)

    def rescue(self) -> None:
        """Copy the acknowledged events out of the files that only this process can still reach.
        It runs once."""
        if self._is_rescued or self._is_overwritten:
            return
        self._is_rescued = True
        copy = self._path.with_name(f"{self._path.stem}-rescued-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.db")
        try:
            create_private(copy)
            self._connection.execute("VACUUM INTO ?", (str(copy),))
        except (OSError, sqlite3.Error) as error:
            log.error("the open database could not be copied", to=str(copy), why=str(error))
        else:
            log.warning("the open database was copied; restore it to keep its events", to=str(copy))

    def close(self) -> None:
        """Call this after closing the connection."""
        self._file.close()
        locked_files.difference_update(self._locked)
        # Move the log away, or SQLite would apply it to the database that has replaced ours.
        if _inode(self._path) != self._inodes[self._path] and _inode(self._log) == self._inodes[self._log]:
            with suppress(OSError):
                self._log.replace(f"{self._log}.orphaned")


def _inode(path: Path) -> tuple[int, int] | None:
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_dev, found.st_ino
