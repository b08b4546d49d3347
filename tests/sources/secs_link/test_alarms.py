"""Which alarms are enabled, read and counted."""

import pytest
from structlog.testing import capture_logs

from support.secs import binary, ready_profile
from support.secs_sources import Outcome, following

CHOSEN = {"alarms": {"5?": {}, "51": "ignore"}, "alarm_categories": {"2": {}}}


@pytest.mark.parametrize(("listen_only", "enabled"), [(False, {7, 50}), (True, set())])
async def test_alarms_chosen_by_pattern_or_category_are_enabled(tool, listen_only, enabled):
    for alid, category in ((7, 2), (8, 6), (50, 0), (51, 2)):
        tool.alarm(alid, False, category)
    async with following(tool.port, CHOSEN, listen_only=listen_only):
        assert tool.enabled_alarms == enabled


async def test_a_tool_whose_alarms_all_have_category_0_is_named_and_each_alarm_counted(tool):
    tool.variables[2] = 4
    tool.alarm(7, False, category=0)
    with capture_logs() as logs:
        async with following(tool.port, ready_profile("process-state")) as journal:
            for is_set in (True, False, True):
                await tool.ask(tool.alarm(7, is_set, category=0, text="Lid open"))
    assert "no rule covers any of the tool's 1 alarms, of category 0" in logs[0]["problem"]
    assert journal.unmatched_names == [("alarm", "7 (category 0) Lid open")] * 2


async def test_an_ignored_alarm_is_not_counted_and_an_unread_message_is(tool):
    async with following(tool.port, CHOSEN) as journal:
        await tool.ask(tool.alarm(51, True))
        await tool.ask(tool.frame(5, 9, []))
        await tool.ask(tool.frame(2, 17))
    assert journal.unmatched_names == [("message", "S5F9")]


@pytest.mark.parametrize(
    ("function", "body", "reply"),
    [
        (71, lambda flag: [0, [[8, flag, 1, "2026010508000000"], [7, flag, 2, "2026010508000000"]]], b"\1\0"),
        (73, lambda flag: [7, flag, "2026010508000000"], binary(0)),
    ],
)
async def test_alarms_from_before_gem_take_their_category_and_text_from_the_list(tool, function, body, reply):
    tool.alarm(7, False, text="Lid open")
    async with following(tool.port, CHOSEN, event_delay="1m") as journal:
        answer = await tool.ask(tool.frame(5, function, body(b"\x25\1\1")))
        assert (answer.kind, answer.body) == ((5, function + 1), reply)
        assert (Outcome(journal.events).state, journal.events[-1].reason) == (
            "unscheduled_downtime",
            "Lid open",
        )
        await tool.ask(tool.frame(5, function, body(b"\x25\1\0")))
        assert not journal.holds("T1")
