import math

import pytest

from e10agent.e10.states import NST, PRD, SBY, UDT, UNKNOWN
from e10agent.figures.oee import efficiency
from support.named_entities import at, history, report

WEEK = {
    "total_time": 168,
    "uptime": 140,
    "productive_time": 100,
    "ideal_cycle_time": 2,
    "cycles": 45,
    "rejects": 3,
}


def test_oee_is_the_product_of_its_four_parts():
    overall, *parts = efficiency(**WEEK)
    assert parts == pytest.approx([140 / 168, 100 / 140, 0.9, 42 / 45])
    assert overall == 0.5 == pytest.approx(math.prod(parts))


def test_a_tool_that_never_ran_has_an_oee_of_zero():
    assert efficiency(**WEEK | {"productive_time": 0, "cycles": 0, "rejects": 0}) == (
        0,
        140 / 168,
        0,
        None,
        None,
    )


def test_production_with_no_counts_has_no_oee():
    found = efficiency(**WEEK | {"cycles": 0, "rejects": 0}, counts_cycles=False)
    assert (found.overall, found.rate, found.quality) == (None, None, None)


def test_rejects_of_earlier_units_cannot_make_quality_negative():
    assert efficiency(**WEEK | {"rejects": 99}).quality == 0


def test_oee_counts_non_scheduled_time_and_not_unknown_time():
    states = [(0, PRD), (40, SBY), (50, UDT), (60, NST), (80, UNKNOWN)]
    events = [at(hour, name, state) for name in "ABC" for hour, state in states]
    events += [at(40, name, cycles=60, rejects=6) for name in "AB"]
    found = report(history(events, tools={name: {"ideal_cycle_time": "30m"} for name in "AC"}))
    names = [f"oee{part}_ratio" for part in ("", "_availability", "_operational", "_rate", "_quality")]
    assert [found["A"][name] for name in names] == pytest.approx([27 / 80, 50 / 80, 0.8, 0.75, 0.9])
    assert [found["B"][name] for name in names] == [None] * 5
    assert [found["C"][name] for name in names] == [None, 50 / 80, 0.8, None, None]
