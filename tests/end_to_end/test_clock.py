"""The real daemon under a system clock that is wrong, or steps."""

import asyncio
import signal
import time
import urllib.error
from unittest.mock import Mock

import pytest

from e10agent import clock as agent_clock
from e10agent.daemon import clock_watch
from e10agent.daemon.clock_watch import ClockWatch
from e10agent.e10.states import PRD, SBY, UDT, UNKNOWN
from e10agent.times import SECOND
from support.clocks import SteppingClock
from support.mqtt import aged
from support.processes import wait_for
from support.secs import until
from support.servers import Agent

HOUR = 3600


class NotReadyAgent(Agent):
    def is_ready(self):
        return self.get("/-/healthy")

    def problem(self):
        try:
            self.get("/-/ready")
        except urllib.error.HTTPError as refusal:
            return refusal.read().decode()
        return ""


@pytest.fixture
def clock(tmp_path):
    return SteppingClock(tmp_path)


@pytest.fixture
def agent(tmp_path, mosquitto, clock):
    with NotReadyAgent(tmp_path / "agent", {"mqtt": [mosquitto.address]}, clock.env) as agent:
        agent.wait_until(lambda scrape: scrape.total("e10_source_up"))
        yield agent


def seconds_in(scrape, state):
    return scrape.value("e10_state_seconds", tool="T", window="all", state=state)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [(1e6 - time.time(), "1970"), (-720 * HOUR, "behind the journal")],
    ids=["absurd", "behind"],
)
def test_a_start_under_a_wrong_clock_accepts_no_events_until_it_is_set(agent, mosquitto, clock, wrong, words):
    aged(mosquitto)
    start = round(time.time())
    mosquitto.publish("e10/T", {"time": start - 5 * HOUR, "state": PRD})
    agent.wait_for_events(1)
    agent.stop()
    mosquitto.publish("e10/T", {"time": start - 2 * HOUR, "state": UDT}, {"time": start - HOUR, "state": SBY})
    clock.set_ahead(wrong)
    agent.start()
    wait_for(lambda: words in agent.problem())
    scrape = agent.scrape()
    assert (scrape.state("T"), scrape.total("e10_events_total")) == (UNKNOWN, 1)
    assert [scrape.total(name) for name in ("e10_clock_trusted", "e10_ready", "e10_source_up")] == [0, 0, 0]
    clock.set_ahead(0)
    scrape = agent.wait_for_state(SBY, "T")
    assert (seconds_in(scrape, UDT), agent.problem()) == (HOUR, "")


def test_a_small_step_back_does_not_reorder_arrivals(agent, mosquitto, clock):
    mosquitto.publish("e10/T", PRD)
    agent.wait_for_events(1)
    clock.set_ahead(-120)
    agent.wait_until(lambda scrape: scrape.total("e10_agent_clock_seconds") < time.time() - 100)
    mosquitto.publish("e10/T", UDT)
    scrape = agent.wait_for_events(2)
    assert (scrape.state("T"), agent.problem()) == (UDT, "")
    assert seconds_in(scrape, UDT) < 60


def test_a_large_step_back_stops_the_sources_unless_the_clock_is_trusted(agent, mosquitto, clock):
    aged(mosquitto)
    mosquitto.publish("e10/T", PRD)
    agent.wait_for_events(1)
    clock.set_ahead(-HOUR)
    wait_for(lambda: "behind the journal" in agent.problem())
    mosquitto.publish("e10/T", UDT)
    assert agent.scrape().state("T") == UNKNOWN
    agent.configure({"mqtt": [mosquitto.address], "trust_clock": True})
    agent.process.send_signal(signal.SIGHUP)
    agent.wait_for_state(UDT, "T")


def test_the_time_that_a_step_forward_skips_is_unknown(agent, mosquitto, clock):
    started = time.monotonic()
    mosquitto.publish("e10/T", PRD)
    agent.wait_for_events(1)
    clock.set_ahead(10 * HOUR)
    # The machine may have slept, and the broker's uptime does not cover that time. So the old state ends.
    wait_for(lambda: agent.log.count("source is up") == 2, "the source to be up again")
    assert agent.scrape().state("T") == UNKNOWN
    mosquitto.publish("e10/T", PRD)
    scrape = agent.wait_until(lambda scrape: scrape.state("T") == PRD)
    assert 10 * HOUR - 1 < seconds_in(scrape, UNKNOWN) < 10 * HOUR + time.monotonic() - started + 1


async def test_the_time_of_a_system_sleep_is_unknown_even_if_the_timer_counts_it(monkeypatch):
    """As on Windows, where the agent's clock and the system's still agree afterwards."""
    before, link = agent_clock.now(), Mock()
    watch = asyncio.create_task(ClockWatch(None, Mock(links={"one": link})).run(None))
    await asyncio.sleep(0)
    ticks, system_time = agent_clock.ticks, agent_clock.system_time
    monkeypatch.setattr(agent_clock, "_line", agent_clock._line)
    monkeypatch.setattr(agent_clock, "ticks", lambda: ticks() + HOUR * SECOND)
    monkeypatch.setattr(clock_watch, "system_time", lambda: system_time() + HOUR * SECOND)
    await until(lambda: link.regain.called)
    watch.cancel()
    assert link.lose.call_args.kwargs["since"] == pytest.approx(before, abs=60 * SECOND)
