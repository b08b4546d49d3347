"""A message is acknowledged only when it is on disk."""

import asyncio

import pytest

from e10agent.protocols.hsms.frames import MAX_FRAME_BYTES, SType
from e10agent.sources.secs_link.inbox import MAX_UNSETTLED
from support.secs import binary, until
from support.secs_sources import following, reconnect


async def test_the_acknowledgement_waits_for_the_disk_and_linktests_do_not(tool):
    async with following(tool.port) as journal:
        journal.is_stalled = True
        report = tool.write(tool.report(100, "PRD"))
        await tool.sync()
        assert journal.states[-1] == "productive"
        assert not tool.replies_to(report)
        journal.recover()
        [reply] = await until(lambda: tool.replies_to(report))
        assert (reply.name, reply.body) == ("S6F12", binary(0))


async def test_an_acknowledgement_is_never_sent_on_a_later_connection(tool):
    async with following(tool.port) as journal:
        journal.is_stalled = True
        report = tool.write(tool.report(100, "PRD"))
        await tool.sync()
        await reconnect(tool, journal)
        journal.recover()
        await tool.sync()
        assert not tool.replies_to(report)


async def test_stopping_acknowledges_what_reaches_the_disk_and_then_separates(tool):
    async with following(tool.port) as journal:
        journal.is_stalled = True
        tool.write(tool.report(100, "PRD"))
        await tool.sync()
        asyncio.get_running_loop().call_later(0.05, journal.recover)
    await until(lambda: tool.received[-1].stype == SType.SEPARATE_REQ)
    assert tool.received[-2].name == "S6F12"


async def test_a_flood_waits_in_the_network_while_the_disk_is_stalled(tool):
    async with following(tool.port) as journal:
        journal.is_stalled = True
        tool.write(b"".join(tool.report(100, wait=False).encode() for _ in range(3 * MAX_UNSETTLED)))
        await until(lambda: len(journal.events) > MAX_UNSETTLED)
        await asyncio.sleep(0.05)
        assert len(journal.events) == 1 + MAX_UNSETTLED
        journal.recover()
        await tool.sync()
        assert len(journal.events) == 1 + 3 * MAX_UNSETTLED


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (b"\1\3\x41\x20ab", "ends inside"),
        (b"\1\0", "not a list of 3"),
        (b"", "not a list"),
        (b"\1\1" * 5000, "nested deeper"),
        (MAX_FRAME_BYTES, "over the limit of 8 MiB"),
    ],
    ids=["cut", "empty list", "no body", "deep", "large"],
)
async def test_an_unreadable_report_is_quarantined_and_acknowledged(tool, body, reason):
    async with following(tool.port) as journal:
        assert (await tool.ask(tool.frame(6, 11, bytes(body)))).name == "S6F12"
        assert reason in journal.rejected[0]
        await tool.ask(tool.report(100, "PRD"))
        assert (journal.states[-1], tool.connections) == ("productive", 1)
