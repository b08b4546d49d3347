import math

import pytest

from e10agent.figures.oee import efficiency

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
