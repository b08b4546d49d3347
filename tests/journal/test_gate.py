"""Writers at the same time: each write counts or is refused, and no summarised history is lost."""

import asyncio
import sqlite3
from contextlib import closing
from functools import partial

import pytest

from e10agent.config.model import load_config
from e10agent.e10.events import Kind
from e10agent.e10.states import PRD, UDT, UNKNOWN
from e10agent.errors import UserError
from e10agent.history.edits.corrections import plan
from e10agent.history.edits.retention import fold
from e10agent.history.history import History
from e10agent.history.id_index import IdIndex
from e10agent.journal.compactions import Summarised
from e10agent.journal.event_encoding import inserts
from e10agent.journal.gate import Outdated, open_gate
from e10agent.journal.importing import import_events
from e10agent.journal.pruning import prune
from e10agent.journal.reading import Tail, read_events
from e10agent.journal.source_records import read_rejected
from e10agent.journal.writer import open_writer
from support.correcting import Site
from support.following import retain
from support.histories import at, hour
from support.journal import append_events


def ten_failures(tool="T"):
    """One failure from 09:00 to 10:00 on each of ten days."""
    return [
        at(24 * day + time, state, tool=tool) for day in range(10) for time, state in ((9, UDT), (10, PRD))
    ]


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path, ten_failures())


def failures(site):
    return {name: entity["failures"] for name, entity in site.report.items()}


def retain_around(site, meanwhile):
    """`meanwhile` runs once, after retention has worked out a summary and before it stores that."""
    waiting = [meanwhile]
    with closing(IdIndex(site.folder)) as id_index:

        def folding(rows):
            for summaries in fold(load_config(site.config), hour(120), id_index.put, rows):
                while waiting:
                    waiting.pop()()
                yield summaries

        assert list(prune(site.database, hour(120), folding))


def post_a_failure(site):
    site.correct("post", "--time", "@12:00", "--end", "@13:00", "--state", "UDT")


@pytest.mark.parametrize(
    ("write", "expected"),
    [
        (post_a_failure, {"T": 11}),
        (lambda site: append_events(site.database, [at(12, UDT), at(13, PRD)]), {"T": 11}),
        (lambda site: import_events(site.database, [at(1, UDT), at(2, PRD)]), {"T": 11}),
        (lambda site: site.correct("amend", "--time", "@09:30", "--state", "SDT"), {"T": 9}),
        (lambda site: site.correct("void", "--from", "@00:00", "--to", "@23:00"), {"T": 9}),
    ],
    ids=["post", "live events", "import", "amend", "void"],
)
def test_a_write_during_a_pass_of_retention_goes_into_the_summary(site, write, expected):
    retain_around(site, partial(write, site))
    assert failures(site) == expected
    assert [event.kind for event in site.events if event.time <= hour(120)] == [Kind.SUMMARY]


def test_a_late_loss_of_contact_during_a_pass_is_not_lost(site):
    retain_around(site, lambda: append_events(site.database, [at(110, kind=Kind.LOST, key="link")]))
    timeline = History(load_config(site.config), read_events(site.database)).timeline(("T", ""))
    assert timeline.state_at(hour(121)) is UNKNOWN


def test_a_correction_that_was_planned_before_a_summary_is_not_stored(site):
    fields = {"action": "post", "tool": "T", "time": "2026-01-05 12:00", "state": "UDT", "note": "why"}
    with open_gate(site.database) as gate:
        planned = plan(fields, load_config(site.config), tail := Tail.at_end(gate.connection), hour(300))
        retain(site.database, 120)
        with pytest.raises(Outdated), gate.transaction():
            gate.add_correction(planned.correction, planned.rows, tail.seq)
    assert (failures(site), site.listed()) == ({"T": 10}, [])


@pytest.mark.parametrize("rename_first", [True, False])
def test_nothing_gets_in_before_a_summary_under_any_name(site, rename_first):
    steps = [lambda: site.correct("rename", "--to-tool", "U"), lambda: retain(site.database, 120)]
    for step in steps if rename_first else reversed(steps):
        step()
    for name in "TU":
        with pytest.raises(Summarised):
            append_events(site.database, [at(12, UDT, tool=name)])
        assert import_events(site.database, [at(12, UDT, tool=name)]).too_old == 1
    assert failures(site) == {"U": 10}


def test_an_undo_can_not_bring_rows_back_before_a_summary_that_a_merge_brought(site):
    retain(site.database, 120)
    append_events(site.database, [at(1, UDT, tool="OLD"), at(2, PRD, tool="OLD"), at(300, PRD, tool="OLD")])
    void = site.correct("void", "--to", "@23:00", tool="OLD")
    site.correct("rename", "--to-tool", "T", tool="OLD")
    with pytest.raises(UserError, match="has summarised T before"):
        site.undo(void)
    assert failures(site) == {"T": 10}


def test_a_summary_is_read_even_if_an_old_release_stored_an_earlier_row(site):
    retain(site.database, 120)
    with closing(sqlite3.connect(site.database)) as connection, connection:
        connection.execute(*next(inserts([at(12, UDT)])))
        connection.execute("UPDATE events SET seq = 1 WHERE seq = (SELECT max(seq) FROM events)")
    assert failures(site) == {"T": 10}


async def test_the_writer_rejects_a_queued_event_whose_time_was_summarised_meanwhile(site):
    async with open_writer(site.database, 10, 10) as writer:
        commit = writer.write([at(12, UDT, source="link"), at(300, UDT, source="link")])
        retain(site.database, 120)
        running = asyncio.create_task(writer.run())
        await commit
        running.cancel()
    assert commit.too_old == [at(12, UDT, source="link")]
    assert ["retention" in one.reason for one in read_rejected(site.database, 10)] == [True]
    assert site.events[-1] == at(300, UDT, source="link")
