"""The tables of docs/tasks/scale.md: series, memory and disk of the real agent, and Prometheus's memory.

Usage: make bench ARGS=sizing [--tools N]
"""

import argparse
import gzip
import random
import signal
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from e10agent.e10.events import Event
from e10agent.e10.states import State
from e10agent.journal.importing import import_events
from e10agent.times import HOUR
from support.deployment import ShippedPrometheus
from support.processes import wait_for
from support.servers import Agent

MODULES = ("", "PM1", "PM2", "PM3", "TM")
SPAN = 90 * 24 * HOUR
FEW_EVENTS, MANY_EVENTS = 100, 900
TARGETS = {"targets": {"mtbf": "100h", "mttr": "4h", "uptime": 0.9}, "ideal_cycle_time": "60s"}
NOT_FOR_ALERTS = ["reliability", "bounds", "maintainability", "utilization", "trend", "risk", "oee"]
CHOICES = {
    "the defaults": {},
    "with targets and OEE": TARGETS,
    "windows 24h and 90d": {"windows": ["24h", "90d"]},
    "the same windows, and only the figures that the rules need": {
        "windows": ["24h", "90d"],
        "metrics": {"exclude": NOT_FOR_ALERTS},
    },
}


def history(tools, events_each):
    """Every second event is productive, and one event in 20 is a failure."""
    chance, start = random.Random(1), time.time_ns() // 1000 - SPAN
    others = [State.STANDBY] * 8 + [State.SCHEDULED_DOWNTIME, State.UNSCHEDULED_DOWNTIME]
    for number in range(events_each):
        for tool in range(tools):
            for module in MODULES:
                at = start + int((number + chance.random()) * SPAN / events_each)
                state = chance.choice(others) if number % 2 else State.PRODUCTIVE
                reason = f"Fault {chance.randrange(20)}" if state is State.UNSCHEDULED_DOWNTIME else ""
                yield Event(
                    f"TOOL{tool:04}", module, at, state, reason=reason, cycles=25 if number % 2 else None
                )


def memory(server):
    return psutil.Process(server.process.pid).memory_info().rss


def loaded(folder, tools, events_each):
    agent = Agent(folder / f"{tools}x{events_each}")
    import_events(agent.database, history(tools, events_each))
    agent.is_ready = lambda: agent.get("/-/healthy")
    return agent


def memory_after_scrapes(agent):
    wait_for(lambda: agent.get("/-/ready"), timeout=900)
    for _ in range(3):
        agent.get("/metrics")
    return memory(agent)


def print_series(agent, entities):
    for number, (name, config) in enumerate([*CHOICES.items(), (None, {})], 1):
        agent.configure(config)
        agent.process.send_signal(signal.SIGHUP)
        wait_for(lambda number=number: agent.log.count("config reloaded") == number)
        if name:
            text = agent.get("/metrics").encode()
            series, packed = text.count(b'{tool="'), len(gzip.compress(text, 1))
            print(
                f"{name}: {series / entities:.0f} series and {packed / entities:.0f} gzipped bytes per entity"
            )


def print_prometheus(folder, agent):
    with ShippedPrometheus(folder / "prometheus", [agent.port], quick=False) as prometheus:
        empty = memory(prometheus)
        wait_for(lambda: time.sleep(2) or prometheus.query("count_over_time(up[10m]) >= 5"), timeout=600)
        series = prometheus.api("status/tsdb")["headStats"]["numSeries"]
        used = memory(prometheus)
        print(
            f"Prometheus: {used / 1e6:.0f} MB for {series:,} series, {(used - empty) / series:.0f} bytes each"
        )
        print(f"rule errors: {prometheus.rule_errors()}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tools", type=int, default=500)
    tools = parser.parse_args().tools
    entities = tools * len(MODULES)
    with TemporaryDirectory() as name:
        folder = Path(name)
        with loaded(folder, 1, FEW_EVENTS) as agent:
            base = memory_after_scrapes(agent)
        with loaded(folder, tools, FEW_EVENTS) as agent:
            few = memory_after_scrapes(agent)
        with loaded(folder, tools, MANY_EVENTS) as agent:
            many = memory_after_scrapes(agent)
            an_event = (many - few) / (entities * (MANY_EVENTS - FEW_EVENTS))
            an_entity = (few - base) / (entities - len(MODULES)) - FEW_EVENTS * an_event
            print(
                f"{entities:,} entities: {few / 1e6:.0f} MB with {FEW_EVENTS} events each, "
                f"{many / 1e6:.0f} MB with {MANY_EVENTS}"
            )
            print(
                f"memory: {base / 1e6:.0f} MB, {an_entity / 1e3:.0f} kB per entity, "
                f"{an_event:.0f} bytes per event"
            )
            print(f"disk: {agent.database.stat().st_size / (entities * MANY_EVENTS):.0f} bytes per event")
            print_series(agent, entities)
            print_prometheus(folder, agent)


if __name__ == "__main__":
    main()
