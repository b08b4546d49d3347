"""Makes a consistent copy of the database, and prepares a restored copy for use."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import structlog

from e10agent.e10.events import Event, Kind
from e10agent.errors import UserError
from e10agent.journal.gate import open_gate
from e10agent.journal.locks import only_one
from e10agent.journal.reading import read_events
from e10agent.journal.schema import BUSY_SECONDS, explained, format_of, verify
from e10agent.journal.source_records import KEPT_BY, read_sources
from e10agent.system.files import sqlite_uri, sync
from e10agent.system.permissions import create_private, protect_like
from e10agent.times import SECOND, format_time

log = structlog.get_logger()

# A backup records its own time as the last contact of a source with this name, which no real source can have.
# After a restore, the cursor of that source says who restored it.
_TAKEN = ""
_GAP = "restored backup"
_WORKING = ".e10-backup-"


def back_up(database: Path, copy: Path, now: int) -> None:
    """Copy the database. `copy` appears complete, checked and synced to disk, or not at all."""
    if os.path.lexists(copy):
        raise UserError(f"{copy} already exists, and a backup never overwrites a file; choose another name")
    if str(copy.resolve()) in (f"{database.resolve()}-{suffix}" for suffix in ("wal", "shm", "journal")):
        raise UserError(f"{copy} is the name of one of the database's own files; choose another name")
    verify(database)
    with explained(database):
        if not format_of(database):
            raise UserError(f"{database}: there is no database to back up")
    try:
        # This avoids `connect`, which would upgrade the file while an older daemon is using it.
        with working_copy(database, "mode=rw", copy.parent) as partial:
            with closing(sqlite3.connect(partial)) as connection, connection:
                # A backup of a backup keeps the earlier time.
                connection.execute(
                    "INSERT OR IGNORE INTO sources (name, last_contact, rejected) VALUES (?, ?, 0)",
                    (_TAKEN, now),
                )
            verify(partial)
            sync(partial)
            protect_like(database, partial)
            partial.rename(copy)
        sync(copy.parent)
    except (OSError, sqlite3.Error) as error:
        why = error.strerror if isinstance(error, OSError) else error
        raise UserError(f"can't back up {database} to {copy}: {why}") from None


@contextmanager
def working_copy(database: Path, mode: str, folder: Path) -> Iterator[Path]:
    """Make a private copy in one file under `folder`. It is deleted afterwards, unless it was moved away."""
    _remove_leftovers(folder)
    with (
        TemporaryDirectory(prefix=_WORKING, dir=folder) as working,
        only_one("backup", partial := Path(working).resolve() / "partial"),
    ):
        create_private(partial)
        uri = sqlite_uri(database.resolve(), mode)
        with closing(sqlite3.connect(uri, timeout=BUSY_SECONDS, uri=True)) as source:
            # Python handles signals only while it runs Python code. This handler lets a signal stop the copy.
            source.set_progress_handler(lambda: None, 10_000)
            source.execute("VACUUM INTO ?", (str(partial),))
        yield partial


def note_restorer(copy: Path, author: str, now: int) -> int:
    """Record who restores the copy, for `mark_restored`. This works in every format of the database.

    Return the time at which the copy was taken, or 0. For a file that `backup` did not make, such as a
    replaced database, that is its last contact with a source.
    """
    with closing(sqlite3.connect(copy)) as connection, connection:
        connection.execute(
            """INSERT OR IGNORE INTO sources (name, last_contact, rejected)
            SELECT ?, coalesce(max(last_contact), 0), 0 FROM sources WHERE last_contact <= ?""",
            (_TAKEN, now),
        )
        words = f"Restored by {author} at {format_time(now - now % SECOND)}"
        connection.execute("UPDATE sources SET cursor = ? WHERE name = ?", (words, _TAKEN))
        (taken,) = connection.execute("SELECT last_contact FROM sources WHERE name = ?", (_TAKEN,)).fetchone()
    return int(taken)


def mark_restored(database: Path) -> str | None:
    """If the database is a restored backup, store a loss of contact for each live entity, from the backup's
    time.

    Return that time as text, or None. Events that were acknowledged after the backup will not be sent again,
    so a resumed session must not confirm that nothing was lost.
    """
    records = read_sources(database)
    record = records.get(_TAKEN)
    if record is None or record.last_contact is None:
        return None
    # If a source was down when the backup was taken, its backlog came later and is lost too.
    ends = {name: min(one.last_contact or 0, record.last_contact) for name, one in records.items()}
    latest: dict[tuple[str, str, bool], tuple[int, str]] = {}
    for event in read_events(database):
        if event.source:
            reporter = event.tool, event.module, event.mes
            latest[reporter] = max(latest.get(reporter, (0, "")), (event.time, event.source))
    restorer = record.cursor or ""
    contact_events = [
        Event(
            tool,
            module,
            max(time, ends.get(source, record.last_contact)),
            reason=restorer,
            kind=Kind.LOST,
            key=_GAP,
            mes=mes,
        )
        for (tool, module, mes), (time, source) in latest.items()
    ]
    with open_gate(database) as gate, gate.transaction():
        gate.add_events(contact_events)
        # The signals that the sources remember may have changed since the backup.
        gate.connection.execute("DELETE FROM sources WHERE name = ? OR instr(name, ?)", (_TAKEN, KEPT_BY))
    if restorer:
        log.info(restorer)
    return format_time(record.last_contact)


def _remove_leftovers(folder: Path) -> None:
    """Delete the working folders of backups that were killed. A running backup still holds its lock."""
    for partial in folder.glob(f"{_WORKING}*/partial"):
        with suppress(UserError):
            with only_one("backup", partial):
                pass
            shutil.rmtree(partial.parent, ignore_errors=True)
