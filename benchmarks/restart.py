"""Restarts the real daemon on ten million events over two years, and measures its first scrape and its
memory."""

import argparse
import json
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.daemon import ENTITIES, SlowStartAgent, one_start, peak_megabytes
from benchmarks.fleets import fleet_config, fleet_events, seconds_of
from e10agent.e10.events import Event
from e10agent.e10.states import PRD
from e10agent.journal.importing import import_events
from e10agent.times import DAY, SECOND
from support.processes import cli, wait_for
from support.servers import fetch

SPACING = 730 * DAY // 5000
IN_WINDOWS = 90 * DAY // SPACING
# One round fewer than would trigger a snapshot.
UNSAVED_ROUNDS = 9


def kill_with_unsaved_events(agent, entities):
    with agent:
        wait_for(lambda: agent.get("/-/ready"), timeout=600)
        for number in range(UNSAVED_ROUNDS):
            states = [
                ("PRD", "UDT" if (tool + number) % 10 == 0 else "SBY")[number % 2] for tool in range(entities)
            ]
            events = [{"tool": f"TOOL{tool:04}", "state": state} for tool, state in enumerate(states)]
            for first in range(0, entities, 500):
                body = json.dumps(events[first : first + 500]).encode()
                assert fetch(f"{agent.url}/api/v1/events", body, {"Authorization": "Bearer bench"})


def restarts(folder, entities, events_each):
    agent = SlowStartAgent(folder, fleet_config(entities) | {"web": {"write_token": "bench"}})
    import_events(agent.database, fleet_events(entities, events_each, spacing=SPACING))
    print(f"{entities} entities, {entities * events_each} events")
    ready, scraped, memory = one_start(agent)
    print(f"  no snapshot: ready in {ready:.1f} s, scraped by {scraped:.1f} s, {memory:.0f} MB at its peak")
    _, scrapes, memories = zip(*(one_start(agent) for _ in range(3)), strict=True)
    print(f"  from a snapshot: {median(scrapes):.1f} s, {max(memories):.0f} MB (targets: 5 s, 300 MB)")
    kill_with_unsaved_events(agent, entities)
    _, scraped, memory = one_start(agent)
    print(
        f"  after kill -9 with {UNSAVED_ROUNDS * entities} events unsaved: {scraped:.1f} s, {memory:.0f} MB"
    )
    report = seconds_of(lambda: cli("report", "--config", agent.config_path, "--tool", "TOOL0030"))
    print(f"  `report --tool`, in a group of 20: {report:.1f} s")
    return median(scrapes), max(memories)


def heartbeats(folder, count=600_000):
    peaks = []
    for events in (1, count):
        agent, start = SlowStartAgent(folder / str(events)), time.time_ns() // 1000 - events * SECOND
        import_events(
            agent.database, (Event("T", "", start + n * SECOND, PRD, id=str(n)) for n in range(events))
        )
        one_start(agent)
        with agent:
            wait_for(lambda agent=agent: agent.get("/-/ready"))
            agent.get("/metrics")
            peaks.append(peak_megabytes(agent))
    print(f"One tool after a restart: {peaks[0]:.0f} MB with one heartbeat, {peaks[1]:.0f} MB with {count}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entities", type=int, default=ENTITIES)
    entities = parser.parse_args().entities
    with tempfile.TemporaryDirectory() as scratch:
        heartbeats(Path(scratch, "heartbeats"))
        short = restarts(Path(scratch, "short"), entities, IN_WINDOWS + (5000 - IN_WINDOWS) // 10)
        long = restarts(Path(scratch, "long"), entities, 5000)
    seconds, memory = (more / less for more, less in zip(long, short, strict=True))
    print(f"Ten times the history behind the windows: {seconds:.2f} of the time, {memory:.2f} of the memory")
    print("  (target: at most 1.5)")
