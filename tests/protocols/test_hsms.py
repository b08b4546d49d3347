"""The link: selection, timers, replies, and streams that go wrong."""

import asyncio
import time

import pytest

from e10agent.protocols.hsms.frames import MAX_FRAME_BYTES, Frame, SType
from e10agent.protocols.secs.items import decode
from e10agent.sources.secs_link.inbox import MAX_UNSETTLED
from support.processes import free_port
from support.secs import Journal, Tool, binary, encode, following, reconnect, until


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


async def test_session_id_0x8001_is_sent_and_echoed(tool):
    tool.session = 0x8001
    async with following(tool.port, device_id="0x8001"):
        await tool.ask(tool.report(100))
        assert {frame.session for frame in tool.received if not frame.stype} == {0x8001}


async def test_both_sides_may_send_s1f13_at_once_and_ours_may_go_unanswered(tool):
    tool.script[1, 13] = lambda _: tool.write(tool.frame(1, 13, ["ETCHER", "1.0"]))
    async with following(tool.port):
        assert tool.sent(1, 14) == [[0, []]]
        assert len(tool.sent(2, 33)) == 2


async def test_s1f13_may_share_a_packet_with_the_select_reply(tool):
    tool.with_select_reply = tool.frame(1, 13, []).encode()
    async with following(tool.port) as journal:
        assert tool.sent(1, 14) == [[0, []]]
        assert not journal.rejected


async def test_a_refused_s1f13_is_tried_again(tool):
    tool.script[1, 13] = lambda frame: tool.write(frame.reply(encode([binary(1), []])))
    async with following(tool.port, wait=False) as journal:
        await journal.saw_down("COMMACK 1")
        tool.script.clear()
        await until(lambda: journal.is_up)


async def test_routine_messages_are_answered_and_the_rest_aborted(tool):
    async with following(tool.port):
        for kind, name, item in [
            ((6, 1), "S6F2", 0),
            ((6, 5), "S6F6", 0),
            ((10, 1), "S10F2", 2),
            ((2, 17), "S2F0", None),
            ((7, 3), "S7F0", None),
            ((99, 1), "S99F0", None),
            ((1, 1), "S1F2", []),
            ((1, 13), "S1F14", [0, []]),
        ]:
            reply = await tool.ask(tool.frame(*kind))
            assert (reply.name, decode(reply.body)) == (name, item)


async def test_a_message_with_no_w_bit_is_taken_and_gets_no_reply(tool):
    async with following(tool.port, {"alarms": {"7": {}}, "events": {"100": {"state": "PRD"}}}) as journal:
        frames = [tool.report(100, wait=False), tool.alarm(7, True, wait=False), tool.frame(7, 3, wait=False)]
        tool.write(b"".join(frame.encode() for frame in frames))
        await tool.ask(tool.report(100))
        assert [event.kind for event in journal.events] == ["state", "hold", "state"]
        assert not any(map(tool.replies_to, frames))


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
