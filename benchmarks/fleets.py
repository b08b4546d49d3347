"""Made-up fleets for the benchmarks."""

import time
from random import Random

from e10agent.e10.events import Event
from e10agent.e10.states import PRD, SBY, SDT, UDT
from e10agent.times import HOUR

REASONS = [f"Fault {number}" for number in range(30)]


def fleet_events(entities, events_each, seed=0, spacing=6 * HOUR):
    """Yield events up to now, in the order of their arrival. Each entity has one event per `spacing`.

    One event in 20 is a productive failure. The events of half of the entities have ids.
    """
    random, now = Random(seed), time.time_ns() // 1000
    tools = [f"TOOL{number:04}" for number in range(entities)]
    for step in range(events_each):
        base = now - (events_each - step) * spacing
        for number, tool in enumerate(tools):
            when, name = base + random.randrange(spacing), str(step) if number % 2 else ""
            if step % 2 == 0:
                yield Event(tool, "", when, PRD, id=name)
                continue
            (state,) = random.choices((UDT, SDT, SBY), (2, 1, 17))
            reason = random.choice(REASONS) if state is UDT else ""
            yield Event(tool, "", when, state, "", reason, random.randrange(200), name)


def fleet_config(entities):
    """Put the tools in groups of 20, so that F-RPN has something to rank."""
    return {"tools": {f"TOOL{number:04}": {"group": f"group{number // 20}"} for number in range(entities)}}


def seconds_of(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
