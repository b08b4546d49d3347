"""Puts a backup in the place of the database.

The backup is copied beside the database and checked. The old database gets a second name, and then one rename
puts the copy in its place. So a complete database is in place at every moment.
"""

import os
import shutil
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

from e10agent.errors import UserError
from e10agent.journal.backup import note_restorer, working_copy
from e10agent.journal.locks import InUse, only_one
from e10agent.journal.presence import note_daemon
from e10agent.journal.schema import explained, format_of, protect, verify
from e10agent.system.files import sync
from e10agent.system.permissions import create_private, protect_like
from e10agent.times import SECOND


class Restored(NamedTuple):
    # The backup has the live tools' states up to this time. It is 0 if there are no live tools.
    taken: int
    # The replaced database, followed by any of its logs that could not be written into it.
    kept: list[Path]


def restore(backup: Path, database: Path, author: str, now: int) -> Restored:
    database = database.resolve()
    try:
        _check(backup, database)
        database.parent.mkdir(parents=True, exist_ok=True)
        # Even a read-only connection creates a log beside a file in WAL mode. An immutable one does not.
        mode = "mode=ro" if _beside(backup.resolve(), "-wal").exists() else "immutable=1"
        with (
            only_one("daemon", database),
            only_one("import", database),
            working_copy(backup, mode, database.parent) as partial,
        ):
            taken = note_restorer(partial, author, now)
            verify(partial)
            protect(database)
            protect_like(database, partial)
            sync(partial)
            # A daemon that was killed a moment ago would seem to confirm the backup's states up to now.
            note_daemon(database, is_at_work=False)
            if _is_sound(database):
                _take_in_log(database)
            return Restored(taken, _swap(partial, database, _unused_name(database, now)))
    except InUse as error:
        raise UserError(f"nothing was restored: {error}; stop that program first") from None
    except UserError as error:
        raise UserError(f"nothing was restored: {error}") from None
    except (OSError, sqlite3.Error) as error:
        why = error.strerror if isinstance(error, OSError) else error
        raise UserError(f"can't restore {database} from {backup}: {why}; no database was deleted") from None


def _check(backup: Path, database: Path) -> None:
    if not backup.is_file():
        raise UserError(f"there is no file {backup}")
    if not os.access(backup, os.R_OK):
        raise UserError(f"this user may not read {backup}")
    if database.exists() and backup.samefile(database):
        raise UserError(f"{backup} is the database itself")
    if sys.platform != "win32" and database.exists() and database.stat().st_uid != os.geteuid():
        raise UserError(
            f"{database} belongs to another user, who would not be able to open the restored file; "
            "run the restore as that user"
        )
    with explained(backup):
        if not format_of(backup):
            raise UserError(f"{backup} is empty")
    verify(backup)


def _is_sound(database: Path) -> bool:
    # SQLite would delete the log of an empty file.
    if not (database.exists() and database.stat().st_size):
        return False
    try:
        verify(database)
    except UserError:
        return False
    return True


def _take_in_log(database: Path) -> None:
    """Write the log into the database, so that it is one file. This needs all other connections closed."""
    with closing(sqlite3.connect(database, timeout=0)) as connection:
        try:
            connection.execute("PRAGMA journal_mode = DELETE").fetchall()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise InUse(f"{database} is open in another program, such as a report or a backup") from None
            raise


def _unused_name(database: Path, now: int) -> Path:
    stem = f"{database.stem}-replaced-{datetime.fromtimestamp(now // SECOND, UTC):%Y%m%dT%H%M%SZ}"
    names = (f"{stem}{f'-{number}' if number > 1 else ''}.db" for number in count(1))
    present = os.listdir(database.parent)
    return database.with_name(next(name for name in names if not any(f.startswith(name) for f in present)))


def _swap(new: Path, database: Path, old: Path) -> list[Path]:
    kept = []
    try:
        for suffix in ("", "-wal", "-journal"):
            if (file := _beside(database, suffix)).exists():
                _give_second_name(file, name := _beside(old, suffix), new.parent)
                kept.append(name)
        for suffix in (".snapshot", "-shm", "-journal"):
            _beside(database, suffix).unlink(missing_ok=True)
        sync(database.parent)
        new.replace(database)
    except BaseException:
        for name in kept:
            if new.exists() and _beside(database, name.name.removeprefix(old.name)).exists():
                name.unlink()
        raise
    # Delete the log last. Without it, the old file would open and lack events. With it, the new file is
    # refused.
    _beside(database, "-wal").unlink(missing_ok=True)
    sync(database.parent)
    return kept


def _give_second_name(file: Path, name: Path, working: Path) -> None:
    try:
        name.hardlink_to(file)
    except OSError:
        # Not every file system has hard links.
        create_private(copy := working / name.name)
        shutil.copyfile(file, copy)
        protect_like(file, copy)
        sync(copy)
        copy.rename(name)


def _beside(database: Path, suffix: str) -> Path:
    return Path(f"{database}{suffix}")
