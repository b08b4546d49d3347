"""A report's period split into days, weeks or months, and the windows of pages."""

from datetime import UTC
from zoneinfo import ZoneInfo

import pytest

from e10agent.e10.ledger import Period
from e10agent.e10.shifts import Calendar
from e10agent.e10.states import PRD, UDT
from e10agent.errors import UserError
from e10agent.figures.entity_periods import Rows, window_rows
from e10agent.history.periods import split
from e10agent.times import HOUR, format_time, parse_time
from support.histories import at, history_of, hour, random_events
from support.pages import failing, report_from


def parts(start, end, unit, zone=UTC):
    return split(Period(parse_time(start, zone), parse_time(end, zone)), unit, Calendar(zone))


@pytest.mark.parametrize(
    ("unit", "end", "starts"),
    [
        ("day", "2028-02-02T00:00", ["01-30T10", "01-31T00", "02-01T00"]),
        ("week", "2028-02-08T00:00", ["01-30T10", "01-31T00", "02-07T00"]),
        ("month", "2028-04-01T00:01", ["01-30T10", "02-01T00", "03-01T00", "04-01T00"]),
    ],
)
def test_periods_are_cut_at_the_calendars_edges(unit, end, starts):
    assert [format_time(part.start)[5:13] for part in parts("2028-01-30T10:00", end, unit)] == starts


@pytest.mark.parametrize(
    ("zone", "start", "end", "hours"),
    [
        ("Europe/Berlin", "2026-03-28", "2026-03-31", [24, 23, 24]),
        ("Europe/Berlin", "2026-10-24", "2026-10-27", [24, 25, 24]),
        ("America/Santiago", "2025-09-06", "2025-09-09", [24, 23, 24]),
    ],
)
def test_a_day_is_a_local_one_even_where_the_clocks_skip_midnight(zone, start, end, hours):
    assert [(part.end - part.start) / HOUR for part in parts(start, end, "day", ZoneInfo(zone))] == hours


def test_too_many_periods_are_refused():
    with pytest.raises(UserError, match="over 4,000 days"):
        parts("1990-01-01", "2026-01-01", "day")


@pytest.mark.parametrize("seed", range(3))
def test_the_days_add_up_to_the_whole(seed):
    data = report_from([*random_events(seed, 100, ties=True), at(239, PRD), at(240, UDT)], by="day").data
    whole, days = data["entities"][0], [part["entities"][0] for part in data["periods"]]
    for name in ("failures", "downtime_events", "cycles", "repair_seconds"):
        assert sum(day[name] for day in days) == whole[name]
    assert sum(reason["failures"] for reason in data["reasons"]) == whole["failures"]
    downtime = sum(reason["downtime_seconds"] for reason in data["reasons"])
    assert downtime == whole["state_seconds"]["unscheduled_downtime"]


def test_a_pages_window_is_that_of_the_metrics():
    history = history_of(failing([50] * 9))
    for row in Rows.of_windows(history, history.entities(), hour(500)).rows:
        assert window_rows(history, history.entities(), row.window, hour(500)).rows == [row]
