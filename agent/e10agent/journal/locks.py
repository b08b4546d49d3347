"""The database's locks: only one daemon and one import at a time, and no checkpoint during a write."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from e10agent.errors import UserError
from e10agent.system.files import sqlite_uri
from e10agent.system.permissions import PRIVATE, protect_like

LOG_LIMIT_BYTES = 4 * 2**20

# The locks that this process holds, each as its holder and its database.
_held: set[tuple[str, Path]] = set()


class InUse(UserError):
    pass


@contextmanager
def only_one(holder: str, path: Path, wait_seconds: float = 0) -> Iterator[None]:
    """Lock the database for one `holder`, such as "daemon". The system releases it if the process dies."""
    # The file is private, because anyone who can open it could hold the lock and block the agent's start.
    file = Path(f"{path.resolve()}.{holder}.lock")
    lock = FileLock(file, timeout=wait_seconds, mode=PRIVATE, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise InUse(f"{path} is in use by another e10-agent {holder}") from None
    except OSError as error:
        raise UserError(f"{path}: can't write in its folder: {error.strerror}") from None
    finally:
        protect_like(path, file)
    _held.add(held := (holder, path.resolve()))
    try:
        yield
    finally:
        _held.discard(held)
        lock.release()


def no_other_import(path: Path) -> AbstractContextManager[None]:
    """The lock that an import holds from start to end.

    A write that would make an import outdated takes this lock too, for one transaction.
    """
    return only_one("import", path, wait_seconds=3)


def keeping_out(holder: str, path: Path) -> AbstractContextManager[None]:
    """The same as `only_one`, for a process that may hold that lock already."""
    return nullcontext() if (holder, path.resolve()) in _held else only_one(holder, path)


@contextmanager
def write_transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """Open a write transaction. Every write must use this, since it keeps the write-ahead log short."""
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        yield
    # The commit is durable even if the checkpoint fails, and the next write tries again.
    with suppress(OSError, sqlite3.Error):
        if os.path.getsize(f"{_file_of(connection)}-wal") > LOG_LIMIT_BYTES:
            checkpoint(connection)


def checkpoint(connection: sqlite3.Connection) -> None:
    """Copy the log into the database, with the write lock held throughout.

    SQLite before 3.51.3 can lose commits when a checkpoint overlaps another connection's write (its
    "WAL-reset bug"). Its automatic checkpoints run without that lock, so `schema.connect` turns them off.
    """
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        with closing(sqlite3.connect(sqlite_uri(_file_of(connection), "mode=rw"), uri=True)) as other:
            other.execute("PRAGMA wal_checkpoint(PASSIVE)")


def _file_of(connection: sqlite3.Connection) -> Path:
    # The name is read as bytes, since a path need not be UTF-8.
    (name,) = connection.execute(
        "SELECT CAST(file AS BLOB) FROM pragma_database_list WHERE seq = 0"
    ).fetchone()
    return Path(os.fsdecode(name))
