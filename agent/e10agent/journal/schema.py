"""The database's format and its migrations, and the checks that are made before a file is opened.

SQLite's header says what a file is: `application_id` shows that it is ours, and `user_version` is its format.
A new database has format 0, so it is built by the same `MIGRATIONS` that upgrade an old one.

Invariants:

- A file of another program, or of a newer release, is refused before anything is written to it.
- An upgrade is one transaction. If it is killed, the file keeps its old format.
- A file is not upgraded while a daemon or an import of an older release uses it.
- A command that only reads never upgrades. Temporary tables and views stand in for what an old format lacks,
  so all other code knows only the present format.

For example, release 0.2.0 left a file of format 2:

1. `report` connects with `upgrade=False`. The tables that format 3 adds are made in memory, and the old
   corrections are converted into them. The file does not change.
2. `run` connects with `upgrade=True`. It takes the daemon's lock and the import's lock, runs `MIGRATIONS[2]`,
   converts the old cursors, imports and corrections, and sets the format to 3.
3. From then on, release 0.2.0 refuses the file, because its format is newer.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from e10agent.errors import UserError
from e10agent.journal.locks import LOG_LIMIT_BYTES, InUse, keeping_out, write_transaction
from e10agent.journal.old_corrections import find_old_corrections
from e10agent.journal.old_mqtt_cursors import convert_mqtt_cursors
from e10agent.journal.old_periods import find_periods_of_old_imports
from e10agent.system.files import sqlite_uri
from e10agent.system.permissions import create_private, protect_like

APPLICATION_ID = int.from_bytes(b"E10a")

_TABLES_OF_3 = (
    # `record` is a JSON list of the periods that the import's files cover.
    "file_periods (batch INTEGER PRIMARY KEY, record TEXT NOT NULL)",
    # The rows of earlier imports that this import repeated and did not store, as a JSON list of runs of
    # `seq`.
    "repeated_rows (batch INTEGER PRIMARY KEY, runs TEXT NOT NULL)",
    "corrections (seq INTEGER PRIMARY KEY, number INTEGER NOT NULL UNIQUE, is_revision INTEGER, record TEXT)",
    # The rows of `events` that are summaries, without their long text.
    "summaries (seq INTEGER PRIMARY KEY, tool TEXT, module TEXT, time INTEGER, batch INTEGER)",
)
# Entry n migrates format n to n + 1. An entry never changes once it is released.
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
        # An import's rows carry its batch, which is also a lower limit of their `seq`. They do not count
        # until `arrived_after` is set. Then they all arrive at once, just after the row with that `seq`.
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
        # A random number in the last row of each write. It tells apart two copies that have diverged.
        "ALTER TABLE events ADD COLUMN nonce INTEGER",
        "ALTER TABLE imports ADD COLUMN record TEXT",
        # Corrections and imports take numbers from the rows' sequence, so it must exist before the first row.
        """INSERT INTO sqlite_sequence SELECT 'events', 0
            WHERE NOT EXISTS (SELECT * FROM sqlite_sequence WHERE name = 'events')""",
        "CREATE TABLE acts (number INTEGER PRIMARY KEY, record TEXT NOT NULL)",
        "CREATE TABLE journal (identity TEXT NOT NULL, indexed_before INTEGER NOT NULL)",
        "INSERT INTO journal VALUES (hex(randomblob(16)), 0)",
        # `offsets` is a JSON list of each row's `seq` minus `first`. Live rows have the batch 0.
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
# These add what an older format lacks, in memory only. So the file can be read without an upgrade, for
# example while an older daemon uses it, or on a full disk.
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
# The suffixes of the files that belong to a database. The empty one is the database itself.
_OWN_FILES = ("-wal", "-shm", "-journal", "-wal.orphaned", ".snapshot", ".daemon.lock", ".import.lock", "")


class DatabaseError(UserError):
    """An SQLite operation failed, for example because the disk is full."""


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
    """Open a connection in autocommit mode. With `upgrade` false, an older file is only read."""
    with explained(path):
        version = format_of(path)
        if version == 0 and not create:
            raise UserError(f"{path}: there is no database yet; `run` or `import` creates it")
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
    """Deny other users access to the database and its files. SQLite gives a new log the database's mode."""
    real = path.resolve()
    protect_like(real, *(Path(f"{real}{suffix}") for suffix in _OWN_FILES))


def _create(path: Path) -> None:
    """Create the empty file as a private one. SQLite would make it readable by everybody."""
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
    """Return the file's format, or 0 if there is no database yet.

    A foreign or newer file is refused, and nothing is written to it or beside it.
    """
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
    """Refuse a log that was left by another database. SQLite would apply it, even to a backup.

    This runs once for each path, before any connection, because closing a file drops the process's locks on
    it.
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
    """Roll back an upgrade that was killed, on a file that is not in WAL mode, such as a backup.

    Only a connection that may write can apply the rollback journal, so first check that the file is ours.
    """
    if Path(f"{path}-journal").exists():
        with closing(sqlite3.connect(sqlite_uri(path, "immutable=1"), uri=True)) as looking:
            # The header may count pages that were never written.
            looking.execute("PRAGMA writable_schema = ON")
            if looking.execute("PRAGMA application_id").fetchall() == [(APPLICATION_ID,)]:
                with closing(sqlite3.connect(path, timeout=BUSY_SECONDS)) as writing:
                    writing.execute("PRAGMA user_version").fetchall()


def _looking(path: Path) -> sqlite3.Connection:
    # Even a read-only connection creates a log beside a file in WAL mode. If there is no log, nobody is
    # writing, so the file can be opened as immutable.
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
        # It is no error if the other process is of this release, and has just upgraded the file itself.
        if format_of(path) < VERSION:
            raise UserError(
                f"{error}, which is of an older release. Stop that program first, because this command would "
                f"upgrade the database to format {VERSION}. The database was left untouched"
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
            convert_mqtt_cursors(connection)
            find_periods_of_old_imports(connection)
            find_old_corrections(connection)
            connection.execute("DROP TABLE acts")
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {VERSION}")
