"""A consistent copy of the database, and taking up work from one."""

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
from e10agent.journal.reading import KEPT_BY, read_events, read_sources
from e10agent.journal.schema import BUSY_SECONDS, explained, format_of, verify
from e10agent.system.files import sqlite_uri, sync
from e10agent.system.permissions import create_private, protect_like
from e10agent.times import SECOND, format_time

log = structlog.get_logger()

# A backup holds its own time as the last contact of a source with this name, which no real one can have.
# Once it is restored, that source's cursor says by whom.
_TAKEN = ""
_GAP = "restored backup"
_WORKING = ".e10-backup-"


def back_up(database: Path, copy: Path, now: int) -> None:
    """`copy` appears whole, checked and on disk, or not at all."""
    if os.path.lexists(copy):
        raise UserError(f"{copy} already exists; a backup overwrites nothing")
    if str(copy.resolve()) in (f"{database.resolve()}-{suffix}" for suffix in ("wal", "shm", "journal")):
        raise UserError(f"{copy} is the name of one of the database's own files")
    verify(database)
    with explained(database):
        if not format_of(database):
            raise UserError(f"{database}: there is no database to back up")
    try:
        # Not through `connect`, which would upgrade the file under an older daemon.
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
    """A private copy in one file, under `folder`. It is removed afterwards, unless it was moved away."""
    _remove_leftovers(folder)
    with (
        TemporaryDirectory(prefix=_WORKING, dir=folder) as working,
        only_one("backup", partial := Path(working).resolve() / "partial"),
    ):
        create_private(partial)
        uri = sqlite_uri(database.resolve(), mode)
        with closing(sqlite3.connect(uri, timeout=BUSY_SECONDS, uri=True)) as source:
            # Python handles signals only between its own statements, so this lets one stop the copy.
            source.set_progress_handler(lambda: None, 10_000)
            source.execute("VACUUM INTO ?", (str(partial),))
        yield partial


def note_restorer(copy: Path, author: str, now: int) -> int:
    """Leave word for `mark_restored`, in any format. Gives the time up to which the copy knows, or 0.

    A file that `backup` did not make, such as a replaced database, counts as taken at its last contact.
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
    """If this is a backup, put the live entities out of contact from when it was taken, and give that time.

    What was acknowledged after it never comes again, so a resumed session must not vouch for the gap.
    """
    records = read_sources(database)
    record = records.get(_TAKEN)
    if record is None or record.last_contact is None:
        return None
    # What a source that was away then had missed came later, and is lost as well.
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
        # Remembered signals may have changed in the gap.
        gate.connection.execute("DELETE FROM sources WHERE name = ? OR instr(name, ?)", (_TAKEN, KEPT_BY))
    if restorer:
        log.info(restorer)
    return format_time(record.last_contact)


def _remove_leftovers(folder: Path) -> None:
    """Of backups that were killed. One that is still running holds its lock."""
    for partial in folder.glob(f"{_WORKING}*/partial"):
        with suppress(UserError):
            with only_one("backup", partial):
                pass
            shutil.rmtree(partial.parent, ignore_errors=True)
