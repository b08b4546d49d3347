from collections import Counter
from itertools import pairwise
from random import Random

import pytest

from e10agent.e10.events import Kind
from e10agent.e10.states import PRD, SDT, UDT, UNKNOWN, Cause, State
from support.histories import (
    at,
    between,
    close_to,
    counter_gains,
    figures,
    history_of,
    hour,
    random_events,
    report,
)

SEEDS = range(25)
EXTERNAL = ("facilities", "out_of_spec_input")
SUMS = (
    *("failures", "productive_failures", "equipment_failures", "equipment_productive_failures"),
    *("downtime_events", "cycles", "repair_seconds", "equipment_repair_seconds"),
)


def reference_sums(events, period):
    """A simple reference implementation of the counting rules. `events` are in order, with no ties."""
    sums, failures = Counter(), []
    state, substate, known = UNKNOWN, "", None
    gains = counter_gains([event.cycle_count for event in events if event.cycle_count is not None])
    for event, following in zip(events, [*(event.time for event in events[1:]), period.end], strict=True):
        inside = period.start <= event.time < period.end
        cycles = event.cycles or 0
        if event.cycle_count is not None:
            cycles = next(gains)
        sums["cycles"] += inside * cycles
        if event.state:
            state, substate = event.state, event.substate
        sums["downtime_events"] += inside and state in (SDT, UDT) and known not in (SDT, UDT)
        if state is UDT and known is not UDT:
            productive = known is PRD or event.starting_production
            failures.append(
                {"inside": inside, "productive": productive, "causes": [], "entered": [], "repair": 0}
            )
        known = known if state is UNKNOWN else state
        seconds = max(min(following, period.end) - max(event.time, period.start), 0) / 1e6
        sums[state] += seconds
        if known is UDT and event.cause:
            failures[-1]["causes"].append(event.cause)
        if state is UDT:
            failures[-1]["entered"] += [substate] * (substate in EXTERNAL)
            failures[-1]["repair"] += seconds * (substate in ("", "repair", "own"))
    for failure in failures:
        cause = ["equipment", *failure["entered"], *failure["causes"]][-1]
        for prefix in ("", "equipment_")[: 1 + (cause == "equipment")]:
            sums[prefix + "failures"] += failure["inside"]
            sums[prefix + "productive_failures"] += failure["inside"] and failure["productive"]
            sums[prefix + "repair_seconds"] += failure["repair"] * (cause not in EXTERNAL)
    return sums


def random_period(random):
    start = random.randint(-10, 300)
    return between(start, start + random.randint(0, 400))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_sums_equal_those_of_a_simple_reference(seed):
    events, period = random_events(seed, 400), random_period(Random(seed))
    entity, expected = figures(events, period), reference_sums(events, period)
    found = entity | entity["state_seconds"]
    names = (*SUMS, *(state for state in State if state is not UNKNOWN))
    assert {name: found[name] for name in names} == {name: expected[name] for name in names}


@pytest.mark.parametrize("seed", SEEDS)
def test_states_sum_to_the_period_and_adjacent_periods_add_up(seed):
    history = history_of(random_events(seed, 400, ties=True))
    edges = sorted(Random(seed).sample(range(-10, 450), 4))
    parts = [report(history, between(start, end))[0] for start, end in pairwise(edges)]
    (whole,) = report(history, between(edges[0], edges[-1]))
    assert min(whole["state_seconds"].values()) >= 0
    assert sum(whole["state_seconds"].values()) == (edges[-1] - edges[0]) * 3600
    for name in SUMS:
        assert sum(part[name] for part in parts) == whole[name]
    for state in State:
        assert sum(part["state_seconds"][state] for part in parts) == whole["state_seconds"][state]


@pytest.mark.parametrize("seed", SEEDS)
def test_any_arrival_order_and_any_repeats_give_the_same_figures(seed):
    events, random = random_events(seed, 400), Random(seed)
    delivered = events + random.sample(events, 100)
    random.shuffle(delivered)
    assert figures(delivered) == figures(events)


def with_every_kind(events, random):
    extras = []
    for event in events:
        hours = (event.time - hour(0)) / 3.6e9
        own = {"module": event.module}
        extras.append(event)
        if random.random() < 0.25:
            extras.append(
                random.choice(
                    [
                        at(hours, random.choice(list(State)), end=hour(hours + random.randint(0, 4)), **own),
                        at(hours, random.choice([SDT, UDT, PRD, PRD, PRD]), mes=True, **own),
                        at(hours, UDT, kind=Kind.HOLD, key="a", **own),
                        *[at(hours, kind=Kind.RELEASE, key="a", **own)] * 3,
                        at(hours, kind=Kind.LOST, key="link", **own),
                        at(hours, event.state, kind=Kind.REGAINED, key="link", **own),
                        at(hours, kind=Kind.AMEND, cause=Cause.OTHER, reason="found", **own),
                        at(hours, event.state, kind=Kind.VOID, **own),
                        at(hours, kind=Kind.BASELINE, **own),
                    ]
                )
            )
    return extras


@pytest.mark.parametrize("seed", SEEDS)
def test_incremental_equals_recomputed(seed):
    random = Random(seed)
    config = {"tools": {"T": {"flows": {"f": [["A", "B"]], "g": ["A"]}, "alarm": {"false_alarm_every": 50}}}}
    events = with_every_kind(random_events(seed, 700, ties=True, modules=("", "A", "A", "B")), random)
    events.sort(key=lambda event: event.time + (random.random() < 0.05) * random.randint(0, 400) * 3.6e9)
    live, period = history_of([], config), between(0, 800)
    for number, event in enumerate(events):
        live.fleet.extend([event])
        if number % 60 == 59:
            report(live, period)
    assert report(live, period) == close_to(report(history_of(events, config), period))


@pytest.mark.parametrize("seed", range(5))
def test_the_failures_of_a_period_account_for_its_unscheduled_downtime(seed):
    events, period = random_events(seed, 400, ties=True), random_period(Random(seed))
    listed = history_of(events).timeline(("T", "")).failures_in(period)
    entity = figures(events, period)
    assert sum(failure.downtime for failure in listed) / 1e6 == entity["state_seconds"][UDT]
    assert sum(failure.start >= period.start for failure in listed) == entity["failures"]


def test_a_late_event_changes_nothing_before_it():
    history = history_of(at(n, (PRD, UDT)[n % 2]) for n in range(2000))
    watch = history.timeline(("T", "")).watch()
    watch.take()
    history.fleet.extend([at(1900.5, SDT)])
    assert hour(1900) < watch.take() <= hour(1900.5)
