"""Setting up reports, and leaving everything else on the tool alone."""

import pytest
from structlog.testing import capture_logs

from e10agent.protocols.secs.items import decode
from support.secs import PROFILE, binary, encode, number, until
from support.secs_sources import following, reconnect

HOSTS_REPORT = {"reports": {"7": ["3", "2", "1"]}}


def problems(logs):
    return "\n".join(entry["problem"] for entry in logs)


def with_another_host(tool):
    tool.reports[7], tool.links[100] = [3, 2, 1], [7]
    tool.enabled.add(100)


async def test_the_current_state_and_then_each_event_arrive(tool):
    async with following(tool.port) as journal:
        await tool.ask(tool.report(100, "5300"))
        await tool.ask(tool.report(210))
    assert [(e.module, e.state, e.substate, e.source) for e in journal.events] == [
        ("", "standby", "", "T1"),
        ("", "unscheduled_downtime", "repair", "T1"),
        ("PM1", "productive", "", "T1"),
    ]


async def test_another_hosts_set_up_survives_restarts_and_a_changed_profile(tool):
    with_another_host(tool)
    async with following(tool.port) as journal:
        await reconnect(tool, journal)
    changed = {"fields": {"state": "2", "reason": "3"}, "events": {"100": {}}, "alarms": {"9": {}, "8*": {}}}
    for _ in range(2):
        async with following(tool.port, changed, journal):
            assert tool.reports == {7: [3, 2, 1], 31000: [2, 3]}
            assert tool.links[100] == [7, 31000]
    asked = {frame.name for frame in tool.received if not frame.stype}
    assert asked == {"S1F13", "S1F11", "S1F3", "S2F33", "S2F35", "S2F37", "S5F3", "S5F5", "S6F19", "S6F21"}
    assert {body[1][0][0] for body in tool.sent(2, 33)} == {31000, 31001}
    assert all(body[1][0][1] for body in tool.sent(2, 35))
    assert all(enable and ceids for enable, ceids in tool.sent(2, 37))
    assert {tuple(body) for body in tool.sent(5, 3)} == {(0x80, 9)}


async def test_after_a_restart_reports_that_are_still_defined_are_not_deleted(tool):
    async with following(tool.port) as journal:
        pass
    with capture_logs() as logs:
        async with following(tool.port, journal=journal):
            await tool.ask(tool.report(100, "PRD"))
    assert journal.states[-1] == "productive"
    assert all(body[1][0][1] for body in tool.sent(2, 33))
    assert not logs


@pytest.mark.parametrize(
    ("id_type", "expected"),
    [(kind, number(kind, 100)) for kind in ("U1", "U2", "U4", "I4")]
    + [("text", encode("100")), ({"ceid": "u2"}, number("U2", 100))],
)
async def test_ids_are_sent_in_the_profiles_format(tool, id_type, expected):
    async with following(tool.port, PROFILE | {"id_type": id_type}) as journal:
        await tool.ask(tool.report(100, "PRD"))
    assert next(frame for frame in tool.received if frame.name == "S2F37").body.endswith(expected)
    assert journal.states[-1] == "productive"


async def test_ids_may_be_names(tool):
    tool.variables["EqState"], tool.ceids = "ENG", {"StateChange"}
    async with following(
        tool.port, {"fields": {"state": "EqState"}, "events": {"StateChange": {}}}
    ) as journal:
        await tool.ask(tool.report("StateChange"))
    assert journal.states == ["engineering"] * 2


async def test_what_the_tool_lacks_is_named_and_the_rest_works(tool):
    tool.ceids, tool.only_in_events = {100}, {2}
    with capture_logs() as logs:
        async with following(tool.port, PROFILE | {"measurements": {"rf": "77"}}) as journal:
            await tool.ask(tool.report(100, "PRD"))
    assert journal.states == ["productive"]
    assert "event 210: S2F35 refused (LRACK 4): the event does not exist" in problems(logs)
    assert "variable 77: S2F33 refused (DRACK 4): a variable does not exist" in problems(logs)
    assert "S1F3 gives no value for variable 2" in problems(logs)


@pytest.mark.parametrize(
    ("function", "code", "meaning"),
    [
        (33, 1, "S2F33 refused (DRACK 1): the tool has no space"),
        (35, 2, "S2F35 refused (LRACK 2): invalid format"),
        (37, 1, "S2F37 refused (ERACK 1): the event does not exist"),
    ],
)
async def test_a_refused_set_up_keeps_the_source_down_with_its_meaning(tool, function, code, meaning):
    tool.script[2, function] = lambda frame: tool.write(frame.reply(binary(code)))
    async with following(tool.port, PROFILE | {"events": {"100": {}}}, wait=False) as journal:
        await journal.saw_down(meaning)
        tool.script.clear()
        await until(lambda: journal.is_up)
        assert tool.connections == 1


async def test_an_event_that_takes_one_link_is_never_unlinked(tool):
    with_another_host(tool)
    tool.takes_one_link = True
    profile = PROFILE | {"events": {"100": {}}}
    async with following(tool.port, profile, wait=False) as journal:
        await journal.saw_down("already linked; list the other host's report under `reports`")
    async with following(tool.port, profile | HOSTS_REPORT) as journal:
        await tool.ask(tool.report(100, "PRD"))
    assert (journal.states[-1], tool.links[100]) == ("productive", [7])


async def test_listening_only_changes_nothing(tool):
    with_another_host(tool)
    async with following(
        tool.port, PROFILE | HOSTS_REPORT | {"alarms": {"9": {}}}, listen_only=True
    ) as journal:
        await tool.ask(tool.report(100, "PRD"))
    assert journal.states == ["standby", "productive"]
    assert {frame.name for frame in tool.received if frame.wants_reply} == {"S1F13", "S1F11", "S5F5", "S1F3"}


@pytest.mark.parametrize("greeting", [1, 13])
async def test_an_offline_tool_is_set_up_as_soon_as_it_comes_online(tool, greeting):
    tool.is_online = False
    async with following(tool.port, wait=False, t5="10m") as journal:
        await journal.saw_down("the tool is offline: S2F33 got S2F0")
        tool.is_online = True
        tool.write(tool.frame(1, greeting))
        await until(lambda: journal.is_up)
        assert tool.enabled == {100, 210}


async def test_a_tool_that_goes_offline_silently_is_out_of_contact_until_it_returns(tool):
    async with following(tool.port, linktest="30ms") as journal:
        tool.is_online = False
        await journal.saw_down("offline")
        tool.is_online, tool.variables[2] = True, "ENG"
        await until(lambda: journal.is_up)
        assert (journal.states[-1], tool.connections) == ("engineering", 1)


async def test_a_heartbeat_does_not_repeat_the_set_up_for_ever(tool):
    async with following(tool.port):
        for _ in range(12):
            await tool.ask(tool.frame(1, 1))
        await tool.sync()
        assert len(tool.sent(1, 3)) <= 4


async def test_reports_that_another_host_wiped_are_made_again(tool):
    async with following(tool.port) as journal:
        tool.reports.clear(), tool.links.clear()
        await tool.ask(tool.report(100, "UDT"))
        await until(lambda: journal.states[-1] == "unscheduled_downtime")
        assert "no known report of its state variable 2" in journal.rejected[0]
        assert tool.links[100] == [31000]


async def test_with_no_profile_it_says_so_and_leaves_the_tool_alone(tool):
    async with following(tool.port, {}, wait=False) as journal:
        await journal.saw_down("`e10-agent probe HOST:PORT` drafts one")
    assert tool.connections == 0


async def test_the_spool_is_drained_only_on_request_and_then_fills_the_gap(tool):
    async with following(tool.port) as journal:
        tool.spool = [tool.report(100, state) for state in ("PRD", "UDT", "ENG")]
        await reconnect(tool, journal)
    assert not tool.sent(6, 23)
    journal.events.clear()
    async with following(tool.port, journal=journal, drain_spool=True):
        assert journal.states == ["productive", "unscheduled_downtime", "engineering", "engineering"]
        assert len(tool.sent(6, 12)) == 3
        await reconnect(tool, journal)
    assert journal.ups == [False, False, True, False], "an empty spool proves nothing"


async def test_a_new_event_is_not_taken_for_a_spool(tool):
    def report_and_answer(frame):
        tool.write(tool.report(100, "SBY"))
        tool.write(frame.reply(b"\x21\x01\x02"))

    async with following(tool.port, drain_spool=True) as journal:
        tool.script[6, 23] = report_and_answer
        await reconnect(tool, journal)
        assert (len(tool.sent(6, 12)), journal.ups) == (1, [False, False])


async def test_a_spool_of_messages_with_no_time_leaves_the_gap_unknown(tool):
    tool.spool = [tool.alarm(9, True), tool.alarm(9, False)]
    async with following(tool.port, PROFILE | {"alarms": {"9": {}}}, drain_spool=True) as journal:
        assert [event.kind for event in journal.events] == ["hold", "release", "state"]
        assert journal.ups == [False]


async def test_a_link_whose_reply_was_lost_is_not_taken_for_another_hosts(tool):
    def link_and_die(frame):
        tool._s2f35(decode(frame.body))
        tool.script.clear()
        tool.cut()

    tool.script[2, 35] = link_and_die
    async with following(tool.port, PROFILE | {"events": {"100": {}}}) as journal:
        await tool.ask(tool.report(100, "PRD"))
    assert (journal.states[-1], tool.links[100]) == ("productive", [31000])


async def test_a_state_that_no_event_will_update_is_not_taken(tool):
    tool.ceids = {210}
    with capture_logs() as logs:
        async with following(tool.port) as journal:
            assert journal.states == []
    assert "no event that reports variable 2 works" in problems(logs)


async def test_a_tool_that_ignores_alarm_requests_costs_one_timeout(tool):
    tool.script[5, 3] = lambda frame: None
    async with following(tool.port, PROFILE | {"alarms": {"7": {}, "8": {}, "9": {}}}, t3="500ms"):
        assert len(tool.sent(5, 3)) == 1


async def test_a_tool_that_ignores_the_status_request_is_up_long_before_t3(tool):
    tool.script[1, 3] = lambda frame: None
    async with following(tool.port, t3="10m") as journal:
        await tool.ask(tool.report(100, "PRD"))
    assert journal.states == ["productive"]


async def test_a_tool_that_aborts_only_s1f1_is_not_offline(tool):
    tool.script[1, 1] = lambda frame: tool.write(frame.abort())
    async with following(tool.port, {"events": {"100": {"state": "PRD"}}}, linktest="30ms") as journal:
        await until(lambda: len(tool.sent(1, 1)) > 3)
        assert not journal.downs
        tool.is_online = False
        await journal.saw_down("offline")
