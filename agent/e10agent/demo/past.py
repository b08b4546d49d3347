"""The simulated fab's months of history. The random numbers are seeded, so every demo is the same."""

import math
from collections.abc import Iterator
from itertools import pairwise
from random import Random
from typing import Any

from e10agent.demo.fab import (
    CLUSTER_TOOL,
    HISTORY_DAYS,
    HOURS_PER_CYCLE,
    LAMP_TOOL,
    MACHINES,
    VITAL_MODULES,
    Machine,
)
from e10agent.e10.events import Event
from e10agent.e10.states import ENG, PRD, SBY, SDT, UDT, Cause, State
from e10agent.times import DAY, HOUR, SECOND

# A state, its substate, its length in hours, and further fields of its event.
Stay = tuple[State, str, float, dict[str, Any]]


def history_until(now: int) -> Iterator[Event]:
    """Yield each machine's events. All machines end in standby, and the live events go on from there."""
    stoppages = sorted(
        (event.time, following.time)
        for machine in MACHINES
        if machine.tool == CLUSTER_TOOL and machine.module in VITAL_MODULES
        for event, following in pairwise(_events(machine, now))
        if event.state is UDT
    )
    for machine in MACHINES:
        events = list(_events(machine, now))
        if machine.tool == LAMP_TOOL:
            events = list(map(_as_lamps_show, events))
        yield from _with_stoppages(events, stoppages) if machine.tool == CLUSTER_TOOL else events


def _events(machine: Machine, now: int) -> Iterator[Event]:
    time = now - (HISTORY_DAYS - machine.installed_day) * DAY
    for state, substate, hours, fields in _stays(machine):
        if time >= now:
            break
        yield Event(machine.tool, machine.module, time, state, substate, **fields)
        time += round(hours * HOUR / SECOND) * SECOND
    yield Event(machine.tool, machine.module, now, SBY)


def _as_lamps_show(event: Event) -> Event:
    state = event.state if event.state in (PRD, UDT) else SBY
    return Event(event.tool, event.module, event.time, state, reason="Red lamp" * (state is UDT))


def _with_stoppages(events: list[Event], stoppages: list[tuple[int, int]]) -> Iterator[Event]:
    """Yield a module's events. While the whole cluster is stopped, the module is in standby."""
    edges = sorted({edge for stoppage in stoppages for edge in stoppage})
    for event, following in pairwise(events):
        if event.state is not PRD:
            yield event
            continue
        for time in (event.time, *(edge for edge in edges if event.time < edge < following.time)):
            if any(start <= time < end for start, end in stoppages):
                yield event._replace(time=time, state=SBY, substate="associated_module_down")
            else:
                yield event._replace(time=time)
    yield events[-1]


def _stays(machine: Machine) -> Iterator[Stay]:
    random = Random(machine.seed)
    day = float(machine.installed_day)
    next_pm = day + machine.pm_every_days * random.uniform(0.3, 1)
    life = _time_to_failure(machine, random)
    while True:
        run = random.uniform(2, 9)
        fails = life * machine.mtbf(day) <= run
        run = min(run, life * machine.mtbf(day))
        life -= run / machine.mtbf(day)
        if fails:
            after, life = _failure(machine, day, random), _time_to_failure(machine, random)
        elif day >= next_pm:
            after = [(SDT, "preventive_maintenance", random.uniform(3, 5), {"reason": "Chamber clean"})]
            next_pm, life = day + machine.pm_every_days, _time_to_failure(machine, random)
        elif random.random() < 0.04:
            after = [(ENG, "process", random.uniform(1, 4), {})]
        else:
            after = [(SBY, random.choice(("no_product", "no_operator")), random.expovariate(1), {})]
        after[0][3].update(_output(machine, run, random))
        yield PRD, "", run, {}
        yield from after
        day += (run + sum(stay[2] for stay in after)) / 24


def _time_to_failure(machine: Machine, random: Random) -> float:
    """Draw the time to the next failure, in units of the MTBF."""
    return random.weibullvariate(1 / math.gamma(1 + 1 / machine.shape), machine.shape)


def _failure(machine: Machine, day: float, random: Random) -> list[Stay]:
    (reason,) = random.choices(list(machine.faults), list(machine.faults.values()))
    if machine.decline and day >= machine.decline[1] and random.random() < 0.8:
        reason = machine.decline[0]
    hours = machine.repair_hours * random.lognormvariate(-0.125, 0.5)
    if day >= machine.slow_repairs_from:
        hours *= 4
    if machine.storms and random.random() < machine.storms:
        return [*_trips(reason, random), (UDT, "repair", hours, {"reason": reason})]
    if random.random() < 0.04:
        return [(UDT, "repair", hours, {"reason": "Cooling water low", "cause": Cause.FACILITIES})]
    delay = "supplier_delay" if random.random() < 0.2 else "user_delay"
    waited = random.uniform(2, 8) if delay == "supplier_delay" else random.uniform(0.1, 0.8)
    return [(UDT, delay, waited, {"reason": reason}), (UDT, "repair", hours, {"reason": reason})]


def _trips(reason: str, random: Random) -> Iterator[Stay]:
    """An operator clears the fault, and it comes back."""
    for _ in range(random.randint(5, 14)):
        yield UDT, "repair", random.uniform(0.03, 0.1), {"reason": reason}
        yield PRD, "", random.uniform(0.03, 0.3), {}


def _output(machine: Machine, hours: float, random: Random) -> dict[str, Any]:
    cycles = int(hours / HOURS_PER_CYCLE)
    fields: dict[str, Any] = {"cycles": cycles, "rejects": int(cycles * random.uniform(0, 0.025))}
    if machine.measures:
        name, mean, deviation = machine.measures
        fields["measurements"] = {name: round(random.gauss(mean, deviation), 2)}
    return fields
