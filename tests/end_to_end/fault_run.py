"""Kills the agent, restarts its broker and cuts its links at random, and compares it with an unbroken run.

Usage: python tests/end_to_end/fault_run.py [--broker mosquitto|nats] [--faults N] [--seed S] [--keep FOLDER]

Two agents get the same events, each from a broker and a GEM tool of its own. The seed fixes the events
and the order of the faults; the exact moment of each fault depends on the machine's timing.

Counts must be equal. A broker's restart is unknown time by design, so a tool may be unknown where the
unbroken run knows its state, but never in another state. Other faults must seldom leave unknown time.
"""

import argparse
import asyncio
import contextlib
import json
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter, deque
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.e10.ledger import Period
from e10agent.history.history import History
from e10agent.history.snapshots.file import path_of
from e10agent.journal.reading import read_events
from e10agent.times import format_time
from end_to_end.evidence_run import BROKERS
from support import secs
from support.processes import cli
from support.proxy import Proxy
from support.servers import Agent
from support.true_history import compare

STATES = ("PRD", "PRD", "SBY", "UDT", "UDT/supplier_delay", "SDT/setup", "ENG")
GEM_PROFILE = {"fields": {"time": "1", "state": "2"}, "events": {"100": {"fields": {"cycles": "4"}}}}
# A GEM tool's state is also polled at each reconnection, at the agent's time, so its seconds can differ.
GEM_FIGURES = ("cycles", "failures", "productive_failures", "downtime_events")
MESSAGES_A_FAULT = 300
REPORTS_A_FAULT = 8
# They only keep the run going, and their events differ between the agents.
PROMPTERS = ("LAST", "NUDGE")
# These do not depend on how much time is unknown.
COUNTS = ("cycles", "failures", "downtime_events", "events", "rejected")
WITH_STATES = ("WITH_ID", "TIMED")
# A fault that strikes in the first moments of a connection can destroy the evidence about the outage.
MOST_UNCONFIRMED = 0.1


class SpoolingTool(secs.Tool):
    """Sends one report at a time, and keeps each until it is acknowledged. After a cut it waits for S6F23."""

    def __init__(self):
        super().__init__()
        self.unacknowledged = deque()
        self._sends_to = self._awaited = None

    def send_event(self, clock, state, cycles):
        self.variables[2] = state
        self.dataid += 1
        self.unacknowledged.append((self.dataid, {1: clock, 2: state, 4: cycles}))
        self._send_next()

    def _s6f23(self, code):
        if self._sends_to is not self.writer:
            self._sends_to, self._awaited = self.writer, None
        asyncio.get_running_loop().call_soon(self._send_next)
        return secs.binary(0 if self.unacknowledged else 2)

    def _respond(self, frame):
        self.received.clear()
        if not frame.stype and frame.kind == (6, 12) and frame.system == self._awaited:
            self.unacknowledged.popleft()
            self._awaited = None
            self._send_next()
        else:
            super()._respond(frame)

    def _send_next(self):
        if self.unacknowledged and not self._awaited and self._sends_to is self.writer:
            dataid, values = self.unacknowledged[0]
            reports = [[rptid, [values[vid] for vid in self.reports[rptid]]] for rptid in self.links[100]]
            self._awaited = self.write(self.frame(6, 11, [dataid, 100, reports])).system


class Site:
    """An agent with its broker and its GEM tool, each behind a proxy."""

    async def open(self, folder, stack, broker):
        self.broker = stack.enter_context(BROKERS[broker](folder / broker))
        self.tool = await stack.enter_async_context(SpoolingTool())
        self.mqtt = stack.enter_context(Proxy(self.broker.port))
        self.hsms = stack.enter_context(Proxy(self.tool.port))
        link = self.hsms.address | {"profile": "gem", "drain_spool": True, "t5": "100ms"}
        config = {
            "mqtt": [self.mqtt.address],
            "tools": {"GEM": {"secs": link}},
            "profiles": {"gem": GEM_PROFILE},
            "snapshot_every": "200ms",
        }
        self.agent = await asyncio.to_thread(stack.enter_context, Agent(folder, config))
        await asyncio.to_thread(self.agent.wait_for_sources)
        await asyncio.to_thread(self.agent.wait_for_state, "standby", "GEM")
        return self

    async def settle(self):
        await asyncio.to_thread(self.agent.wait_for_sources)
        # Nothing tells when NATS has sent its last message again.
        await asyncio.sleep(2 * getattr(self.broker, "RESEND_SECONDS", 0))
        self.broker.publish("e10/LAST", "SBY")
        await asyncio.to_thread(self.agent.wait_for_state, "standby", "LAST")
        await secs.until(lambda: not self.tool.unacknowledged, timeout=120)

    def figures(self, start, end):
        """Return the journal's figures, and the daemon's, which have come through its snapshots."""
        start, end = format_time(start), format_time(end)
        stored = cli(
            "report", "--config", self.agent.config_path, "--format", "json", "--from", start, "--to", end
        )
        return self._by_tool(stored.stdout), self._by_tool(
            self.agent.get(f"/api/v1/report?from={start}&to={end}")
        )

    def timelines(self):
        history = History(Config(), read_events(self.agent.database))
        return {tool: history.timeline((tool, "")) for tool in WITH_STATES}

    def _by_tool(self, report):
        found = {one["tool"]: one for one in json.loads(report)["entities"] if one["tool"] not in PROMPTERS}
        scrape = self.agent.scrape()
        for tool, figures in found.items():
            figures["events"] = scrape.value("e10_events_total", tool=tool)
        found["GEM"] = {name: found["GEM"][name] for name in GEM_FIGURES}
        return found | {"quarantine": {"rejected": scrape.total("e10_events_rejected_total")}}


class Fab:
    """Makes the events, and keeps its own count of what they add up to."""

    def __init__(self, seed, sites, broker):
        # Only a broker that keeps its packet ids lets equal undated messages be told from resent ones.
        self._repeats_itself = broker == "mosquitto"
        self._random, self._sites = random.Random(seed), sites
        self.messages = self.reports = self.unreadable = 0
        self.cycles = Counter()

    async def publish(self):
        for tool in self._random.sample(["WITH_ID", "TIMED", "UNTIMED"], 3):
            payloads = [self._payload(tool) for _ in range(MESSAGES_A_FAULT // 3)]
            await asyncio.gather(
                *(asyncio.to_thread(s.broker.publish, f"e10/{tool}", *payloads) for s in self._sites)
            )

    async def report(self, draw):
        for _ in range(REPORTS_A_FAULT):
            await asyncio.sleep(0.012)  # its clock counts hundredths
            event = (self._sites[0].tool.clock(), draw.choice(STATES), draw.randint(1, 9))
            self.reports += 1
            self.cycles["GEM"] += event[2]
            for site in self._sites:
                site.tool.send_event(*event)

    def _payload(self, tool):
        self.messages += 1
        draw, lot = self._random, 0 if self._repeats_itself else self.messages
        # On a topic that has states, it would make the tool unknown from its arrival.
        if tool == "UNTIMED" and draw.random() < 0.06:
            self.unreadable += 1
            return b"\xff unreadable %d" % lot
        if tool == "UNTIMED":
            self.cycles[tool] += 1
            return {"cycles": 1, "lot": lot}
        payload = {"time": format_time(now()), "state": draw.choice(STATES), "cycles": draw.randint(1, 9)}
        self.cycles[tool] += payload["cycles"]
        return payload | ({"id": str(self.messages)} if tool == "WITH_ID" else {})


def restart(server, stop):
    stop()
    server.start()


def stamp_of(path):
    with contextlib.suppress(FileNotFoundError):
        return path.stat().st_mtime_ns


def kill_in_a_snapshot(site):
    """Freeze the agent and kill it. Let it go on if the snapshot turns out to be finished."""
    agent, snapshot = site.agent, path_of(site.agent.database)
    partial, given_up = snapshot.with_name(f"{snapshot.name}.partial"), time.monotonic() + 120
    # An earlier kill may have left one.
    left = stamp_of(partial)
    while time.monotonic() < given_up:
        site.broker.publish("e10/NUDGE", {"cycles": 1, "id": str(now())})
        next_nudge = time.monotonic() + 1
        while time.monotonic() < next_nudge:
            if stamp_of(partial) not in (None, left):
                agent.process.send_signal(signal.SIGSTOP)
                os.waitid(os.P_PID, agent.process.pid, os.WSTOPPED)
                if partial.exists():
                    return restart(agent, agent.kill)
                agent.process.send_signal(signal.SIGCONT)
    raise AssertionError("no snapshot was caught being written")


FAULTS = {
    "kill -9 in a snapshot": kill_in_a_snapshot,
    "kill -9": lambda site: restart(site.agent, site.agent.kill),
    "SIGTERM": lambda site: restart(site.agent, site.agent.stop),
    "broker restart": lambda site: restart(site.broker, site.broker.stop),
    "MQTT cut": lambda site: site.mqtt.cut(),
    "HSMS cut": lambda site: site.hsms.cut(),
}


async def inflict(name, site, fab, draw):
    """Half the faults come after a time in which the agent's acknowledgements were lost on the way."""
    proxies = {"MQTT cut": [site.mqtt], "broker restart": [site.mqtt], "HSMS cut": [site.hsms]}
    # With no acknowledgements the broker would soon stop sending, and no snapshot would fall due.
    proxies["kill -9 in a snapshot"] = [site.hsms]
    deafened = proxies.get(name, [site.mqtt, site.hsms]) if draw.random() < 0.5 else []
    for proxy in deafened:
        proxy.swallow(up=True, down=False)
    publishing = asyncio.create_task(fab.publish())
    reporting = asyncio.create_task(fab.report(random.Random(draw.random())))
    await asyncio.sleep(draw.uniform(0, 0.1))
    if name == "broker restart":
        # A publisher that is cut off would send again, and that is no fault of the agent's.
        await publishing
    await asyncio.to_thread(FAULTS[name], site)
    await asyncio.gather(publishing, reporting)
    # Now and then the next fault strikes while the agent is still reconnecting.
    if draw.random() < 0.8 or deafened:
        await asyncio.to_thread(site.agent.wait_for_sources)


async def fault_run(folder, faults, seed, broker="mosquitto", on_fault=lambda number, name: None):
    """Return a summary, and every difference that was found."""
    draw = random.Random(seed)
    plan = [list(FAULTS)[number % len(FAULTS)] for number in range(faults)]
    draw.shuffle(plan)
    async with contextlib.AsyncExitStack() as stack:
        sites = broken, _ = [
            await Site().open(folder / name, stack, broker) for name in ("broken", "unbroken")
        ]
        fab, start = Fab(seed, sites, broker), now()
        for number, name in enumerate(plan, 1):
            on_fault(number, name)
            await inflict(name, broken, fab, draw)
        await asyncio.gather(*(site.settle() for site in sites))
        end = now()
        figures = await asyncio.gather(*(asyncio.to_thread(site.figures, start, end) for site in sites))
    (got, served), (wanted, _) = figures
    timelines, true_timelines = (site.timelines() for site in sites)
    outcomes = {
        tool: compare(
            [(time, true.state_at(time)) for time in (start, *true.ledger.times)],
            timelines[tool],
            Period(start, end),
        )
        for tool, true in true_timelines.items()
    }
    counts = {tool: {name: one[name] for name in COUNTS if name in one} for tool, one in wanted.items()}
    is_all_known = all(got[tool]["coverage_ratio"] == wanted[tool]["coverage_ratio"] for tool in WITH_STATES)
    sent = {tool: {"cycles": cycles} for tool, cycles in fab.cycles.items()}
    sent["quarantine"] = {"rejected": fab.unreadable}
    bases = {
        "the unbroken run has": wanted if is_all_known else counts | {"GEM": wanted["GEM"]},
        "the daemon serves": served,
        "what was sent makes": sent,
    }
    differences = [
        f"{tool} {name}: {got.get(tool, {}).get(name)}, but {basis} {value}"
        for basis, expected in bases.items()
        for tool, figures in expected.items()
        for name, value in figures.items()
        if got.get(tool, {}).get(name) != value
    ]
    differences += [
        f"{tool} is in a wrong state for {one.wrong} s" for tool, one in outcomes.items() if one.wrong
    ]
    unconfirmed, restarts = (
        broken.agent.log.count("the outage counts as unknown"),
        plan.count("broker restart"),
    )
    if unconfirmed - restarts > max(1, MOST_UNCONFIRMED * faults):
        differences.append(
            f"{unconfirmed} outages are unknown time, and the broker restarted {restarts} times"
        )
    summary = {
        "faults": dict(sorted(Counter(plan).items())),
        "MQTT messages": fab.messages,
        "GEM reports": fab.reports,
        "failures counted": sum(got[tool]["failures"] for tool in fab.cycles),
        "outages left unknown": unconfirmed,
        "figures compared": sum(len(one) for expected in bases.values() for one in expected.values()),
    }
    return summary, differences


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--broker", choices=BROKERS, default="mosquitto")
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the logs and databases")
    options = parser.parse_args()

    def progress(number, name):
        print(f"{number}/{options.faults} {name}", file=sys.stderr)

    started = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        summary, differences = asyncio.run(
            fault_run(folder, options.faults, options.seed, options.broker, progress)
        )
    for name, value in (summary | {"seconds": round(time.monotonic() - started)}).items():
        print(f"{name}: {value}")
    print("\n".join(differences) or "no differences: nothing lost, nothing doubled")
    return bool(differences)


if __name__ == "__main__":
    sys.exit(main())
