"""Helpers to write histories with times in hours, and to read their figures."""

from random import Random

import pytest

from e10agent.config.model import Config
from e10agent.e10.events import Event
from e10agent.e10.ledger import Period
from e10agent.e10.states import PRD, UDT, Cause, State
from e10agent.figures.entity_periods import Rows
from e10agent.figures.report import entities_of
from e10agent.history.history import History
from e10agent.times import HOUR, SECOND

START = 1_767_571_200 * SECOND  # 2026-01-05
SUBSTATES = (
    "",
    "",
    "repair",
    "user_delay",
    "supplier_delay",
    "facilities",
    "out_of_spec_input",
    "consumables",
    "own",
)


def hour(hours):
    return START + round(hours * HOUR)


def at(hours, state=None, substate="", tool="T", module="", **fields):
    return Event(tool, module, hour(hours), state, substate, **fields)


def between(start, end, closed=False):
    return Period(hour(start), hour(end), closed)


def history_of(events, config=None):
    return History(Config.model_validate(config or {}), events)


def report(history, period=None):
    return entities_of(Rows.of_period(history, history.entities(), period or history.extent()))


def figures(events, period=None, config=None):
    """Return the figures of the first entity."""
    return report(history_of(events, config), period)[0]


def hours_in(entity):
    return {state: seconds / 3600 for state, seconds in entity["state_seconds"].items() if seconds}


def close_to(data):
    """Return JSON data that compares equal when its floats differ only by rounding."""
    if isinstance(data, dict):
        return {key: close_to(value) for key, value in data.items()}
    if isinstance(data, list):
        return [close_to(value) for value in data]
    return pytest.approx(data, rel=1e-9, abs=1e-9) if isinstance(data, float) else data


def assert_close(found, expected):
    """The same as comparing with `close_to`, but faster where the data is exactly equal."""
    if found != expected:
        if isinstance(found, dict) and isinstance(expected, dict):
            assert found.keys() == expected.keys()
            for name in found:
                assert found[name] == expected[name] or {name: found[name]} == close_to(
                    {name: expected[name]}
                )
        elif isinstance(found, list) and isinstance(expected, list):
            for pair in zip(found, expected, strict=True):
                assert_close(*pair)
        else:
            assert found == close_to(expected)


def counter_gains(readings):
    """A simple reference implementation of counting rule 22."""
    level = readings[0]
    for index, reading in enumerate(readings):
        following = next((later for later in readings[index:] if later != reading), -1)
        is_reset = 10 * (level - reading) >= level and 10 * (level - following) >= level
        yield reading - level if reading >= level else reading * is_reset
        level = reading if reading >= level or is_reset else level


def random_events(seed, count, *, ties=False, modules=("",), states=(*State, PRD, PRD, UDT)):
    """Return events in order of time, about one an hour. With `ties`, some share an instant or
    are repeated."""
    random, events, time, counter = Random(seed), [], 0, 0
    for number in range(count):
        time += random.randint(0 if ties else 1, 2)
        state = random.choice(states) if random.random() < 0.9 else None
        counter = counter + random.randint(0, 9) if random.random() < 0.9 else random.randint(0, 3)
        counts = random.choice(
            [{"cycles": random.randint(0, 5)}, {"cycle_count": counter}, {} if state else {"cycles": 1}]
        )
        event = at(
            time,
            state,
            random.choice(SUBSTATES) if state else "",
            module=random.choice(modules),
            reason=random.choice(("", "leak", "arc")),
            cause=random.choice(list(Cause)) if random.random() < 0.15 else None,
            starting_production=random.random() < 0.1,
            id=str(number) if random.random() < 0.3 else "",
            **counts,
        )
        events.append(event)
        if ties and random.random() < 0.15:
            events.append(random.choice(events[-4:]))
    return events
