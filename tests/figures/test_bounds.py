"""Confidence bounds of one entity and of a group."""

import pytest

from e10agent.e10.events import Kind
from e10agent.e10.states import SBY, UDT, Cause
from e10agent.figures.entity_periods import Rows
from e10agent.figures.report import report_of
from support.gaps import failing, scrape
from support.histories import at, figures, history_of

# E10 7.6: six failures in 1,200 productive hours.
QUARTER = failing([150] * 6, then=300)
BOUND_SIDES = ("lower", "upper", "failure_censored_lower")


def test_the_standards_quarter_has_bounds_of_114_and_381_hours():
    entity = figures(QUARTER)
    found = [entity[f"mtbf_productive_{side}_seconds"] / 3600 for side in BOUND_SIDES]
    assert found == pytest.approx([114.0, 380.8, 200 * 0.647], abs=0.1)


def test_bounds_follow_the_configured_confidence():
    entity = figures(QUARTER, config={"confidence": 0.8})
    assert entity["mtbf_productive_lower_seconds"] / 3600 == pytest.approx(200 * 0.661, abs=0.1)


def test_without_failures_or_cycles_only_the_lower_bounds_on_mtbf_exist():
    entity = figures(failing([], then=1200))
    defined = {name for name, value in entity.items() if value and ("_lower_" in name or "_upper_" in name)}
    assert defined == {"mtbf_productive_lower_seconds", "equipment_mtbf_productive_lower_seconds"}


def test_each_mean_is_bounded_with_its_own_failures():
    events = [
        *QUARTER,
        at(1, cycles=7000),
        at(150, cause=Cause.FACILITIES, kind=Kind.AMEND),
        *(at(1206 + step, state) for step, state in enumerate((SBY, UDT, SBY))),
    ]
    entity = figures(events)
    # Tables A1-1, A1-2 and A1-3 at 90%, for 5, 7 and 6 failures.
    for name, estimate, factors in (
        ("equipment_mtbf_productive_{}_seconds", 240 * 3600, (0.539, 2.055, 0.626)),
        ("mcbf_{}_cycles", 1000, (0.595, 1.797, 0.665)),
        ("equipment_mcbf_{}_cycles", 7000 / 6, (0.570, 1.904, 0.647)),
    ):
        assert [entity[name.format(side)] / estimate for side in BOUND_SIDES] == pytest.approx(
            factors, abs=0.001
        )


def test_a_group_pools_its_tools_and_its_modules_separately():
    events = [
        *failing([100] * 4, tool="A", then=100),
        *failing([300] * 2, tool="B", then=100),
        *failing([10], tool="A", module="PM1"),
        *failing([5] * 9, tool="OTHER"),
    ]
    closing = [at(504, SBY, tool="A")]
    history = history_of(events + closing, {"tools": {"A": {"group": "etch"}, "B": {"group": "etch"}}})
    period = history.extent()
    tools, modules = report_of(Rows.of_period(history, history.entities(), period), period)["groups"]
    assert (tools["group"], tools["module"], tools["tools"]) == ("etch", None, ["A", "B"])
    assert (modules["module"], modules["tools"], modules["productive_failures"]) == ("PM1", ["A"], 1)
    assert tools["mcbf_cycles"] is tools["mcbf_lower_cycles"] is None
    metrics = scrape(history, 702)
    for side, hours in (("", 200), ("_lower", 114.0), ("_upper", 380.8)):
        name = f"mtbf_productive{side}_seconds"
        assert tools[name] / 3600 == pytest.approx(hours, abs=0.1)
        assert metrics.value(f"e10_group_{name}", group="etch", module="", window="all") == tools[name]
