"""The database's format, and opening a file only when it is ours."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from e10agent.errors import UserError
from e10agent.journal.coverage import find_periods_of_old_imports
from e10agent.journal.locks import LOG_LIMIT_BYTES, InUse, keeping_out, write_transaction
from e10agent.journal.old_corrections import find_old_corrections
from e10agent.system.files import sqlite_uri
from e10agent.system.permissions import create_private, protect_like

APPLICATION_ID = int.from_bytes(b"E10a")

_TABLES_OF_3 = (
    # `record` is a JSON list of the periods that the import's files cover.
    "file_periods (batch INTEGER PRIMARY KEY, record TEXT NOT NULL)",
    # The rows of earlier imports that the import had too, and so did not store: a JSON list of runs of `seq`.
    "repeated_rows (batch INTEGER PRIMARY KEY, runs TEXT NOT NULL)",
    "corrections (seq INTEGER PRIMARY KEY, number INTEGER NOT NULL UNIQUE, is_revision INTEGER, record TEXT)",
    # The rows of `events` that are summaries, without their long text.
    "summaries (seq INTEGER PRIMARY KEY, tool TEXT, module TEXT, time INTEGER, batch INTEGER)",
)
# Entry n brings format n to n + 1. Released entries never change.
MIGRATIONS = (
    (
        # `seq` is the arrival order. It is never reused, since readers follow it.
        """CREATE TABLE events (
            seq INTEGER PRIMARY KEY AUTOINCREMENT,
            tool TEXT NOT NULL,
            module TEXT NOT NULL,
            time INTEGER NOT NULL,
            state TEXT,
            substate TEXT NOT NULL,
            reason TEXT NOT NULL,
            cycles INTEGER,
            id TEXT NOT NULL,
            source TEXT NOT NULL,
            detail TEXT,
            batch INTEGER
        )""",
        # An import's rows carry its batch, which is also a lower limit of their `seq`. They all arrive
        # at once, just after the row `arrived_after`. Until that is set, they do not count.
        "CREATE TABLE imports (batch INTEGER PRIMARY KEY, arrived_after INTEGER)",
        """CREATE TABLE sources (
            name TEXT PRIMARY KEY,
            last_contact INTEGER,
            cursor TEXT,
            rejected INTEGER NOT NULL
        )""",
        """CREATE TABLE rejected (
            seq INTEGER PRIMARY KEY,
            time INTEGER NOT NULL,
            source TEXT NOT NULL,
            place TEXT NOT NULL,
            reason TEXT NOT NULL,
            payload BLOB NOT NULL
        )""",
    ),
    # No row is rewritten, so this takes the same time and room whatever the size of the file.
    (
        "ALTER TABLE events ADD COLUMN origin TEXT NOT NULL DEFAULT ''",
        # Random, in the last row of each write: two copies that went their own ways differ in it.
        "ALTER TABLE events ADD COLUMN nonce INTEGER",
        "ALTER TABLE imports ADD COLUMN record TEXT",
        # Acts and imports take their numbers from the rows' sequence, so it must exist before any row does.
        """INSERT INTO sqlite_sequence SELECT 'events', 0
            WHERE NOT EXISTS (SELECT * FROM sqlite_sequence WHERE name = 'events')""",
        "CREATE TABLE acts (number INTEGER PRIMARY KEY, record TEXT NOT NULL)",
        "CREATE TABLE journal (identity TEXT NOT NULL, indexed_before INTEGER NOT NULL)",
        "INSERT INTO journal VALUES (hex(randomblob(16)), 0)",
        # `offsets` is a JSON list of each row's `seq` less `first`. Rows of no import have the batch 0.
        """CREATE TABLE row_index (
            first INTEGER, tool TEXT, module TEXT, batch INTEGER, offsets TEXT NOT NULL,
            PRIMARY KEY (first, tool, module, batch)
        ) WITHOUT ROWID""",
        "CREATE TABLE indexed_tools (tool TEXT PRIMARY KEY) WITHOUT ROWID",
        "CREATE TABLE indexed_notes (seq INTEGER PRIMARY KEY)",
    ),
    (
        *(f"CREATE TABLE {table}" for table in _TABLES_OF_3),
        "CREATE INDEX revisions ON corrections (is_revision)",
        "ALTER TABLE journal ADD COLUMN generation INTEGER NOT NULL DEFAULT 0",
    ),
)
# What an older format lacks, in memory. So it is read as it is: beside an older daemon, or on a full disk.
_FORMAT_1_AS_2 = """
    CREATE TEMP VIEW events AS
        SELECT seq, tool, module, time, state, substate, reason, cycles, id, source, detail, batch,
        '' AS origin, NULL AS nonce FROM main.events;
    CREATE TEMP VIEW imports AS SELECT batch, arrived_after, NULL AS record FROM main.imports;
    CREATE TEMP VIEW journal AS SELECT '' AS identity, 0 AS indexed_before;
    CREATE TEMP TABLE acts (number, record);
    CREATE TEMP TABLE row_index (first, tool, module, batch, offsets);
    CREATE TEMP TABLE indexed_tools (tool);
    CREATE TEMP TABLE indexed_notes (seq);
"""
_FORMAT_2_AS_3 = "".join(f"CREATE TEMP TABLE {table};" for table in _TABLES_OF_3)
VERSION = len(MIGRATIONS)
BUSY_SECONDS = 10
# The ends of the names of the files that belong to a database, and of the database itself.
_OWN_FILES = ("-wal", "-shm", "-journal", "-wal.orphaned", ".snapshot", ".daemon.lock", ".import.lock", "")


class DatabaseError(UserError):
    """SQLite could not do it, for example because the disk is full."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into messages that name the file."""
    try:
        yield
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith("SQLITE_NOTADB"):
            raise UserError(f"{path} is not an e10-agent database; it was left untouched") from None
        if name.startswith("SQLITE_CORRUPT"):
            raise _damaged(path, str(error)) from None
        raise DatabaseError(f"{path}: {error}") from None


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    with explained(path), closing(connect(path, upgrade=False)) as connection:
        yield connection


def connect(path: Path, *, create: bool = False, upgrade: bool = True) -> sqlite3.Connection:
    """A connection in autocommit mode. With no `upgrade`, an older file stays as it is, for reading."""
    with explained(path):
        version = format_of(path)
        if version == 0 and not create:
            raise UserError(f"{path}: there is no database yet; `run` or `import` makes one")
        if version == 0:
            _create(path)
        if upgrade:
            protect(path)
        connection = sqlite3.connect(
            path, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False, cached_statements=24
        )
        try:
            connection.execute("PRAGMA synchronous = FULL")
            # See `locks.checkpoint`.
            connection.execute("PRAGMA wal_autocheckpoint = 0")
            connection.execute(f"PRAGMA journal_size_limit = {LOG_LIMIT_BYTES}")
            if version == 0:
                _migrate(connection)
            elif version < VERSION and upgrade:
                _upgrade(connection, path)
            elif version < VERSION:
                lacking = "".join((_FORMAT_1_AS_2, _FORMAT_2_AS_3)[version - 1 :])
                connection.executescript(f"PRAGMA temp_store = MEMORY; {lacking}")
                find_old_corrections(connection)
            if create:
                connection.execute("PRAGMA journal_mode = WAL")
        except BaseException:
            connection.close()
            raise
        return connection


def protect(path: Path) -> None:
    """Close the database and its files to other users. SQLite gives a new log the database's mode."""
    real = path.resolve()
    protect_like(real, *(Path(f"{real}{suffix}") for suffix in _OWN_FILES))


def _create(path: Path) -> None:
    """SQLite would make the file readable by everybody."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"{path}: can't make its folder: {error.strerror}") from None
    try:
        with suppress(FileExistsError):
            create_private(path.resolve())
    except OSError as error:
        raise UserError(f"{path}: can't write in its folder: {error.strerror}") from None


def format_of(path: Path) -> int:
    """0 for no database yet. Refuses a foreign or newer file, without writing to it or beside it."""
    _refuse_stale_log(path.resolve())
    if not path.exists():
        return 0
    _roll_back_cut_write(path.resolve())
    with closing(_looking(path)) as connection:
        application, version, tables = connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()
    if (application, version, tables) == (0, 0, 0):
        return 0
    if application != APPLICATION_ID:
        raise UserError(f"{path} is not an e10-agent database; it was left untouched")
    if version > VERSION:
        raise UserError(
            f"{path} has format {version}, newer than this release's {VERSION}; upgrade e10-agent. "
            "It was left untouched"
        )
    return int(version)


def verify(path: Path) -> None:
    """Read the whole file, and refuse it if it is damaged."""
    with explained(path):
        if format_of(path):
            with closing(_looking(path)) as connection:
                check_structure(connection, path)


def check_structure(connection: sqlite3.Connection, path: Path) -> None:
    with explained(path):
        ((verdict,),) = connection.execute("PRAGMA quick_check(1)").fetchall()
    if verdict != "ok":
        raise _damaged(path, verdict.splitlines()[-1])


@cache
def _refuse_stale_log(path: Path) -> None:
    """SQLite applies any log that lies beside a file, even to a backup that has taken the file's place.

    Once for each path, before any connection: closing a file drops all of a process's locks on it.
    """
    with suppress(OSError):
        if Path(f"{path}-wal").stat().st_size:
            with path.open("rb") as file:
                header = file.read(20)
            if header.startswith(b"SQLite format 3") and not header.endswith(b"\2\2"):
                raise UserError(
                    f"{path}-wal was left by an earlier database, and would damage {path.name}; "
                    "move the -wal and -shm files away"
                )


def _roll_back_cut_write(path: Path) -> None:
    """A file outside WAL mode, such as a backup, keeps its undoing beside it if an upgrade is killed.

    Only a connection that may write can apply that, so first make sure that the file is ours.
    """
    if Path(f"{path}-journal").exists():
        with closing(sqlite3.connect(sqlite_uri(path, "immutable=1"), uri=True)) as looking:
            # The header may count pages that were never written.
            looking.execute("PRAGMA writable_schema = ON")
            if looking.execute("PRAGMA application_id").fetchall() == [(APPLICATION_ID,)]:
                with closing(sqlite3.connect(path, timeout=BUSY_SECONDS)) as writing:
                    writing.execute("PRAGMA user_version").fetchall()


def _looking(path: Path) -> sqlite3.Connection:
    # Even a read-only connection makes a log beside a file in WAL mode. With no log, nobody is writing.
    real = path.resolve()
    in_use = any(Path(f"{real}-{suffix}").exists() for suffix in ("wal", "journal"))
    return sqlite3.connect(
        sqlite_uri(real, "mode=ro" if in_use else "immutable=1"), timeout=BUSY_SECONDS, uri=True
    )


def _damaged(path: Path, finding: str) -> UserError:
    return UserError(f"{path} is damaged ({finding}); it was left untouched. Restore a backup")


def _upgrade(connection: sqlite3.Connection, path: Path) -> None:
    try:
        with keeping_out("daemon", path), keeping_out("import", path):
            _migrate(connection)
    except InUse as error:
        # Unless it is one of this release, that has just done the same.
        if format_of(path) < VERSION:
            raise UserError(
                f"{error}, of an older release; stop that first, since writing would upgrade the file to "
                f"format {VERSION}. It was left untouched"
            ) from None
    except sqlite3.OperationalError as error:
        raise UserError(f"{path} can't be upgraded to format {VERSION}: {error}; nothing was lost") from None


def _migrate(connection: sqlite3.Connection) -> None:
    with write_transaction(connection):
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        for statements in MIGRATIONS[version:]:
            for statement in statements:
                connection.execute(statement)
        if version < 3:
            find_periods_of_old_imports(connection)
            find_old_corrections(connection)
            connection.execute("DROP TABLE acts")
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {VERSION}")
