"""The order in which the journal is read, and reading a long backlog."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from operator import itemgetter

import pytest

from e10agent.config.model import Config
from e10agent.e10.states import PRD, SBY, UDT
from e10agent.history.history import History
from e10agent.journal.importing import import_events
from e10agent.journal.reading import (
    Tail,
    read_events,
)
from e10agent.journal.schema import connect, reading
from support.histories import at
from support.journal import append_events


@pytest.fixture
def path(tmp_path):
    return tmp_path / "e10.db"


def test_an_import_arrives_at_its_end_for_a_follower_and_a_later_reader_alike(path):
    import_events(path, [at(0, PRD)])
    with closing(connect(path)) as connection:
        tail = Tail(connection)
        followed = list(tail.new_events())

        def rows():
            yield from (at(n, SBY) for n in range(1, 5000))
            append_events(path, [at(1, UDT, tool="U")])
            followed.extend(tail.new_events())
            assert len(followed) == 2

        import_events(path, rows())
        append_events(path, [at(2, UDT)])
        followed += [*tail.new_events(), *tail.new_events()]
    assert followed == list(read_events(path))
    assert [event.state for event in followed] == [PRD, UDT, *[SBY] * 4999, UDT]


def test_a_backlog_keeps_each_entitys_order_and_long_rows_are_read_a_few_at_a_time(tmp_path):
    path, long = tmp_path / "e10.db", "x" * 2**20
    events = [at(1000 - n % 1000, PRD, tool=f"T{n % 7}")._replace(id=str(n)) for n in range(40_000)]
    events[100:130] = [event._replace(note=long) for event in events[100:130]]
    import_events(path, events)
    with reading(path) as connection:
        connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 8 * 2**20)
        assert list(Tail(connection).new_events()) == events
        assert sorted(Tail(connection).backlog(), key=itemgetter(0)) == sorted(events, key=itemgetter(0))


def test_a_measurement_is_known_as_a_repeat_however_a_backlog_is_sorted(tmp_path):
    events = [at(n, None, tool=f"T{n % 2}")._replace(measurements={"x": n}) for n in range(20_000)]
    import_events(tmp_path / "e10.db", events * 2)
    with reading(tmp_path / "e10.db") as connection:
        history = History(Config(), Tail(connection).backlog())
    assert history.samples.moments(("T0", ""), "x", None).samples == 10_000


def test_a_backlog_is_sorted_with_no_room_for_temporary_files(path):
    import_events(path, (at(n, PRD, tool=f"T{n % 7}", id=f"{n:0100}") for n in range(40_000)))
    script = (
        "import pathlib, resource, sys; from e10agent.journal.reading import Tail, reading;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2**16, 2**16));"
        "\nwith reading(pathlib.Path(sys.argv[1])) as db: print(len(list(Tail(db).backlog())))"
    )
    assert subprocess.check_output([sys.executable, "-B", "-c", script, path], text=True) == "40000\n"
