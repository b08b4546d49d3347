"""A link's time is known only as far as the tool confirms that no message was missed."""

import pytest

from e10agent.clock import now
from e10agent.protocols.secs.items import decode
from e10agent.sources.secs_link.source import SecsSource
from support.secs import binary, encode, until
from support.secs_sources import FAST, Journal, Outcome, config_of, following, reconnect, running

STATE = {"fields": {"time": "1", "state": "2"}, "events": {"100": {}}}
FIXED = {"events": {"100": {"state": "PRD"}, "210": {"state": "UDT"}}}
ALARM = {"alarms": {"9": {}}}
OFTEN = {"linktest": "20ms"}


async def rounds(journal, count=3):
    for _ in range(count):
        before = journal.last_contact
        await until(lambda before=before: journal.last_contact != before)


def state(journal, module=""):
    return Outcome(journal.events, module).state


@pytest.mark.parametrize("profile", [STATE, FIXED], ids=["variable", "no variable"])
async def test_a_tool_that_nobody_disturbs_stays_known(any_tool, profile):
    async with following(any_tool.port, profile | ALARM, **OFTEN) as journal:
        await any_tool.ask(any_tool.report(100, "PRD"))
        await rounds(journal, 6)
    assert (state(journal), journal.losses) == ("productive", [])


async def test_a_tool_that_cannot_be_asked_has_its_events_and_alarms_enabled_again(tool):
    async with following(tool.port, FIXED | ALARM, **OFTEN):
        for _ in range(2):
            tool.enabled.clear(), tool.enabled_alarms.clear()
            await until(lambda: (tool.enabled, tool.enabled_alarms) == ({100, 210}, {9}))


async def test_an_alarm_that_only_the_tools_standard_variable_shows_is_found(full_tool):
    full_tool.alarm(9, False)
    full_tool.names[53], full_tool.variables[53] = "AlarmsSet", [9]
    async with following(full_tool.port, STATE | ALARM) as journal:
        assert state(journal) == "unscheduled_downtime"


async def test_many_alarms_are_enabled_again_over_several_rounds(tool):
    for alid in range(120):
        tool.alarm(alid, False)
    async with following(tool.port, {"alarms": {"*": {}}}, **OFTEN):
        tool.enabled_alarms.clear()
        await until(lambda: len(tool.enabled_alarms) == 120)


@pytest.mark.parametrize("checks_before", [0, 3])
@pytest.mark.parametrize("undone", ["enabled", "enabled_alarms", "links", "reports"])
async def test_what_another_host_undoes_is_set_up_again_and_leaves_unknown_time(
    full_tool, undone, checks_before
):
    tool = full_tool
    async with following(tool.port, STATE | ALARM, linktest="50ms") as journal:
        await tool.ask(tool.report(100, "PRD"))
        await rounds(journal, checks_before)
        getattr(tool, undone).clear()
        if undone == "reports":
            tool.links.clear()
        when = now()
        await until(lambda: journal.losses and state(journal) == "productive")
        assert (tool.reports, tool.links) == ({31000: [1, 2]}, {100: [31000]})
        assert (tool.enabled, tool.enabled_alarms) == ({100}, {9})
        await rounds(journal)
    assert (Outcome(journal.events).state_at(when + 1), len(journal.losses)) == ("unknown", 1)


async def test_with_no_variable_the_state_stays_unknown_until_the_next_event(full_tool):
    async with following(full_tool.port, FIXED, **OFTEN) as journal:
        await full_tool.ask(full_tool.report(100))
        await rounds(journal)
        full_tool.enabled.remove(210)
        await until(lambda: 210 in full_tool.enabled)
        await rounds(journal)
        assert state(journal) == "unknown"


async def test_a_disabled_event_that_only_counts_leaves_no_unknown_time(full_tool):
    profile = {"events": {"100": {"state": "PRD"}, "210": {"cycles": 1}}}
    async with following(full_tool.port, profile, **OFTEN) as journal:
        await full_tool.ask(full_tool.report(100))
        full_tool.enabled.remove(210)
        await until(lambda: 210 in full_tool.enabled)
        await rounds(journal)
    assert not journal.losses


@pytest.mark.parametrize("accepts_any_link", [False, True])
async def test_deleted_reports_are_found_on_a_tool_that_cannot_be_asked(tool, accepts_any_link):
    def link(frame):
        tool.links |= dict(decode(frame.body)[1])
        tool.write(frame.reply(binary(0)))

    tool.script |= {(2, 35): link} if accepts_any_link else {}
    async with following(tool.port, STATE, **OFTEN) as journal:
        await rounds(journal)
        assert not journal.losses
        tool.reports.clear(), tool.links.clear()
        await until(lambda: journal.losses and tool.reports and tool.links)


async def test_a_deleted_link_is_found_on_a_tool_that_cannot_be_asked(tool):
    async with following(tool.port, STATE, **OFTEN) as journal:
        tool.links.clear()
        await until(lambda: journal.losses and tool.links == {100: [31000]})


async def test_a_report_that_is_deleted_during_the_set_up_is_defined_again(tool):
    def wipe_and_link(frame):
        tool.reports.clear(), tool.script.clear()
        tool.answer(frame)

    tool.script[2, 35] = wipe_and_link
    async with following(tool.port):
        assert tool.links == {100: [31000], 210: [31001]}


@pytest.mark.parametrize("kind", [(5, 7), (6, 15)])
async def test_an_answer_that_is_always_empty_is_ignored(full_tool, kind):
    full_tool.script[kind] = lambda frame: full_tool.write(frame.reply(encode([])))
    full_tool.variables[50] = []
    async with following(full_tool.port, STATE | ALARM, **OFTEN) as journal:
        await rounds(journal, 6)
    assert (journal.losses, len(full_tool.sent(*kind))) == ([], 2)


async def test_a_state_whose_end_the_tool_cannot_report_is_unknown(tool):
    tool.ceids = {100}
    async with following(tool.port, FIXED, **OFTEN) as journal:
        await tool.ask(tool.report(100))
        await until(lambda: state(journal) == "unknown")


async def test_listening_only_relies_on_the_tools_list_of_enabled_events(full_tool):
    full_tool.enabled |= {100, 210}
    async with following(full_tool.port, FIXED, listen_only=True, **OFTEN) as journal:
        await full_tool.ask(full_tool.report(100))
        await rounds(journal)
        assert state(journal) == "productive"
        full_tool.enabled.remove(210)
        await until(lambda: state(journal) == "unknown")
    assert not full_tool.sent(2, 37)


@pytest.mark.parametrize(("limit", "expected"), [({}, "unknown"), ({"stale_after": "1h"}, "productive")])
async def test_listening_only_with_no_list_and_no_variable(tool, limit, expected):
    tool.enabled |= {100, 210}
    link, journal = {"port": tool.port, "profile": "p", "listen_only": True} | FAST | OFTEN, Journal()
    async with running(SecsSource("T1", config_of(FIXED, secs=link, **limit), journal)):
        await until(lambda: journal.is_up)
        await tool.ask(tool.report(100))
        await rounds(journal)
    assert state(journal) == expected


@pytest.mark.parametrize("greeting", [1, 13])
async def test_the_state_is_unknown_when_a_tool_comes_online_again(tool, greeting):
    async with following(tool.port, FIXED) as journal:
        await tool.ask(tool.report(100))
        await tool.ask(tool.frame(1, greeting))
        assert state(journal) == "unknown"


async def test_an_answer_after_a_hang_does_not_restore_a_state_that_it_does_not_give(tool):
    async with following(tool.port, FIXED, t3="200ms", **OFTEN) as journal:
        await tool.ask(tool.report(100))
        await rounds(journal)
        tool.answer = lambda frame: None
        await until(lambda: journal.losses)
        del tool.answer
        await rounds(journal)
    assert state(journal) == "unknown"


async def test_the_state_from_before_an_outage_does_not_come_back_after_an_alarm(tool):
    async with following(tool.port, FIXED | ALARM) as journal:
        await tool.ask(tool.report(100))
        await reconnect(tool, journal)
        await tool.ask(tool.alarm(9, True))
        assert state(journal) == "unscheduled_downtime"
        await tool.ask(tool.alarm(9, False))
    assert state(journal) == "unknown"


@pytest.mark.parametrize(
    "body",
    [[1, 100, [[31000, [bad]]]] for bad in ("lunch", "", [])]
    + [[1, 100, []], [1, 100, [[31000, []]]], b"\xff"],
    ids=["unmapped", "empty", "no value", "no report", "short report", "undecodable"],
)
async def test_an_event_whose_state_cannot_be_read_ends_the_state_before(tool, body):
    tool.only_in_events = {2}
    async with following(tool.port, STATE | {"fields": {"state": "2"}}) as journal:
        await tool.ask(tool.report(100, "PRD"))
        assert (await tool.ask(tool.frame(6, 11, body))).name == "S6F12"
        assert (state(journal), len(journal.rejected)) == ("unknown", 1)


async def test_after_an_unreadable_message_the_tool_is_asked_at_once(tool):
    async with following(tool.port, STATE | ALARM) as journal:
        await tool.ask(tool.frame(5, 1, [1]))
        assert journal.losses
        await until(lambda: journal.states == ["standby"] * 2 and state(journal) == "standby")


async def test_an_unreadable_count_leaves_the_state_alone(tool):
    profile = {"events": {"100": {"state": "PRD"}, "210": {"fields": {"cycles": "3"}}}}
    async with following(tool.port, profile) as journal:
        await tool.ask(tool.report(100))
        tool.variables[3] = "many"
        await tool.ask(tool.report(210))
    assert (state(journal), len(journal.rejected)) == ("productive", 1)


@pytest.mark.parametrize("field", ["time", "cycles", "cause"])
async def test_a_partly_bad_report_keeps_its_state(tool, field):
    async with following(tool.port, STATE | {"fields": {"state": "2", field: "3"}}) as journal:
        tool.variables[3] = "n/a"
        await tool.ask(tool.report(100, "UDT"))
        assert (state(journal), len(journal.rejected)) == ("unscheduled_downtime", 1)


async def test_an_event_that_has_lost_the_report_with_its_module_is_not_given_to_the_tool(tool):
    tool.variables[3] = "PM1"
    async with following(tool.port, FIXED | {"fields": {"module": "3"}}) as journal:
        await tool.ask(tool.report(100))
        tool.links.clear()
        await tool.ask(tool.report(210))
        assert (state(journal, "PM1"), journal.states) == ("unknown", ["productive"])


@pytest.mark.parametrize("fault", [None, "overflow", "disabled", "deleted"])
async def test_a_spool_confirms_an_outage_only_if_it_could_hold_everything(full_tool, fault):
    tool = full_tool
    async with following(tool.port, STATE) as journal:
        tool.spool = [tool.report(100, "PRD")]
    tool.dropped_from_spool = int(fault == "overflow")
    for table in {"disabled": [tool.enabled], "deleted": [tool.reports, tool.links]}.get(fault, []):
        table.clear()
    async with following(tool.port, STATE, journal, drain_spool=True):
        assert journal.ups == [False, fault is None]
