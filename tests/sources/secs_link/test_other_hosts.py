"""The agent does not take a tool away from the fab's host."""

import pytest

from e10agent.sources.secs_link import source
from e10agent.times import HOUR
from support.secs import PROFILE, binary, until
from support.secs_sources import Journal, config_of, following


@pytest.mark.parametrize("status", [1, 3, 5, 200])
async def test_a_tool_that_has_a_host_is_called_once_for_each_start(tool, status):
    tool.select_status, journal = status, Journal()
    for calls in (1, 2):
        async with following(tool.port, journal=journal):
            assert journal.task.result() is None
        assert tool.connections == calls
    assert "will not call again until a reload" in journal.downs[-1]


@pytest.mark.parametrize(("status", "words"), [(2, "not ready"), (4, "HSMS-GS")])
async def test_other_refusals_name_their_cause_and_are_tried_again(tool, status, words):
    tool.select_status = status
    async with following(tool.port, wait=False) as journal:
        await until(lambda: tool.connections > 2)
    assert words in journal.downs[0]
    assert "another host" not in journal.downs[0]


async def test_the_agent_retries_while_the_tool_may_still_hold_its_last_session(tool):
    async with following(tool.port) as journal:
        tool.select_status = 1
        tool.cut()
        await until(lambda: tool.connections > 3)
        tool.select_status = 0
        await until(lambda: journal.is_up)


async def test_the_agent_retries_after_a_kill_but_restarts_do_not_extend_that_time(tool, monkeypatch):
    async with following(tool.port) as journal:
        cursor_at_kill = journal.cursor
    tool.select_status, journal.cursor = 1, cursor_at_kill
    async with following(tool.port, journal=journal, wait=False):
        await until(lambda: tool.connections > 3)
    later, calls = source.now() + HOUR, tool.connections
    monkeypatch.setattr(source, "now", lambda: later)
    async with following(tool.port, journal=journal):
        assert journal.task.done()
    assert tool.connections <= calls + 2, "one call, and one that the last start may have left on its way"


@pytest.mark.parametrize("go_online", [False, True])
async def test_an_offline_tool_is_asked_to_come_online_only_with_go_online(tool, go_online):
    tool.is_online = False
    async with following(tool.port, wait=False, go_online=go_online) as journal:
        await until(lambda: journal.is_up or len(journal.downs) > 3)
        assert journal.is_up == go_online == bool(tool.sent(1, 17))


def test_listening_only_forbids_going_online():
    with pytest.raises(ValueError, match="can't be used with `listen_only`"):
        config_of(PROFILE, secs={"go_online": True, "listen_only": True})


@pytest.mark.parametrize("complains", [False, True])
async def test_the_device_id_that_the_tool_itself_uses_is_named(tool, complains):
    def refuse(frame):
        header = binary(*frame.encode()[4:14])
        tool.write(tool.frame(9, 1, header, wait=False) if complains else tool.frame(1, 13, []))

    tool.session, tool.answer = 7, refuse
    async with following(tool.port, wait=False, t3="200ms") as journal:
        await journal.saw_down("carry the device ID 7")


async def test_a_port_that_speaks_secs_i_is_named(tool):
    tool.before_select_reply = b"\x15"
    async with following(tool.port, wait=False) as journal:
        await journal.saw_down("speaks SECS-I")
    assert "another host" not in journal.downs[0]
