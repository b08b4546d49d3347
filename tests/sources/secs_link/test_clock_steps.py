"""A tool's clock that is set while the agent is linked to the tool."""

import pytest
from structlog.testing import capture_logs

from e10agent import clock
from e10agent.sources.secs_link import inbox
from e10agent.times import HOUR, MINUTE, SECOND
from support.secs import until
from support.secs_sources import Outcome, following, reconnect

STATE = {"fields": {"time": "1", "state": "2"}, "events": {"100": {}}}
COUNTING = STATE | {"events": {"100": {"cycles": "1"}}}


@pytest.mark.parametrize("clock_is_asked", [True, False])
@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("error", "set_to"), [(0, -7200), (0, -2), (0, 7200), (7200, 0), (-7200, 0)])
async def test_order_and_counts_survive_a_step(tool, error, set_to, restart, clock_is_asked):
    tool.clock_error, tool.only_in_events = error, set() if clock_is_asked else {1}
    async with following(tool.port, COUNTING) as journal:
        await tool.ask(before := tool.report(100, "PRD"))
        tool.clock_error = set_to
        if not restart:
            await tool.ask(tool.report(100, "UDT"))
    async with following(tool.port, COUNTING, journal):
        if restart:
            await tool.ask(tool.report(100, "UDT"))
        await tool.ask(before._replace(system=5000))
        await tool.ask(tool.report(100, "ENG"))
    outcome = Outcome(journal.events)
    assert (outcome.state, outcome.productive_failures, outcome.cycles) == ("engineering", 1, 3)
    assert journal.events[-1].time == pytest.approx(clock.now(), abs=60 * SECOND)
    assert journal.offsets[-1] == pytest.approx(set_to * SECOND, abs=30 * SECOND)


async def test_a_spool_across_a_step_is_in_order(tool):
    async with following(tool.port, COUNTING, drain_spool=True) as journal:
        tool.spool = [tool.report(100, "PRD")]
        tool.clock_error = -7200
        tool.spool += [tool.report(100, "UDT"), tool.report(100, "ENG")]
        await reconnect(tool, journal)
    outcome = Outcome(journal.events)
    assert (outcome.state, outcome.productive_failures, journal.ups[-1]) == ("engineering", 1, True)


async def test_a_step_of_the_agents_clock_is_not_taken_for_a_step_of_the_tools(tool, monkeypatch):
    async with following(tool.port, STATE, linktest="20ms") as journal:
        await tool.ask(tool.report(100, "UDT"))
        monkeypatch.setattr(inbox, "now", lambda: clock.now() + HOUR)
        await until(lambda: journal.offsets[-1] < -HOUR // 2)
        await tool.ask(tool.report(100, "PRD"))
    assert 0 <= journal.events[-1].time - journal.events[-2].time < MINUTE


async def test_a_growing_delay_is_not_taken_for_a_step(tool):
    with capture_logs() as logs:
        async with following(tool.port, STATE):
            for delay in (2, 4, 6, 0):
                tool.clock_error = -delay
                report = tool.report(100, "PRD")
                tool.clock_error = 0
                await tool.ask(report)
    assert not logs
