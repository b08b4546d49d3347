"""Follows tools with a known true history through faults, and measures what the real daemon says of them.

Usage: python tests/end_to_end/evidence_run.py [--faults N] [--seed N] [--interval SECONDS]
"""

import argparse
import asyncio
import contextlib
import sys
import time
from bisect import bisect_right
from collections import Counter
from itertools import pairwise
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).parents[1]))

from e10agent.config.model import Config
from e10agent.e10.ledger import Period
from e10agent.e10.states import PRD, SBY, SDT, UDT, UNKNOWN
from e10agent.history.history import History
from e10agent.journal.reading import read_events
from e10agent.times import SECOND
from support.clocks import SteppingClock
from support.proxy import Proxy
from support.secs import Tool, binary
from support.servers import Agent, Mosquitto

QUEUE_LIMIT = 60
STATE_EVENT = 100
PROFILES = {
    "timed": {"fields": {"time": 1, "state": 2}, "events": {STATE_EVENT: {}}},
    "untimed": {"fields": {"state": 2}, "events": {STATE_EVENT: {}}},
}
GEM_TOOLS = {
    "GEM": {"profile": "timed"},
    "GEM-DRAINED": {"profile": "timed", "drain_spool": True},
    "GEM-UNTIMED": {"profile": "untimed"},
}
# Whether each dates its states, and whether the broker retains them.
MQTT_TOOLS = {"DATED": (True, False), "DATED-RETAINED": (True, True), "UNDATED-RETAINED": (False, True)}


def wall():
    return time.time_ns() // 1000


class SpoolingTool(Tool):
    """While `is_spooling`, its events wait for an S6F23, even with a host connected."""

    is_spooling = is_hung = False

    def change_to(self, state):
        self.variables[2] = str(state)
        if STATE_EVENT in self.enabled and not self.is_hung:
            frame = self.report(STATE_EVENT)
            if self.is_spooling:
                self.spool.append(frame)
            elif not self.writer.is_closing():
                self.write(frame)

    def answer(self, frame):
        if not self.is_hung:
            super().answer(frame)

    def _s6f23(self, code):
        self.is_spooling = bool(self.spool)
        return super()._s6f23(code) if self.spool else binary(2)


class Outcome(NamedTuple):
    """In seconds."""

    right: float
    unknown: float
    wrong: float
    longest_wrong: float


def compare(truth, timeline, period):
    """`truth` is a list of times and states."""
    times, seconds = [time for time, _ in truth], Counter()
    edges = {time for time in (*times, *timeline.ledger.times) if period.start < time < period.end}
    stretch = longest = 0
    for start, end in pairwise(sorted({period.start, period.end, *edges})):
        said, true = timeline.state_at(start), truth[bisect_right(times, start) - 1][1]
        verdict = "unknown" if said is UNKNOWN else "right" if said is true else "wrong"
        seconds[verdict] += (end - start) / SECOND
        stretch = stretch + (end - start) / SECOND if verdict == "wrong" else 0
        longest = max(longest, stretch)
    return Outcome(seconds["right"], seconds["unknown"], seconds["wrong"], longest)


class Fab:
    def __init__(self, seed, interval, broker, proxy, gem, clock, agent):
        self.seed, self.random, self.interval = seed, Random(seed), interval
        self.broker, self.proxy, self.gem, self.clock, self.agent = broker, proxy, gem, clock, agent
        self.truth = {name: [] for name in (*GEM_TOOLS, *MQTT_TOOLS)}

    async def live(self, name):
        random, state = Random(f"{self.seed} {name}"), None
        while True:
            state = random.choice([other for other in (PRD, SBY, SDT, UDT) if other is not state])
            self.truth[name].append((changed := wall(), state))
            if name in self.gem:
                self.gem[name].change_to(state)
            else:
                is_dated, is_retained = MQTT_TOOLS[name]
                payload = {"state": state} | ({"time": changed} if is_dated else {})
                with contextlib.suppress(OSError):
                    await asyncio.to_thread(self.broker.publish, f"e10/{name}", payload, retain=is_retained)
            await asyncio.sleep(self.interval * random.uniform(0.3, 4))

    async def a_while(self):
        await asyncio.sleep(self.interval * self.random.uniform(2, 4))

    async def flood(self):
        counts = [{"time": wall() + number, "cycles": 1} for number in range(2 * QUEUE_LIMIT)]
        await asyncio.to_thread(self.broker.publish, "e10/CHATTY", *counts)

    @contextlib.contextmanager
    def broker_cut_off(self):
        self.proxy.refusing = True
        self.proxy.cut()
        yield
        self.proxy.refusing = False

    async def the_link_to_the_broker_is_cut(self):
        with self.broker_cut_off():
            await self.a_while()

    async def the_brokers_queue_overflows(self):
        with self.broker_cut_off():
            await self.flood()
            await self.a_while()

    async def the_broker_forgets_its_sessions(self):
        await asyncio.to_thread(self.broker.stop)
        self.broker.log_path.with_name("mosquitto.db").unlink()
        await self.a_while()
        await asyncio.to_thread(self.broker.start)

    async def the_agent_is_killed_and_the_queue_overflows(self):
        self.agent.kill()
        await self.flood()
        await self.a_while()
        await asyncio.to_thread(self.agent.start)

    async def the_agents_clock_goes_to_1970(self):
        self.clock.set_ahead(1e6 - time.time())
        await self.a_while()
        self.clock.set_ahead(0)

    async def a_host_wipes_all_reports(self):
        for tool in self.gem.values():
            for setting in (tool.reports, tool.links, tool.enabled):
                setting.clear()

    async def the_tools_spool(self):
        for tool in self.gem.values():
            tool.is_spooling = True
            tool.cut()
        await self.a_while()
        await self.a_while()
        # The fab's own host purges the spools that the agent does not drain.
        for name, tool in self.gem.items():
            if not GEM_TOOLS[name].get("drain_spool"):
                tool.is_spooling, tool.spool = False, []

    async def the_tools_answer_only_linktests(self):
        for tool in self.gem.values():
            tool.is_hung = True
        await self.a_while()
        for tool in self.gem.values():
            tool.is_hung = False

    async def the_tools_clocks_are_set(self):
        for tool in self.gem.values():
            tool.clock_error += self.random.choice((-10_800, -120, -20, 20, 120, 3600))

    def faults(self, count):
        """Every kind comes once before any comes again."""
        kinds = [
            self.the_link_to_the_broker_is_cut,
            self.the_brokers_queue_overflows,
            self.the_broker_forgets_its_sessions,
            self.the_agent_is_killed_and_the_queue_overflows,
            self.the_agents_clock_goes_to_1970,
            self.a_host_wipes_all_reports,
            self.the_tools_spool,
            self.the_tools_answer_only_linktests,
            self.the_tools_clocks_are_set,
        ]
        rounds = [self.random.sample(kinds, len(kinds)) for _ in range(count // len(kinds) + 1)]
        return [fault for one in rounds for fault in one][:count]


async def run(folder, faults, seed, interval, say=lambda line: None):
    """Each tool's `Outcome`. `interval` is that of verification, in seconds."""
    async with contextlib.AsyncExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "mosquitto", queue_limit=QUEUE_LIMIT))
        proxy, clock = stack.enter_context(Proxy(broker.port)), SteppingClock(folder)
        gem = {name: await stack.enter_async_context(SpoolingTool()) for name in GEM_TOOLS}
        timers = {"linktest": f"{interval}s", "t3": f"{interval}s", "t5": "200ms", "event_delay": "200ms"}
        config = {
            "mqtt": [proxy.address | {"queue_limit": QUEUE_LIMIT}],
            "tools": {name: {"secs": {"port": gem[name].port, **timers, **GEM_TOOLS[name]}} for name in gem},
            "profiles": PROFILES,
        }
        agent = Agent(folder / "agent", config, clock.env)
        await asyncio.to_thread(agent.start)
        stack.callback(agent.kill)
        await asyncio.to_thread(agent.wait_for_sources)
        fab = Fab(seed, interval, broker, proxy, gem, clock, agent)
        lives = [asyncio.create_task(fab.live(name)) for name in fab.truth]
        try:
            await fab.a_while()
            start = wall()
            for fault in fab.faults(faults):
                say(f"{(wall() - start) / SECOND:7.1f} s  {fault.__name__.replace('_', ' ')}")
                await fault()
                await fab.a_while()
            period = Period(start, wall())
            await asyncio.to_thread(agent.wait_for_sources)
            await fab.a_while()
        finally:
            for life in lives:
                life.cancel()
        await asyncio.to_thread(agent.stop)
    history = History(Config(), read_events(agent.database))
    return {name: compare(truth, history.timeline((name, "")), period) for name, truth in fab.truth.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=45)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--interval", type=float, default=1)
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        outcomes = asyncio.run(run(Path(folder), options.faults, options.seed, options.interval, print))
    for name, (right, unknown, wrong, longest) in outcomes.items():
        shares = (f"{part / (right + unknown + wrong):.1%}" for part in (right, unknown, wrong))
        print("{}: {} right, {} unknown, {} wrong".format(name, *shares), f"for {longest:.2f} s at most")
    sys.exit(any(outcome.longest_wrong > options.interval for outcome in outcomes.values()))


if __name__ == "__main__":
    main()
