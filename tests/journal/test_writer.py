"""The daemon's writer: what it stores, and when it acknowledges."""

import asyncio
import sqlite3
from contextlib import asynccontextmanager, closing

import pytest

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import PRD, UDT, Cause
from e10agent.journal.reading import read_events
from e10agent.journal.source_records import Rejected, SourceRecord, read_rejected, read_sources
from e10agent.journal.writer import open_writer
from support.histories import at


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
