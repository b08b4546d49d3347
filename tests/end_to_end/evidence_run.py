"""Follows tools with a known true history through faults, and measures what the real daemon says of them.

Usage: python tests/end_to_end/evidence_run.py [--broker mosquitto|nats] [--faults N] [--seed N]
       [--interval SECONDS] [--keep FOLDER]
"""

import argparse
import asyncio
import contextlib
import json
import shutil
import signal
import sqlite3
import sys
import time
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

import paho.mqtt.client as paho

sys.path.insert(0, str(Path(__file__).parents[1]))

from e10agent.config.model import Config
from e10agent.e10.ledger import Period
from e10agent.e10.states import PRD, SBY, SDT, UDT
from e10agent.history.history import History
from e10agent.journal.reading import read_events
from e10agent.sources.mqtt.client.paho_client import RECEIVE_MAXIMUM
from e10agent.sources.mqtt.memory import Memory
from e10agent.sources.senders.pace import SHORTEST_LIMIT
from e10agent.times import HOUR, SECOND
from support.clocks import SteppingClock
from support.proxy import Proxy
from support.secs import Tool, binary
from support.servers import Agent, Mosquitto, Nats
from support.true_history import compare

BROKERS = {"mosquitto": Mosquitto, "nats": Nats}
QUEUE_LIMIT = 60
STATE_EVENT = 100
BEAT_SECONDS = 0.8
PROFILES = {
    "timed": {"fields": {"time": 1, "state": 2}, "events": {STATE_EVENT: {}}},
    "untimed": {"fields": {"state": 2}, "events": {STATE_EVENT: {}}},
}
GEM_TOOLS = {
    "GEM": {"profile": "timed"},
    "GEM-DRAINED": {"profile": "timed", "drain_spool": True},
    "GEM-UNTIMED": {"profile": "untimed"},
}


class Behaviour(NamedTuple):
    """How an MQTT sender behaves."""

    is_dated: bool = True
    is_retained: bool = False
    # It numbers its events, from 1 at each boot.
    has_ids: bool = False
    # It repeats its state at a steady pace, and has no will.
    is_steady: bool = False


MQTT_TOOLS = {
    "DATED": Behaviour(),
    "DATED-RETAINED": Behaviour(is_retained=True),
    "UNDATED-RETAINED": Behaviour(is_dated=False, is_retained=True),
    "NUMBERED": Behaviour(has_ids=True),
    "STEADY": Behaviour(is_steady=True),
}
# Each spoils a payload in another way. After the last two, the state can't be read.
MISTAKES = (
    lambda payload: payload | {"cycles": -1},
    lambda payload: payload | {"cause": "gremlins"},
    lambda payload: payload | {"state": "BROKEN"},
    lambda payload: json.dumps(payload)[:-1],
)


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


class Sender:
    """An MQTT client that tries each message until the broker has it."""

    def __init__(self, name, broker):
        self.name, self.behaviour, self.broker = name, MQTT_TOOLS[name], broker
        self.is_dead = self.is_faulty = self.keeps_its_state = False
        self.clock_error = self.number = 0
        self.turn = asyncio.Lock()

    async def send(self, state, changed, random):
        self.number += 1
        payload = {"state": state} | ({"time": changed + self.clock_error} if self.behaviour.is_dated else {})
        payload |= {"id": self.number, "reason": str(random.random())} if self.behaviour.has_ids else {}
        payload = random.choice(MISTAKES)(payload) if self.is_faulty else payload
        await self.publish(f"e10/{self.name}", payload, retain=self.behaviour.is_retained)

    async def publish(self, topic, payload, **options):
        while True:
            with contextlib.suppress(OSError):
                return await asyncio.to_thread(self.broker.publish, topic, payload, **options)
            await asyncio.sleep(0.02)

    def leave_a_will(self, topic, payload):
        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.will_set(topic, payload, qos=1)
        client.connect("127.0.0.1", self.broker.port)
        while not client.is_connected():
            client.loop()
        client.socket().close()


class Fab:
    def __init__(self, seed, interval, broker, proxy, gem, clock, agent):
        self.seed, self.random, self.interval = seed, Random(seed), interval
        self.broker, self.proxy, self.gem, self.clock, self.agent = broker, proxy, gem, clock, agent
        self.truth = {name: [] for name in (*GEM_TOOLS, *MQTT_TOOLS)}
        self.senders = {name: Sender(name, broker) for name in MQTT_TOOLS}

    async def live(self, name):
        random, state = Random(f"{self.seed} {name}"), None
        sender, next_change = self.senders.get(name), 0
        while True:
            if is_due := time.monotonic() >= next_change and not (sender and sender.keeps_its_state):
                state = random.choice([other for other in (PRD, SBY, SDT, UDT) if other is not state])
                next_change = time.monotonic() + self.interval * random.uniform(0.3, 4)
            if not sender:
                self.truth[name] += [(wall(), state)] * is_due
                if is_due:
                    self.gem[name].change_to(state)
            elif not sender.is_dead:
                async with sender.turn:
                    self.truth[name].append((changed := wall(), state))
                    await sender.send(state, changed, random)
            is_steady = sender and sender.behaviour.is_steady
            await asyncio.sleep(BEAT_SECONDS if is_steady else next_change - time.monotonic())

    @contextlib.asynccontextmanager
    async def dead(self, sender):
        sender.is_dead = True
        async with sender.turn:
            self.truth[sender.name].append((wall(), None))
        yield
        sender.is_dead = False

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
        self.broker.log_path.with_name("mosquitto.db").unlink(missing_ok=True)
        shutil.rmtree(self.broker.log_path.with_name("jetstream"), ignore_errors=True)
        await self.a_while()
        await asyncio.to_thread(self.broker.start)

    async def the_broker_is_killed_after_a_save_while_the_agent_is_away(self):
        await asyncio.to_thread(self.agent.stop)
        await self.a_while()
        if isinstance(self.broker, Mosquitto):
            self.broker.process.send_signal(signal.SIGUSR1)
        await self.a_while()
        self.broker.kill()
        await asyncio.to_thread(self.broker.start)
        await self.a_while()
        await asyncio.to_thread(self.agent.start)

    async def the_agent_restarts(self):
        await asyncio.to_thread(self.random.choice((self.agent.stop, self.agent.kill)))
        await asyncio.to_thread(self.agent.start)

    async def the_agent_is_suspended_and_the_queue_overflows(self):
        self.agent.process.send_signal(signal.SIGSTOP)
        # These fill the window of messages in flight.
        await asyncio.to_thread(self.broker.publish, "e10/CHATTY", *[""] * RECEIVE_MAXIMUM)
        await self.flood()
        await self.a_while()
        self.agent.process.send_signal(signal.SIGCONT)

    async def another_client_reads_the_session(self):
        with contextlib.closing(sqlite3.connect(self.agent.database)) as database:
            cursors = dict(database.execute("SELECT name, cursor FROM sources"))
        client_id = Memory.load(cursors[f"127.0.0.1:{self.proxy.port}"].partition(" ")[0]).client_id
        with self.broker_cut_off():
            client = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id, clean_session=False)
            client.connect("127.0.0.1", self.broker.port)
            client.loop_start()
            await self.a_while()
            client.disconnect()
            client.loop_stop()

    async def senders_die_and_leave_wills(self):
        wills = {"DATED": ("/status", "offline"), "UNDATED-RETAINED": ("", '{"connected": false}')}
        async with contextlib.AsyncExitStack() as stack:
            for name, (level, payload) in wills.items():
                await stack.enter_async_context(self.dead(sender := self.senders[name]))
                await asyncio.to_thread(sender.leave_a_will, f"e10/{name}{level}", payload)
            await self.a_while()

    async def the_steady_sender_dies(self):
        await asyncio.to_thread(self.agent.wait_for_sources)
        sender = self.senders["STEADY"]
        # Only repeats of one state show its pace.
        sender.keeps_its_state = True
        await asyncio.sleep(15 * BEAT_SECONDS)
        async with self.dead(sender):
            await asyncio.sleep(SHORTEST_LIMIT / SECOND + 10)
        sender.keeps_its_state = False

    async def messages_are_partly_bad(self):
        for is_faulty in (True, False):
            for name in ("DATED", "UNDATED-RETAINED"):
                self.senders[name].is_faulty = is_faulty
            await self.a_while()

    async def ids_start_again(self):
        self.senders["NUMBERED"].number = 0

    async def a_senders_clock_is_set_back(self):
        await asyncio.to_thread(self.agent.wait_for_sources)
        for error in (-HOUR, 0):
            self.senders["STEADY"].clock_error = error
            await self.a_while()
            await asyncio.sleep(2 * BEAT_SECONDS)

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

    def faults(self, count, kinds):
        """Every kind of fault comes once before any comes again."""
        rounds = [self.random.sample(kinds, len(kinds)) for _ in range(count // len(kinds) + 1)]
        return [fault for one in rounds for fault in one][:count]


FAULTS = [
    Fab.the_link_to_the_broker_is_cut,
    Fab.the_brokers_queue_overflows,
    Fab.the_broker_forgets_its_sessions,
    Fab.the_broker_is_killed_after_a_save_while_the_agent_is_away,
    Fab.another_client_reads_the_session,
    Fab.the_agent_restarts,
    Fab.the_agent_is_killed_and_the_queue_overflows,
    Fab.the_agent_is_suspended_and_the_queue_overflows,
    Fab.the_agents_clock_goes_to_1970,
    Fab.senders_die_and_leave_wills,
    Fab.the_steady_sender_dies,
    Fab.messages_are_partly_bad,
    Fab.ids_start_again,
    Fab.a_senders_clock_is_set_back,
    Fab.a_host_wipes_all_reports,
    Fab.the_tools_spool,
    Fab.the_tools_answer_only_linktests,
    Fab.the_tools_clocks_are_set,
]


async def run(folder, faults, seed, interval, say=lambda line: None, broker="mosquitto", kinds=FAULTS):
    """Return each tool's `Outcome`. `interval` is the time between verifications, in seconds."""
    async with contextlib.AsyncExitStack() as stack:
        folder.mkdir(exist_ok=True)
        limit = {"queue_limit": QUEUE_LIMIT} if broker == "mosquitto" else {}
        broker = stack.enter_context(BROKERS[broker](folder / broker, **limit))
        proxy, clock = stack.enter_context(Proxy(broker.port)), SteppingClock(folder)
        gem = {name: await stack.enter_async_context(SpoolingTool()) for name in GEM_TOOLS}
        timers = {"linktest": f"{interval}s", "t3": f"{interval}s", "t5": "200ms", "event_delay": "200ms"}
        config = {
            "mqtt": [proxy.address],
            "tools": {name: {"secs": {"port": gem[name].port, **timers, **GEM_TOOLS[name]}} for name in gem},
            "profiles": PROFILES,
        }
        # With that fix on, libfaketime makes Python's threads wait seconds for each other.
        agent = Agent(folder / "agent", config, clock.env | {"FAKETIME_FORCE_MONOTONIC_FIX": "0"})
        await asyncio.to_thread(agent.start)
        stack.callback(agent.kill)
        await asyncio.to_thread(agent.wait_for_sources)
        fab = Fab(seed, interval, broker, proxy, gem, clock, agent)
        lives = [asyncio.create_task(fab.live(name)) for name in fab.truth]
        try:
            await fab.a_while()
            start = wall()
            for fault in fab.faults(faults, kinds):
                say(f"{(wall() - start) / SECOND:7.1f} s  {fault.__name__.replace('_', ' ')}")
                await fault(fab)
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
    parser.add_argument("--broker", choices=BROKERS, default="mosquitto")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the logs and the database")
    parser.add_argument("--faults", type=int, default=3 * len(FAULTS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--interval", type=float, default=1)
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        outcomes = asyncio.run(
            run(folder, options.faults, options.seed, options.interval, print, options.broker)
        )
    for name, (right, unknown, wrong, longest, ended_at) in outcomes.items():
        shares = (f"{part / (right + unknown + wrong):.1%}" for part in (right, unknown, wrong))
        worst = f"for {longest:.2f} s at most, up to {ended_at:.1f} s"
        print("{}: {} right, {} unknown, {} wrong".format(name, *shares), worst)
    sys.exit(any(outcome.longest_wrong > options.interval for outcome in outcomes.values()))


if __name__ == "__main__":
    main()
