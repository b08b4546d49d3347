"""Who may do what at once: one daemon and one import to a database, and no checkpoint beside a write."""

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

# The holders that this process is, each with its database.
_held: set[tuple[str, Path]] = set()


class InUse(UserError):
    pass


@contextmanager
def only_one(holder: str, path: Path, wait_seconds: float = 0) -> Iterator[None]:
    """Be the only `holder` (daemon, import) of a database. The system lets go when a process dies."""
    # Whoever can open this file can hold the lock, and so keep the agent from starting.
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
    """An import holds this throughout. Whatever would make it start again holds it for one transaction."""
    return only_one("import", path, wait_seconds=3)


def keeping_out(holder: str, path: Path) -> AbstractContextManager[None]:
    """As `only_one`, for a process that may be that holder already."""
    return nullcontext() if (holder, path.resolve()) in _held else only_one(holder, path)


@contextmanager
def write_transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """Every write goes through here, since nothing else keeps the write-ahead log short."""
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        yield
    # What was committed is durable whether or not this works, and the next write tries again.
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
    # As bytes, since a path need not be UTF-8.
    (name,) = connection.execute(
        "SELECT CAST(file AS BLOB) FROM pragma_database_list WHERE seq = 0"
    ).fetchone()
    return Path(os.fsdecode(name))
