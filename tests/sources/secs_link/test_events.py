"""The history that results from a tool's reports, alarms and answers."""

import math

import pytest

from e10agent.clock import now
from e10agent.times import SECOND
from support.secs import PROFILE, binary, encode, number, ready_profile, until
from support.secs_sources import Outcome, following, reconnect

ALARMS = PROFILE | {"alarms": {"1": {}, "2": {}}}
COUNTING = {"fields": {"state": "2", "cycles": "4"}, "events": {"100": {}}}


@pytest.mark.parametrize(
    ("function", "body"),
    [
        (11, [1, "100", [["31000", ["PRD"]]]]),
        (11, [1, number("U1", 100), [[999, [1, 2]], [number("I4", 31000), ["PRD  \0"]]]]),
        (11, [1, 100, [[31000, "PRD"]]]),
        (11, [1, 100, [31000, ["PRD"]]]),
        (11, [[], [100], [[31000, [["PRD"]]]]]),
        (11, [1, 100, [[5, [math.inf] * 100_000], [31000, ["PRD"]]]]),
        (9, [binary(0), 1, 100, [[31000, ["PRD"]]]]),
        (13, [1, 100, [[5, [[2, "PRD"], [77, 1.5]]]]]),
        (3, [1, 100, [[5, [[2, "PRD"]]]]]),
        (11, [1, 210, []]),
        (11, [1, 210]),
    ],
    ids=range(11),
)
async def test_the_report_shapes_of_real_tools_are_read(tool, function, body):
    async with following(tool.port, PROFILE | {"fields": {"state": "2"}}) as journal:
        reply = await tool.ask(tool.frame(6, function, body))
    assert (reply.kind, reply.body) == ((6, function + 1), binary(0))
    assert (journal.states, journal.rejected) == (["standby", "productive"], [])


async def test_an_event_that_the_profile_does_not_list_is_acknowledged_and_counted(tool):
    async with following(tool.port) as journal:
        assert (await tool.ask(tool.frame(6, 11, [1, 999, []]))).name == "S6F12"
    assert (len(journal.events), journal.rejected) == (1, [])
    assert journal.unmatched_names == [("event", "999")]


async def test_a_report_of_another_length_is_not_guessed_at(tool):
    async with following(tool.port) as journal:
        await tool.ask(tool.frame(6, 11, [1, 100, [[31000, ["UDT"]]]]))
    assert journal.rejected == ["S6F11: report 31000 has 1 values for 2 variables"]


async def test_a_fixed_state_is_not_mapped_again(tool):
    async with following(tool.port, PROFILE | {"states": {"*": "engineering"}}) as journal:
        await tool.ask(tool.report(210))
    assert journal.states == ["engineering", "productive"]


async def test_an_event_with_a_broken_sensor_keeps_its_state(tool):
    tool.variables |= {5: 1.5, 6: math.inf, 7: "n/a", 8: [1, 2]}
    measurements = {"rf": "5", "flow": "6", "gas": "7", "zones": "8"}
    async with following(tool.port, PROFILE | {"measurements": measurements}) as journal:
        await tool.ask(tool.report(100, "PRD"))
    assert [event.measurements for event in journal.events] == [None, {"rf": 1.5}]


async def test_alarm_text_may_be_long_and_in_the_tools_encoding(tool):
    async with following(tool.port, ALARMS | {"encoding": "gbk"}) as journal:
        assert (await tool.ask(tool.alarm(1, True, text="\xb1\xa8" * 150 + "   "))).name == "S5F2"
    assert journal.events[-1].reason == "报" * 150


async def test_with_several_alarms_set_the_tool_is_up_when_the_last_clears(tool):
    tool.variables[2] = 4
    async with following(tool.port, ready_profile("process-state")) as journal:
        for frame, state in [
            (lambda: tool.alarm(30, True, category=3), "productive"),
            (lambda: tool.alarm(1, True), "unscheduled_downtime"),
            (lambda: tool.alarm(2, True, category=5), "unscheduled_downtime"),
            (lambda: tool.report(100, "IDLE"), "unscheduled_downtime"),
            (lambda: tool.alarm(1, False), "unscheduled_downtime"),
            (lambda: tool.alarm(2, False, category=0), "standby"),
        ]:
            await tool.ask(frame())
            assert Outcome(journal.events).state == state
    assert Outcome(journal.events).failures == Outcome(journal.events).productive_failures == 1


@pytest.mark.parametrize("told_by", ["list", "array", "variable"])
async def test_after_a_gap_the_holds_are_what_the_tool_says_is_set(tool, told_by):
    if told_by != "list":
        takes = number("U4") if told_by == "array" else None
        tool.script[5, 5] = lambda frame: (
            tool.answer(frame) if frame.body == takes else tool.write(frame.abort())
        )
    tool.variables[9] = lambda: [alid for alid, row in tool.alarms.items() if row[0][-1] & 0x80]
    async with following(
        tool.port, ALARMS | ({"alarms_set": "9"} if told_by == "variable" else {})
    ) as journal:
        await tool.ask(tool.alarm(1, True))
        tool.alarm(1, False), tool.alarm(2, True)
        await reconnect(tool, journal)
        assert journal.holds("T1") == {("T1", ""): {"alarm 2"}}
        tool.alarm(2, False)
        await reconnect(tool, journal)
    assert (Outcome(journal.events).state, Outcome(journal.events).failures) == ("standby", 1)


async def test_an_alarm_that_is_found_set_and_clears_without_a_message_ends_too(tool):
    tool.alarm(1, True)
    async with following(tool.port, ALARMS, linktest="20ms") as journal:
        await until(lambda: len(tool.sent(5, 5)) > 2)
        assert [event.kind for event in journal.events] == ["hold", "state"]
        tool.alarm(1, False)
        await until(lambda: Outcome(journal.events).state == "standby")


async def test_an_alarm_that_is_set_while_the_status_is_read_stays_set(tool):
    tool.script[1, 3] = lambda frame: (tool.write(tool.alarm(1, True)), tool.answer(frame))
    async with following(tool.port, ALARMS) as journal:
        assert Outcome(journal.events).state == "unscheduled_downtime"


async def test_an_alarm_that_the_tool_cannot_confirm_holds_until_the_tool_is_productive(tool):
    tool.script[5, 5] = lambda frame: tool.write(frame.abort())
    async with following(tool.port, ALARMS) as journal:
        await tool.ask(tool.alarm(1, True))
        await reconnect(tool, journal)
        assert Outcome(journal.events).state == "unscheduled_downtime"
        await tool.ask(tool.report(100, "PRD"))
    assert Outcome(journal.events).state == "productive"


@pytest.mark.parametrize(
    ("ept", "task", "blocked", "state"),
    [
        (0, 0, 0, "standby"),
        (1, 2, 0, "productive"),
        (1, 3, [], "productive"),
        (1, 4, 0, "scheduled_downtime"),
        (1, 5, 0, "scheduled_downtime"),
        (1, 6, 0, "standby"),
        (1, 1, 0, "unknown"),
        (2, 2, 3, "unscheduled_downtime"),
        (2, 2, 5, "standby"),
        (2, 2, 6, "standby"),
        (3, 0, 0, "unknown"),
    ],
)
async def test_the_e116_profile(tool, ept, task, blocked, state):
    tool.ceids, tool.variables = {110}, tool.variables | {11: ept, 12: task, 13: blocked, 14: ""}
    async with following(tool.port, ready_profile("e116")) as journal:
        await tool.ask(tool.report(110))
    assert journal.states == [state, state]


async def test_the_e58_profile_counts_from_the_counter_at_first_contact(tool):
    tool.variables |= {2: "1100", 4: 5000}
    async with following(tool.port, ready_profile("e58")) as journal:
        tool.variables |= {3: "RF trip", 4: 5003}
        await tool.ask(tool.report(100, "53A0"))
    assert (journal.events[-1].substate, journal.events[-1].reason) == ("repair", "RF trip")
    assert (Outcome(journal.events).cycles, Outcome(journal.events).productive_failures) == (3, 1)


async def test_a_snapshot_adds_no_count_and_no_second_failure(tool):
    tool.variables[4] = 25
    async with following(tool.port, COUNTING) as journal:
        await tool.ask(tool.report(100, "UDT"))
        await reconnect(tool, journal)
    assert (Outcome(journal.events).cycles, Outcome(journal.events).failures) == (25, 1)


async def test_a_variable_that_several_modules_share_gives_no_snapshot(tool):
    tool.variables |= {2: "UDT", 3: "ENG"}
    tool.ceids.add(220)
    events = {"100": {}, "210": {"module": "PM1"}, "220": {"module": "PM2", "fields": {"state": "3"}}}
    async with following(tool.port, PROFILE | {"events": events}) as journal:
        assert [(event.module, event.state) for event in journal.events] == [("PM2", "engineering")]


async def test_a_report_in_the_same_packet_as_the_snapshot_comes_after_it(tool):
    tool.script[1, 3] = lambda f: tool.write(
        f.reply(encode(["SBY"])).encode() + tool.report(100, "UDT").encode()
    )
    async with following(tool.port, COUNTING) as journal:
        assert Outcome(journal.events).state == "unscheduled_downtime"


@pytest.mark.parametrize("error", [-600, 0, 600])
@pytest.mark.parametrize("digits", [12, 16])
@pytest.mark.parametrize("unreadable", [set(), {1}])
async def test_the_order_of_arrival_holds_whatever_the_tools_clock(tool, error, digits, unreadable):
    tool.clock_error, tool.clock_digits, tool.only_in_events = error, digits, unreadable
    async with following(tool.port, ALARMS) as journal:
        await tool.ask(tool.report(100, "PRD"))
        assert Outcome(journal.events).state == "productive"
        await tool.ask(tool.alarm(1, True))
        await tool.ask(tool.report(100, "ENG"))
        await tool.ask(tool.alarm(1, False))
    outcome = Outcome(journal.events)
    assert (outcome.state, outcome.failures, outcome.productive_failures) == ("engineering", 1, 1)


async def test_a_fast_clock_is_kept_as_the_stamp(tool):
    tool.clock_error = 3600
    async with following(tool.port) as journal:
        await tool.ask(tool.report(100, "PRD"))
    event = journal.events[-1]
    assert event.time <= now()
    assert event.stamp - event.time == pytest.approx(3600 * SECOND, abs=30 * SECOND)


async def test_a_late_event_keeps_its_own_time(tool):
    async with following(tool.port) as journal:
        tool.variables[1] = "2020010508000000"
        late = tool.report(100, "UDT")
        tool.variables[1] = tool.clock
        await tool.ask(late)
    assert journal.events[-1].time == 1578211200 * SECOND
    assert Outcome(journal.events).state == "standby"


@pytest.mark.parametrize("clock", ["none", "right", "fast", "only in events"])
@pytest.mark.parametrize("restart", [False, True])
async def test_a_report_whose_acknowledgement_was_lost_counts_once(tool, clock, restart):
    profile = COUNTING | {"fields": COUNTING["fields"] | ({} if clock == "none" else {"time": "1"})}
    tool.clock_error, tool.variables[4] = 600 * (clock == "fast"), 25
    tool.only_in_events = {1} if clock == "only in events" else set()
    async with following(tool.port, profile) as journal:
        report = tool.report(100, "UDT")
        await tool.ask(report)
        await tool.ask(report)
        tool.variables[2] = "PRD"
        if not restart:
            await reconnect(tool, journal)
            await tool.ask(report._replace(system=5000))
    if restart:
        async with following(tool.port, profile, journal):
            await tool.ask(report._replace(system=5000))
    outcome = Outcome(journal.events)
    assert (outcome.cycles, outcome.failures, outcome.state) == (25, 1, "productive")


@pytest.mark.parametrize("dataid", [0, 1, 100])
async def test_equal_reports_all_count_if_the_tool_does_not_number_them(tool, dataid):
    async with following(tool.port, {"events": {"100": {"cycles": "1"}}}) as journal:
        for _ in range(2):
            for _ in range(2):
                await tool.ask(tool.frame(6, 11, [dataid, 100, []]))
            await reconnect(tool, journal)
    assert Outcome(journal.events).cycles == 4
