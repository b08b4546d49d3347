import asyncio
import sqlite3
import subprocess
import sys
from contextlib import asynccontextmanager, closing
from operator import itemgetter
from pathlib import Path

import pytest

from e10agent.config.model import Config
from e10agent.e10.events import Event, Kind
from e10agent.e10.states import PRD, SBY, UDT, Cause
from e10agent.errors import UserError
from e10agent.history.history import History
from e10agent.journal.gate import append_events
from e10agent.journal.importing import import_events
from e10agent.journal.reading import (
    Rejected,
    SourceRecord,
    Tail,
    read_events,
    read_rejected,
    read_sources,
)
from e10agent.journal.schema import VERSION, connect, reading
from e10agent.journal.writer import open_writer
from support.histories import at, hours_in, report


@pytest.fixture
def path(tmp_path):
    return tmp_path / "e10.db"


@asynccontextmanager
async def running_writer(path, queue=10_000, quarantine=10):
    async with open_writer(path, queue, quarantine) as writer:
        task = asyncio.create_task(writer.run())
        yield writer
        task.cancel()


async def test_every_field_comes_back_as_it_went_in(path):
    full = Event(
        *(
            "Ätzer\0'\"",
            "007",
            2**52 + 1,
            UDT,
            "1e5",
            "line\nbreak \U0001f525",
            0,
            "0042",
            "broker",
            Kind.HOLD,
        ),
        *("17", Cause.OTHER, True, True, 3, 0, {"a": 0.1 + 0.2}, 5, PRD, 7, "why"),
    )
    events = [full, *(at(n, PRD) for n in range(1500))]
    async with running_writer(path) as writer:
        await writer.write(events, SourceRecord("broker", 5, "cursor", 2))
    assert [repr(event) for event in read_events(path)] == [repr(event) for event in events]
    assert read_sources(path) == {"broker": SourceRecord("broker", 5, "cursor", 2)}


async def test_a_receipt_settles_only_once_another_connection_sees_the_event(path):
    seen = []
    async with running_writer(path) as writer:
        with closing(sqlite3.connect(path, isolation_level=None)) as rival:
            rival.execute("BEGIN IMMEDIATE")
            receipt = writer.write([at(0, PRD)])
            receipt.then(lambda: seen.append(len(list(read_events(path)))))
            impatient = asyncio.ensure_future(receipt)
            await asyncio.to_thread(read_sources, path)
            assert seen == []
            impatient.cancel()
        await receipt
    assert seen == [1]


async def test_sources_wait_for_room_and_the_quarantine_is_bounded(path):
    async with running_writer(path, queue=5) as writer:
        for number in range(25):
            writer.write(rejected=Rejected(number, "broker", "topic", "bad", b"\xff"))
        await writer.room()
        assert writer.queued == 0
    assert [message.time for message in read_rejected(path, 99)] == list(range(24, 14, -1))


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
