"""Following the journal: by position, by index, and through revisions."""

import json
import shutil
from contextlib import closing, suppress
from random import Random

import pytest

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import PRD, SBY, UDT
from e10agent.errors import UserError
from e10agent.journal.importing import import_events
from e10agent.journal.index import BLOCK, forget_emptied_blocks, index_a_block
from e10agent.journal.reading import Tail, read_events
from e10agent.journal.schema import connect, reading
from support.correcting import Site
from support.histories import at, hour
from support.journal import append_events

TOOLS = "ABC"


def skip(path, rows):
    """Advance the row numbers, as if that many rows had been stored and deleted."""
    with closing(connect(path)) as connection:
        connection.execute("UPDATE sqlite_sequence SET seq = seq + ?", (rows,))


def in_order(events):
    """Sort the starts of voided ranges last. They are not rows, so they have no place in the
    arrival order."""
    return sorted(events, key=lambda event: (1, event[:3], event.key) if "void " in event.key else (0,))


def something_happens(site, random, time):
    tool, module = random.choice(TOOLS), random.choice(("", "PM1"))
    events = [at(time + n / 9, random.choice((PRD, UDT)), tool=tool, module=module) for n in range(3)]

    def stale():
        yield from events
        append_events(site.database, [at(time, SBY, tool="D")])

    with suppress(UserError):
        random.choice(
            (
                *[lambda: append_events(site.database, events)] * 2,
                lambda: import_events(site.database, stale()),
                lambda: skip(site.database, BLOCK // 2),
                lambda: site.correct("rename", "--to-tool", random.choice(TOOLS), tool=tool),
                lambda: site.correct("rename", "--module", module, "--to-module", "PM2", tool=tool),
                lambda: site.correct("void", "--from", hour(time - 2), tool=tool),
                lambda: site.undo(random.choice([0, *(one["number"] for one in site.listed())])),
                lambda: site.undo(random.randint(1, 3), "imports"),
            )
        )()


@pytest.mark.parametrize("seed", range(4))
def test_a_resumed_tail_and_the_index_agree_with_a_whole_reading(tmp_path, seed):
    site, random, position, followed = Site(tmp_path), Random(seed), None, []
    for time in range(40):
        something_happens(site, random, time)
        with closing(connect(site.database)) as connection:
            assert position is None or Tail.can_resume(connection, position)
            tail, whole = Tail(connection, position), list(read_events(site.database))
            followed += tail.new_events()
            for tool in tail.take_revised():
                followed = [event for event in followed if event.tool != tool] + list(tail.tool_events(tool))
            position = json.loads(json.dumps(tail.position))
            while time % 5 == 0 and index_a_block(connection):
                forget_emptied_blocks(connection)
            assert {event.tool for event in whole} <= set(tail.tools())
            assert tail.rows_to_read() == 0
            for tool in TOOLS:
                own = in_order(event for event in whole if event.tool == tool)
                assert in_order(event for event in followed if event.tool == tool) == own
                assert in_order(tail.tool_events(tool)) == own
                assert in_order(tail.tool_events(tool, "PM2")) == [e for e in own if e.module == "PM2"]


def test_a_tail_resumes_only_in_a_database_that_has_all_that_it_read(tmp_path):
    path, copy, other = (tmp_path / name for name in ("e10.db", "copy.db", "other.db"))
    for database in (path, other):
        import_events(database, [at(0, PRD)])
    shutil.copy(path, copy)
    append_events(path, [at(1, UDT), at(2, PRD)])
    with reading(path) as connection:
        position = Tail.at_end(connection).position

    def resumes(database):
        with reading(database) as connection:
            return Tail.can_resume(connection, position)

    assert not resumes(copy)
    for database in (copy, other):
        append_events(database, [at(1, SBY), at(2, PRD)])
    assert [resumes(database) for database in (path, copy, other)] == [True, False, False]


def test_a_stalled_reader_blocks_no_checkpoint_and_notices_retention(tmp_path):
    path = tmp_path / "e10.db"
    import_events(path, (at(n, PRD) for n in range(5000)))
    stalled = read_events(path)
    next(stalled)
    with closing(connect(path)) as connection:
        append_events(path, [Event("T", "", hour(4500), kind=Kind.SUMMARY, note="{}")])
        is_busy, _, _ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    assert not is_busy
    with pytest.raises(UserError, match="while they were being read"):
        list(stalled)
