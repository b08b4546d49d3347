"""A table's cell and a log's line give the same moment for the same spelling."""

from datetime import datetime

import pytest

from e10agent.protocols.dates import stamps
from e10agent.protocols.dates.days import date_readings
from e10agent.protocols.dates.layouts import fitting_layouts
from e10agent.protocols.dates.times_of_day import read_time_of_day


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("2026-01-25 20:30:00", "2026-01-25T20:30"),
        ("20260125 203000", "2026-01-25T20:30"),
        ("2026/1/25 8:30:00,25 p.m.", "2026-01-25T20:30:00.25"),
        ("2026.01.25 12:30:00 AM", "2026-01-25T00:30"),
        ("2026年1月25日 下午 8:30:00", "2026-01-25T20:30"),
        ("2026-01-25T20:30:00.123456789-05:30", "2026-01-25T20:30:00.123456-05:30"),
        ("2026-01-25 20:30:00Z", "2026-01-25T20:30Z"),
    ],
)
def test_cells_and_lines_agree(text, iso):
    day, time = stamps.split_cell(text)
    in_cell = stamps.on_date(date_readings(day)[""], read_time_of_day(time))
    assert in_cell == stamps.moment_in(stamps.find_in_line(f"{text} S6F11 W")) == datetime.fromisoformat(iso)


@pytest.mark.parametrize("text", ["2026-02-30 08:00:00", "2026-01-25 24:00:00", "2026-01-25 08:60:00"])
def test_a_log_time_that_does_not_exist_is_refused(text):
    with pytest.raises(ValueError):
        stamps.moment_in(stamps.find_in_line(text))


def test_a_files_name_chooses_among_the_layouts_that_fit():
    lines, day_first, month_first = ["01/02/2026 08:00:00 S6F11"], "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S"
    assert fitting_layouts(lines, ["host.log"]) == [day_first, month_first]
    assert fitting_layouts(lines, ["host-2026-02-01.log"]) == [day_first]
