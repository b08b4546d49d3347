"""The link asks the tool at each linktest, and acts when an answer differs from the tool's messages."""

import asyncio

import pytest
from structlog.testing import capture_logs

from e10agent.clock import now
from support.secs import binary, encode, until
from support.secs_sources import Outcome, following, reconnect

STATE = {"fields": {"time": "1", "state": "2"}, "events": {"100": {}}}
ALARMS = STATE | {"alarms": {"1": {}}}
OFTEN = {"linktest": "20ms"}


async def rounds(tool, count, kind=(1, 3)):
    before = len(tool.sent(*kind))
    await until(lambda: len(tool.sent(*kind)) >= before + count)


def said(logs, words):
    return [entry for entry in logs if words in f"{entry['event']} {entry['problem']}"]


def wipe(tool):
    tool.reports.clear(), tool.links.clear(), tool.enabled.clear()


async def test_an_answer_that_agrees_costs_no_write_and_only_asks(full_tool):
    async with following(full_tool.port, ALARMS, **OFTEN) as journal:
        await rounds(full_tool, 2, (6, 15))
        writes = journal.submissions
        full_tool.received.clear()
        await rounds(full_tool, 5, (6, 15))
        assert journal.submissions == writes
        assert {frame.name for frame in full_tool.received if not frame.stype} == {
            "S1F3",
            "S5F5",
            "S5F7",
            "S6F15",
        }


@pytest.mark.parametrize("error", [-600, 0, 600])
async def test_a_deleted_set_up_is_repaired_each_time_and_leaves_unknown_time(tool, error):
    tool.clock_error = error
    # So that the repair takes longer than one step of the tool's clock.
    tool.script[2, 33] = lambda frame: asyncio.get_running_loop().call_later(0.03, tool.answer, frame)
    with capture_logs() as logs:
        async with following(tool.port, STATE, **OFTEN) as journal:
            for _ in range(3):
                await tool.ask(tool.report(100, "PRD"))
                await rounds(tool, 3)
                wipe(tool)
                tool.variables[2], stopped = "UDT", now() + min(error, 0) * 10**6
                await until(lambda: tool.enabled and Outcome(journal.events).state == "unscheduled_downtime")
                outcome = Outcome(journal.events)
                assert (outcome.state_at(stopped + 1000), outcome.state) == (
                    "unknown",
                    "unscheduled_downtime",
                )
    assert (outcome.failures, tool.connections) == (3, 1)
    assert said(logs, "is unknown")


async def test_an_event_that_follows_its_variable_late_is_no_mismatch(tool):
    async with following(tool.port, STATE, event_delay="500ms", **OFTEN) as journal:
        tool.variables[2] = "UDT"
        await rounds(tool, 1)
        await tool.ask(tool.report(100))
        await rounds(tool, 3)
    assert (journal.states, journal.losses) == (["standby", "unscheduled_downtime"], [])


async def test_answers_that_are_older_than_the_last_event_are_no_mismatch(tool):
    def answer_stale(frame):
        stale = encode([tool.clock(), tool.variables[2]])
        tool.write(tool.report(100, "PRD" if tool.variables[2] == "SBY" else "SBY"))
        tool.write(frame.reply(stale))

    async with following(tool.port, STATE, **OFTEN) as journal:
        tool.script[1, 3] = answer_stale
        await rounds(tool, 6)
    assert not journal.losses


async def test_an_event_that_waits_for_our_acknowledgement_is_no_mismatch(tool):
    async with following(tool.port, STATE, **OFTEN) as journal:
        journal.is_stalled = True
        tool.write(tool.report(100, "PRD"))
        tool.variables[2] = "UDT"
        await rounds(tool, 5)
        assert not journal.losses
        journal.recover()


async def test_states_that_are_ignored_or_fixed_by_an_event_are_no_mismatch(tool):
    profile = STATE | {"states": {"7": "ignore"}, "events": {"100": {}, "210": {"state": "SDT"}}}
    async with following(tool.port, profile, **OFTEN) as journal:
        tool.variables[2] = 7
        await rounds(tool, 4)
        await tool.ask(tool.report(210, "ENG"))
        await rounds(tool, 4)
        assert (Outcome(journal.events).state, journal.losses) == ("scheduled_downtime", [])
        tool.variables[2] = "PRD"
        await until(lambda: Outcome(journal.events).state == "productive")


async def test_an_answer_is_compared_with_the_events_of_its_own_module(tool):
    async with following(tool.port, STATE | {"fields": {"state": "2", "module": "3"}}, **OFTEN) as journal:
        tool.variables[3] = "PM1"
        report = tool.report(100, "UDT")
        tool.variables |= {2: "SBY", 3: ""}
        await tool.ask(report)
        await rounds(tool, 4)
    assert (Outcome(journal.events, "PM1").state, journal.losses) == ("unscheduled_downtime", [])


async def test_a_state_that_the_profile_cannot_name_is_unknown(tool):
    async with following(tool.port, STATE, **OFTEN) as journal:
        tool.variables[2] = "lunch"
        await until(lambda: journal.losses)
        await rounds(tool, 5)
        assert (Outcome(journal.events).state, len(journal.losses)) == ("unknown", 1)
        tool.variables[2] = "SBY"
        await until(lambda: Outcome(journal.events).state == "standby")


async def test_lost_events_put_a_module_that_cannot_be_asked_in_doubt(tool):
    async with following(tool.port, **OFTEN) as journal:
        await tool.ask(tool.report(210))
        tool.variables[2] = "UDT"
        await until(lambda: journal.losses)
    assert Outcome(journal.events, "PM1").state == "unknown"


@pytest.mark.parametrize("listen_only", [False, True])
async def test_a_lasting_mismatch_floods_neither_the_log_nor_the_tool(full_tool, listen_only):
    tool = full_tool
    with capture_logs() as logs:
        async with following(
            tool.port, STATE, linktest="20ms", event_delay="1ms", listen_only=listen_only
        ) as journal:
            for state in ("productive", "standby") * 10:
                tool.variables[2] = state
                await until(lambda state=state: journal.states[-1] == state)
    assert [entry["times"] for entry in logs] == [1, 2, 4, 8, 16]
    assert len(tool.sent(2, 33)) in ([0] if listen_only else [2])


@pytest.mark.parametrize("drain_spool", [False, True])
async def test_a_spool_that_starts_later_is_drained_or_else_counts_as_lost_contact(tool, drain_spool):
    async with following(tool.port, STATE, drain_spool=drain_spool, **OFTEN) as journal:
        tool.spool = [tool.report(100, "UDT")]
        await until(lambda: journal.states[-1] == "unscheduled_downtime")
        await rounds(tool, 2)
    assert bool(tool.sent(6, 23)) == drain_spool != bool(journal.losses)


async def test_an_alarm_that_is_set_and_cleared_without_a_message_is_found(tool):
    async with following(tool.port, ALARMS, **OFTEN) as journal:
        for is_set, state in ((True, "unscheduled_downtime"), (False, "standby")):
            tool.enabled_alarms.clear()
            tool.alarm(1, is_set)
            await until(lambda state=state: Outcome(journal.events).state == state and tool.enabled_alarms)
    assert (len(journal.losses), Outcome(journal.events).failures) == (2, 1)


async def test_a_list_that_shows_no_alarm_as_set_clears_none(tool):
    tool.script[5, 5] = lambda frame: tool.write(frame.reply(encode([[binary(2), 1, "trip"]])))
    with capture_logs() as logs:
        async with following(tool.port, ALARMS, **OFTEN) as journal:
            await tool.ask(tool.alarm(1, True))
            await rounds(tool, 6)
            assert Outcome(journal.events).state == "unscheduled_downtime"
    assert len(said(logs, "set `alarms_set`")) == len(logs) == 1


async def test_of_a_long_list_only_the_named_alarms_are_asked_for_again(tool):
    for alid in range(300):
        tool.alarm(alid, False)
    async with following(tool.port, ALARMS, **OFTEN) as journal:
        tool.alarm(1, True)
        await until(lambda: journal.holds("T1"))
    assert (tool.sent(5, 5)[0], tool.sent(5, 5)[-1]) == ([], [1])


@pytest.mark.parametrize("manner", ["ignores", "aborts"])
async def test_a_tool_that_does_not_tell_its_state_stays_up_and_is_rarely_asked(tool, manner):
    tool.script[1, 3] = tool.script[5, 5] = lambda f: manner == "aborts" and tool.write(f.abort())
    with capture_logs() as logs:
        async with following(tool.port, ALARMS, t3="150ms", **OFTEN) as journal:
            await rounds(tool, 10, (1, 1))
            await tool.ask(tool.report(100, "PRD"))
    assert (journal.states, journal.downs, len(tool.sent(1, 3))) == (["productive"], [], 1)
    assert len(said(logs, "does not tell its state")) == len(said(logs, "does not list its alarms")) == 1


@pytest.mark.parametrize("profile", [STATE, {"events": {"100": {"state": "PRD"}}}])
async def test_a_tool_that_answers_only_linktests_is_down_since_its_last_answer(tool, profile):
    async with following(tool.port, profile, t3="150ms", **OFTEN) as journal:
        await until(lambda: journal.last_contact)
        tool.answer = lambda frame: None
        await asyncio.sleep(0.05)
        hung = now()
        await journal.saw_down("stopped answering")
    assert journal.last_contact < hung


async def test_the_time_of_an_unanswered_question_is_unknown_even_if_the_next_answer_agrees(tool):
    async with following(tool.port, STATE, t3="1s", **OFTEN) as journal:
        await rounds(tool, 2)
        tool.answer = lambda frame: None
        await until(lambda: journal.losses)
        last_contact = pytest.approx(journal.last_contact, abs=200_000)
        assert (Outcome(journal.events).state, journal.losses) == ("unknown", [(None, last_contact)])
        del tool.answer
        await until(lambda: journal.events[-1].kind == "regained")
    assert (journal.states, journal.downs) == (["standby"], [])


async def test_a_change_that_was_seen_and_is_undone_with_no_message_leaves_unknown_time(tool):
    async with following(tool.port, STATE, event_delay="300ms", **OFTEN) as journal:
        tool.variables[2], stopped = "UDT", now()
        await rounds(tool, 1)
        tool.variables[2] = "SBY"
        await until(lambda: len(journal.states) > 1)
    outcome = Outcome(journal.events)
    assert (outcome.state_at(stopped + 100_000), outcome.state) == ("unknown", "standby")


async def test_a_change_after_a_fixed_state_that_agreed_with_the_variable_is_found(tool):
    profile = STATE | {"events": {"100": {}, "210": {"state": "PRD"}}}
    async with following(tool.port, profile, linktest="200ms") as journal:
        await tool.ask(tool.report(100, "PRD"))
        await tool.ask(tool.report(210))
        tool.variables[2] = "SBY"
        await until(lambda: Outcome(journal.events).state == "standby")


async def test_a_tool_that_comes_to_refuse_the_question_is_unknown(tool):
    async with following(tool.port, STATE, **OFTEN) as journal:
        tool.script[1, 3] = lambda frame: tool.write(frame.abort())
        await until(lambda: Outcome(journal.events).state == "unknown")
        del tool.script[1, 3]
        await until(lambda: Outcome(journal.events).state == "standby")


async def test_an_outage_is_unknown_on_a_slow_tools_own_timeline(tool):
    tool.clock_error = -600
    async with following(tool.port, STATE, **OFTEN) as journal:
        await rounds(tool, 2)
        cut = now() - 600 * 10**6
        await reconnect(tool, journal)
        assert Outcome(journal.events).state_at(cut + 2000) == "unknown"


@pytest.mark.parametrize("dropped", [None, "state", "alarm"])
async def test_the_time_after_a_spool_is_unknown_if_the_answer_contradicts_it(tool, dropped):
    async with following(tool.port, ALARMS) as journal:
        tool.spool = [tool.report(100, "PRD")]
    if dropped:
        tool.report(100, "UDT") if dropped == "state" else tool.alarm(1, True)
    stopped = now()
    async with following(tool.port, ALARMS, journal, drain_spool=True):
        outcome = Outcome(journal.events)
    expected = ("unknown", "unscheduled_downtime") if dropped else ("productive", "productive")
    assert (outcome.state_at(stopped + 1000), outcome.state) == expected


async def test_a_change_that_is_found_by_a_new_set_up_is_unknown_since_the_last_agreement(tool):
    async with following(tool.port, STATE) as journal:
        await tool.ask(tool.report(100, "PRD"))
        wipe(tool)
        tool.variables[2], stopped = "UDT", now()
        await until(lambda: now() > stopped + 20_000)
        await tool.ask(tool.frame(1, 13, []))
        await until(lambda: journal.states[-1] == "unscheduled_downtime")
    assert Outcome(journal.events).state_at(stopped + 1000) == "unknown"


@pytest.mark.parametrize("then", ["PRD", "UDT"])
async def test_a_variable_that_comes_to_have_no_value_is_unknown_until_it_has_one(tool, then):
    async with following(tool.port, STATE, **OFTEN) as journal:
        await tool.ask(tool.report(100, "PRD"))
        tool.variables[2] = []
        await until(lambda: Outcome(journal.events).state == "unknown", timeout=5)
        await rounds(tool, 3)
        tool.variables[2], expected = then, {"PRD": "productive", "UDT": "unscheduled_downtime"}[then]
        await until(lambda: Outcome(journal.events).state == expected)


async def test_a_missed_alarm_message_leaves_unknown_time_also_when_the_first_state_comes_with_it(tool):
    tool.variables[2] = 7
    async with following(tool.port, ALARMS | {"states": {"7": "ignore"}}, **OFTEN) as journal:
        await tool.ask(tool.alarm(1, True))
        await rounds(tool, 3)
        changed = []

        def answer_and_change(frame):
            """After a round's last answer, so that the next round finds both changes."""
            tool.answer(frame)
            tool.alarm(1, False)
            tool.variables[2] = "SBY"
            changed.append(now())

        tool.script[1, 3] = answer_and_change
        await until(lambda: Outcome(journal.events).state == "standby")
    assert Outcome(journal.events).state_at(changed[1]) == "unknown"
