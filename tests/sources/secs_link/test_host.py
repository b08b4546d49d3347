"""Establishing communication, and answering the tool's routine messages."""

from e10agent.protocols.secs.items import decode
from support.secs import binary, encode, until
from support.secs_sources import following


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
