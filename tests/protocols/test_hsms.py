"""An HSMS connection: selection, timers, replies, and streams that go wrong."""

import asyncio
import time

import pytest

from e10agent.protocols.hsms.frames import Frame, SType
from support.processes import free_port
from support.secs import Tool, binary, until
from support.secs_sources import Journal, following


async def test_a_refused_select_names_the_other_host_and_backs_off_from_t5(tool):
    tool.select_status = 1
    started = time.monotonic()
    async with following(tool.port, wait=False, t5="40ms", retry_when_taken=True) as journal:
        await until(lambda: tool.connections >= 4)
        assert time.monotonic() - started >= 0.04 + 0.08 + 0.16
        assert "another host holds the tool" in journal.downs[0]
        assert {frame.stype for frame in tool.received} == {SType.SELECT_REQ}
        tool.select_status = 0
        await until(lambda: journal.is_up)


async def test_an_unanswered_select_ends_after_t6(tool):
    tool.is_deaf = True
    async with following(tool.port, wait=False, t6="50ms") as journal:
        await journal.saw_down("Select failed: no reply within T6")


async def test_a_closed_port_is_named():
    async with following(port := free_port(), wait=False) as journal:
        await journal.saw_down(f"can't connect to 127.0.0.1:{port}: Connection refused")


async def test_a_silent_dead_link_is_found_by_the_linktest(tool):
    async with following(tool.port, linktest="30ms", t6="200ms") as journal:
        tool.is_deaf = True
        await journal.saw_down("no reply to a linktest")
        tool.is_deaf = False
        await until(lambda: journal.is_up)


async def test_a_reply_must_match_in_system_bytes_and_in_function(tool):
    def answer_wrongly(frame):
        tool.write(frame.reply(binary(0))._replace(system=frame.system + 1000))
        tool.write(frame.reply(binary(0))._replace(byte3=36))

    tool.script[2, 33] = answer_wrongly
    async with following(tool.port, wait=False, t3="100ms") as journal:
        await journal.saw_down("no reply to S2F33 within T3")
        assert not tool.sent(2, 35)
        tool.script.clear()
        await until(lambda: journal.is_up)


@pytest.mark.parametrize(
    ("act", "reason"),
    [
        (lambda tool: tool.control(SType.SEPARATE_REQ), "Separate"),
        (lambda tool: tool.control(SType.DESELECT_REQ), "deselected"),
        (lambda tool: tool.write(Frame(0xFFFF, 0, 4, 0, SType.REJECT_REQ, 1)), "Reject: not selected"),
        (lambda tool: tool.write(tool.report(100).encode()[:20]), "longer than T8"),
        (lambda tool: (tool.write(tool.report(100).encode()[:20]), tool.cut()), "hung up inside a frame"),
        (lambda tool: tool.write(b" " * 14), "this is not HSMS"),
    ],
)
async def test_the_link_is_set_up_again_after_it_ends(tool, act, reason):
    async with following(tool.port, t8="300ms") as journal:
        act(tool)
        await journal.saw_down(reason)
        tool.reports.clear(), tool.links.clear(), tool.enabled.clear()
        await until(lambda: journal.is_up)
        await tool.ask(tool.report(100, "UDT"))
        assert journal.states[-1] == "unscheduled_downtime"


async def test_a_rejected_request_fails_at_once(tool):
    tool.script[2, 33] = lambda frame: tool.write(Frame(0, 0, 1, 0, SType.REJECT_REQ, frame.system))
    async with following(tool.port, wait=False) as journal:
        await journal.saw_down("Reject: message type not supported")


@pytest.mark.parametrize("greets", [False, True])
async def test_a_tool_that_forgot_the_select_is_selected_again_on_the_same_connection(tool, greets):
    def reject_once(frame):
        tool.script.clear()
        tool.write(Frame(0xFFFF, 0, 4, 0, SType.REJECT_REQ, frame.system))
        if greets:
            tool.before_select_reply = tool.frame(1, 13, []).encode()

    tool.script[1, 13] = reject_once
    async with following(tool.port) as journal:
        assert [frame.stype for frame in tool.received].count(SType.SELECT_REQ) == 2
        assert (tool.connections, journal.downs, journal.rejected) == (1, [], [])


async def test_a_wrong_device_id_is_named(tool):
    tool.script[1, 13] = lambda frame: tool.write(tool.frame(9, 1, binary(*frame.encode()[4:14]), wait=False))
    async with following(tool.port, wait=False) as journal:
        await journal.saw_down("check `device_id`")


async def test_frames_may_be_split_anywhere_or_come_back_to_back(tool):
    async with following(tool.port) as journal:
        for byte in tool.report(100, "PRD").encode():
            tool.write(bytes([byte]))
            await asyncio.sleep(0.001)
        tool.write(tool.report(100, "UDT").encode() + tool.report(100, "ENG").encode())
        await tool.sync()
        assert journal.states[1:] == ["productive", "unscheduled_downtime", "engineering"]


@pytest.mark.parametrize(
    ("header", "reason"), [(b" " * 10, 2), (bytes([0, 0, 0, 0, 0, 8, 32, 32, 32, 32]), 1)]
)
async def test_a_header_of_no_known_type_is_rejected_and_the_link_stays(tool, header, reason):
    async with following(tool.port) as journal:
        tool.write(b"\0\0\0\x0a" + header)
        await tool.sync()
        assert tool.received[-2][2:6] == (reason, 0, SType.REJECT_REQ, 0x20202020)
        assert len(journal.rejected) == tool.connections == 1


async def test_session_id_0x8001_is_sent_and_echoed(tool):
    tool.session = 0x8001
    async with following(tool.port, device_id="0x8001"):
        await tool.ask(tool.report(100))
        assert {frame.session for frame in tool.received if not frame.stype} == {0x8001}


async def test_in_passive_mode_one_caller_is_served_at_a_time():
    port, first, second = free_port(), Tool(), Tool()
    async with following(port, wait=False, mode="passive", t7="300ms") as journal:
        await journal.saw_down("waiting for the tool")
        await first.call(port)
        await until(lambda: journal.is_up)
        await second.call(port, select=False)
        assert (await second.ask(second.frame(1, 1)))[2:5] == (4, 0, SType.REJECT_REQ)
        second.control(SType.SELECT_REQ)
        await until(second.writer.is_closing)
        assert second.received[-1][2:5] == (1, 0, SType.SELECT_RSP)
        await first.ask(first.report(100, "PRD"))
        first.cut()
        await journal.saw_down("hung up")
        await second.call(port)
        await until(lambda: journal.is_up)
        assert journal.states == ["standby", "productive", "standby"]


async def test_a_passive_port_in_use_is_named(tool):
    async with following(tool.port, journal=Journal(), wait=False, mode="passive") as journal:
        await journal.saw_down("Address already in use")
