"""Downtime by reason, and the points of a Duane plot."""

from datetime import UTC

from e10agent.e10.ledger import Period
from e10agent.e10.shifts import Calendar
from e10agent.e10.states import PRD, UDT, Cause
from e10agent.figures.breakdown import breakdown, cumulative_mtbf
from e10agent.figures.entity_periods import Rows
from e10agent.history.periods import split
from e10agent.times import HOUR, parse_time
from support.histories import at, between, history_of


def parts(start, end, unit, zone=UTC):
    return split(Period(parse_time(start, zone), parse_time(end, zone)), unit, Calendar(zone))


def test_a_failure_from_before_the_period_adds_downtime_but_no_count():
    history = history_of(
        [
            *(at(0, UDT, reason="old"), at(5, PRD)),
            *(at(6, UDT, "supplier_delay", reason="new"), at(7, UDT, "repair"), at(7.5, PRD)),
            *(at(8, UDT, reason="new", cause=Cause.FACILITIES), at(12, PRD)),
        ]
    )
    found = breakdown(Rows.of_period(history, history.entities(), between(3, 10)).rows)
    assert found.reasons == [("new", 2, 3.5 * HOUR), ("old", 0, 2 * HOUR)]
    parts = {name: time / HOUR for name, time in found.parts.items() if time}
    assert parts == {"repair": 2.5, "supplier_delay": 1, "input_or_facilities": 2}


def test_a_duane_plots_points_are_thinned_but_keep_both_ends():
    assert cumulative_mtbf([0, 10, 30, 90], 5) == [(10, 10), (30, 15), (90, 30)]
    many = cumulative_mtbf(range(7, 70_001, 7), 50)
    assert len(many) <= 50
    assert (many[0], many[-1]) == ((7, 7), (70_000, 7))
