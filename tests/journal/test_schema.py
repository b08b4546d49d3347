"""Opening a database: only a file of ours, in a format that this release knows."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from e10agent.config.model import Config
from e10agent.e10.states import PRD, SBY, UDT
from e10agent.errors import UserError
from e10agent.history.history import History
from e10agent.journal.reading import (
    read_events,
)
from e10agent.journal.schema import VERSION, connect
from support.histories import hours_in, report


@pytest.fixture
def path(tmp_path):
    return tmp_path / "e10.db"


def foreign(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; CREATE TABLE events (x)")


def newer(path):
    with closing(connect(path, create=True)) as connection:
        connection.execute(f"PRAGMA user_version = {VERSION + 1}")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (foreign, "not an e10-agent database"),
        (lambda path: path.write_text("tool,time\n" * 100), "not an e10-agent database"),
        (newer, "newer than this release"),
    ],
)
def test_a_foreign_or_newer_file_is_refused_untouched(path, make, message):
    make(path)
    before = path.read_bytes()
    with pytest.raises(UserError, match=message):
        connect(path, create=True)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == {path: before}


def test_reading_makes_no_database(path):
    with pytest.raises(UserError, match="no database yet"):
        list(read_events(path))
    assert not path.exists()


def test_a_database_of_format_1_opens_whole(path):
    """The dump is frozen, because it represents the files that users have."""
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript((Path(__file__).parent / "format-1.sql").read_text())
    (entity,) = report(History(Config(), read_events(path)))
    assert hours_in(entity) == {PRD: 13, UDT: 3, SBY: 2, "scheduled_downtime": 1, "unknown": 1}
    assert (entity["failures"], entity["equipment_failures"], entity["cycles"]) == (2, 1, 12)
